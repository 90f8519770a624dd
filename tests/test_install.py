"""presstwin as a user gets it, outside the checkout: from a built wheel and from a git URL.

Each goes into a fresh environment that borrows this one's libraries, but cannot see the checkout.
"""

import ast
import importlib.metadata
import importlib.util
import json
import os
import re
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from playwright.sync_api import expect

from ingest.store import reading
from ingest.store.database import open_store
from presstwin.demo.past.story import MISHAP_AFTER_S, STORIES
from tests.conftest import ROOT
from tests.dashboard.browsers import chromium, visit, watched_page
from tests.demo import RunningDemo
from tests.servers import program
from tests.service import PLANT, PRESS_ID, RECORDING, file_stops, read_recording, subscription

PACKAGES = ("dashboard", "ingest", "presstwin", "twin")
# Without hatchling at hand, pip fetches it for each build.
BUILDING = ["--no-build-isolation"] if importlib.util.find_spec("hatchling") else []

pytestmark = pytest.mark.slow


def run(*command, cwd, statuses=(0,)):
    environment = {**os.environ, "PYTHONPATH": ""}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode in statuses, done.stderr
    return done.stdout


class Installation:
    def __init__(self, folder, source):
        venv.create(folder, symlinks=True)
        self.python, self.command = folder / "bin/python", folder / "bin/presstwin"
        self.site = Path(sysconfig.get_path("purelib", "venv", {"base": str(folder)}))
        # The .pth files of a folder that a .pth file names are not read, so an editable presstwin stays unseen.
        (self.site / "libraries.pth").write_text("\n".join(site.getsitepackages()))
        run(self.python, "-m", "pip", "install", "--no-deps", "--ignore-installed", *BUILDING, source, cwd=folder)


def contents(folder):
    paths = (path for name in PACKAGES for path in (folder / name).rglob("*") if "__pycache__" not in path.parts)
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths if path.is_file()}


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The checkout as it would be committed now."""
    folder, git = tmp_path_factory.mktemp("repository"), program("git")
    for name in (*PACKAGES, "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        (shutil.copytree if name in PACKAGES else shutil.copy)(ROOT / name, folder / name)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], [*author, "commit", "--message", "All"]):
        run(git, *arguments, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def from_wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", *BUILDING, repository, cwd=folder)
    return Installation(folder / "environment", next(folder.glob("presstwin-*.whl")))


@pytest.fixture(scope="module")
def from_git(repository, tmp_path_factory):
    return Installation(tmp_path_factory.mktemp("git"), f"git+{repository.as_uri()}")


def test_both_hold_every_file_and_run_their_own_copy(repository, from_wheel, from_git, tmp_path):
    """Since they are equal byte for byte, what works in one works in the other."""
    source = contents(repository)
    for installed in (from_wheel, from_git):
        found = contents(installed.site)
        assert [name for name in source | found if source.get(name) != found.get(name)] == []
        code = f"for name in {PACKAGES}: print(__import__(name).__path__[0])"
        places = run(installed.python, "-c", code, cwd=tmp_path).splitlines()
        assert places == [str(installed.site / name) for name in PACKAGES]
        assert (installed.site / "presstwin/py.typed").is_file()
        assert run(installed.command, "--version", cwd=tmp_path).startswith("presstwin ")


def test_every_library_that_is_imported_is_declared(from_wheel):
    """The borrowed libraries would hide one that only the tests bring, or that another library may stop bringing."""
    required = map(Requirement, importlib.metadata.Distribution.at(next(from_wheel.site.glob("presstwin-*"))).requires)
    declared = {canonicalize_name(each.name) for each in required if not re.search("test|lint", str(each.marker))}
    imported = set()
    for source in (text for name, text in contents(from_wheel.site).items() if name.endswith(".py")):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    owners = importlib.metadata.packages_distributions()
    libraries = imported - sys.stdlib_module_names - set(PACKAGES)
    assert "numpy" in libraries
    assert {name for name in libraries if not declared & set(map(canonicalize_name, owners.get(name, [])))} == set()


def test_the_demo_runs_over_mqtt_to_a_live_alert_and_leaves_nothing(from_wheel, tmp_path):
    with RunningDemo(tmp_path, start=[from_wheel.command]) as demo:
        url, data = demo.url(), demo.data()
        port = int(demo.wait_for_words(r"The broker is at mqtt://127.0.0.1:(\d+)"))
        broker = SimpleNamespace(url=f"mqtt://127.0.0.1:{port}", port=port)
        with subscription(broker, "presstwin/press-5/samples") as heard:
            block = heard()
        assert block["simulated"] is True
        with chromium() as browser, watched_page(browser.new_context()) as page:
            visit(page, url)
            for words in (re.compile("simulated", re.IGNORECASE), "Blanking 630 kN", "Clutchless punching 400 kN"):
                expect(page.get_by_text(words).first).to_be_attached()

        alert = demo.wait_for_live_alert("press-5")
        with open_store(data) as db:
            first = next(stop for stop in reading.stops(db, "press-5") if stop.exceeded)
            summaries = reading.summaries(db)
        assert alert.cause in first.exceeded
        # By the samples' own clock, which a busy machine does not slow.
        assert block["t0"] < first.at_s < block["t0"] + MISHAP_AFTER_S + 15
        assert {each.id for each in summaries if each.last_sample_s > block["t0"]} == {
            story.press_id for story in STORIES if not story.silent_since
        }
        assert [each.id for each in summaries if each.gaps or each.refusals] == []

        assert len(demo.children()) >= 3
        assert demo.press_ctrl_c() == 0
        assert (demo.survivors(), data.exists()) == ([], False)
        assert "simulated" in demo.log().splitlines()[0]
        assert "Traceback" not in demo.log()


def test_analyze_gives_the_checkouts_stops(from_wheel, tmp_path):
    options = "--config", PLANT, "--press", PRESS_ID, "--json"
    found = json.loads(run(from_wheel.command, "analyze", RECORDING, *options, cwd=tmp_path, statuses=[1]))["stops"]
    expected = [stop.stop_angle_deg for stop in file_stops(read_recording())]
    assert [stop["stop_angle_deg"] for stop in found] == pytest.approx(expected)
