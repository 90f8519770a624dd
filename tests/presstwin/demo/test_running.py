"""However the demo ends, nothing of it is left. `tests/test_install.py` sees it through to its live alert."""

import socket
import subprocess
import sys

import pytest

from presstwin.demo.children import Children
from presstwin.demo.ports import choose_port
from tests.commands import presstwin
from tests.demo import RunningDemo
from tests.servers import wait_until

pytestmark = pytest.mark.slow


@pytest.fixture
def starting(tmp_path):
    with RunningDemo(tmp_path) as demo:
        demo.wait_for(lambda: len(demo.children()) >= 3, "shop, service and dashboard")
        yield demo


def test_ctrl_c_during_the_start_leaves_nothing(starting):
    assert starting.press_ctrl_c() == 0
    assert (starting.survivors(), list(starting.temporary.iterdir())) == ([], [])
    assert "Traceback" not in starting.log()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends the children of a killed process")
def test_a_killed_demo_takes_its_processes_along(starting):
    starting.process.kill()
    assert wait_until(lambda: not starting.survivors(), "the children's end")


def test_a_process_that_dies_is_named_and_ends_the_others(starting):
    next(child for child in starting.children() if "presstwin.demo.serving" in child.cmdline()).kill()
    assert starting.process.wait(120) == 2
    assert "the service was ended by signal 9" in starting.log()
    assert (starting.survivors(), list(starting.temporary.iterdir())) == ([], [])


def test_a_child_that_will_not_end_is_killed_and_none_gets_a_plants_secrets(monkeypatch):
    monkeypatch.setenv("PRESSTWIN_MQTT_PASSWORD", "secret")
    code = """import os, signal, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
print("PRESSTWIN_MQTT_PASSWORD" in os.environ, flush=True)
time.sleep(600)"""
    with Children(patience_s=0.1) as children:
        child = children.start("stubborn", [sys.executable, "-c", code], stdout=subprocess.PIPE)
        with child.stdout:
            assert child.stdout.readline() == "False\n"
    assert child.returncode == -9


def test_a_folder_with_other_data_is_left_alone(tmp_path):
    (tmp_path / "plant.toml").write_text("a plant's own")
    done = presstwin("demo", "--data", tmp_path)
    assert (done.returncode, "is not empty" in done.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a plant's own"]


def test_a_taken_port_is_passed_over_unless_it_was_asked_for():
    with socket.create_server(("127.0.0.1", 0)) as server:
        taken = server.getsockname()[1]
        assert choose_port(None, taken) > taken
        done = presstwin("demo", "--port", taken)
    assert (done.returncode, "Give another --port" in done.stderr) == (2, True)
