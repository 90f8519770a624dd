import json
import threading
import time
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ingest.config.loading import load_config
from ingest.mqtt.payload import decode_block
from presstwin.cli import build_app
from presstwin.simulated import publish_fleet, recording_name, write_recording
from tests.commands import presstwin
from tests.conftest import ROOT
from tests.servers import Mosquitto, wait_until
from twin.errors import InputError
from twin.signals import join
from twin.simulator import Build, Condition, Instruments, Job, PressSimulator, Scenario, fleet

PLANT = ROOT / "examples/plant.toml"


def simulate(*args):
    build_app()(["simulate", *map(str, args)], standalone_mode=False)


@pytest.mark.slow
def test_a_recording_holds_the_simulators_signals(tmp_path):
    out = tmp_path / "worn.csv"
    done = presstwin(
        "simulate", "--config", PLANT, "--press", "rig-40", "--out", out, "--seconds", 120, "--fault", "brake_wear_mm=3"
    )
    assert done.returncode == 0, done.stderr
    assert "simulated" in done.stdout
    block = PressSimulator(load_config(PLANT).press("rig-40"), Scenario(Condition(brake_wear_mm=3))).advance(120)
    table = pd.read_csv(out)
    assert np.allclose(table.pop("time_s"), block.time_s, rtol=0, atol=1e-9)
    assert set(table) == set(block.channels())
    assert all(np.allclose(table[name], values, rtol=0, atol=1e-9) for name, values in block.channels().items())


def test_the_laws_and_the_job_can_be_set(tmp_path):
    text = PLANT.read_text(encoding="utf-8").replace("[press.brake]", "[press.brake]\nair_gap_in = 0.05")
    config, out = tmp_path / "plant.toml", tmp_path / "back.csv"
    config.write_text(text.replace("[press.motor]", "[press.motor]\nvariable_speed = true"), encoding="utf-8")
    settings = ("--build", "dead_volume_mm=9", "--job", "speed=0.3", "--job", "reverse", "--load", 0)
    simulate("--config", config, "--press", "rig-40", "--out", out, "--seconds", 30, *settings)
    scenario = Scenario(jobs=(Job(0, speed=0.3, reverse=True),), build=Build(dead_volume_mm=9))
    simulator = PressSimulator(load_config(config).press("rig-40"), scenario)
    assert np.array_equal(pd.read_csv(out)["crank_count"], simulator.advance(30).crank_count)
    assert simulator.stops[0].reverse


def test_the_manual_names_every_setting():
    manual = (ROOT / "docs/simulator.md").read_text(encoding="utf-8")
    names = [field.name for settings in (Build, Condition, Instruments, Job) for field in fields(settings)]
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_the_built_in_fleet_gives_a_file_a_press_and_its_description(tmp_path, capsys):
    simulate("--out", tmp_path / "fleet", "--seconds", 6, "--json")
    report = json.loads(capsys.readouterr().out)
    config = load_config(tmp_path / "fleet/simulated-plant.toml")
    assert report["simulated"] and config.plant.simulated
    assert [row["press"] for row in report["presses"]] == [press.id for press in config.presses]
    assert all(len(pd.read_csv(row["to"])) == 6000 and row["strokes"] for row in report["presses"])


def test_a_file_is_replaced_only_when_asked_and_with_the_same_bytes(tmp_path):
    out = tmp_path / "one.csv.gz"
    args = ("--press", "press-1", "--seconds", 1, "--out", out)
    simulate(*args)
    first = out.read_bytes()
    with pytest.raises(InputError, match="--force"):
        simulate(*args)
    simulate(*args, "--force")
    assert out.read_bytes() == first


def test_an_interrupted_recording_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    out, simulator = tmp_path / "old.csv", PressSimulator(fleet.presses()[0])
    out.write_text("old")
    monkeypatch.setattr(simulator, "advance", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_recording(simulator, 1, out)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_any_id_makes_a_plain_file_name():
    assert recording_name("..\\a:b") == "simulated-..%5Ca%3Ab.csv.gz"


@pytest.mark.parametrize(
    ("args", "named"),
    [
        (["--fault", "wear=2"], "brake_wear_mm"),
        (["--fault", "brake_wear_mm=much"], "a number"),
        (["--grow", "belt_slip_rated=nan"], "belt_slip_rated"),
        (["--build", "polytropic=2"], "1 to 1.4"),
        (["--job", "strokes=2.5"], "a whole number"),
        (["--job", "speed=0.5"], "variable_speed"),
        (["--seconds", "-1"], "--seconds"),
        (["--rate-hz", "0"], "Hz"),
        (["--seed", "-1"], "seed"),
        (["--mode", "fast"], "continuous"),
        (["--press", "other"], "press-1"),
    ],
)
def test_bad_input_names_the_mend_and_writes_nothing(tmp_path, args, named):
    with pytest.raises(InputError, match=named):
        simulate("--out", tmp_path / "out", *args)
    assert not list(tmp_path.iterdir())


def test_a_destination_is_needed_and_one_file_holds_one_press(tmp_path):
    with pytest.raises(InputError, match="--out"):
        simulate()
    with pytest.raises(InputError, match="--press"):
        simulate("--out", tmp_path / "all.csv")


def test_signals_arrive_through_mosquitto_marked_as_simulated(tmp_path):
    messages, subscribed = [], threading.Event()
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = lambda _client, _data, message: messages.append(decode_block(message.payload))
    with Mosquitto(tmp_path) as broker:
        client.connect("127.0.0.1", broker.port)
        client.subscribe("presstwin/press-1/samples", qos=1)
        client.loop_start()
        try:
            wait_until(subscribed.is_set)
            simulate("--broker", broker.url, "--seconds", 5, "--speed", 0, "--start-s", 1_800_000_000)
            wait_until(lambda: len(messages) == 20)
        finally:
            client.disconnect()
            client.loop_stop()
    sent = PressSimulator(fleet.presses()[0], start_s=1.8e9).advance(5)
    received = join([message.block for message in messages])
    assert all(message.simulated for message in messages)
    assert np.allclose(received.time_s, sent.time_s, rtol=0, atol=1e-6)
    assert all(np.array_equal(getattr(received, name), values) for name, values in sent.channels().items())


def test_real_time_sends_nothing_early_and_stops_when_told():
    stop, lateness = threading.Event(), []

    class Recorder:
        def publish(self, _press_id, block, _rate_hz, simulated):
            lateness.append(time.monotonic() - block.time_s[-1])
            if len(lateness) == 2:
                stop.set()

    publish_fleet([PressSimulator(fleet.presses()[0], start_s=time.monotonic())], Recorder(), stop=stop)
    assert len(lateness) == 2
    assert min(lateness) >= 0
