"""A press with an id, a limit and a tag. What takes more says so, and nothing stands in for its machine."""

import json
import pickle
import random
import re
import shlex
import shutil
from datetime import UTC, datetime, timedelta

import pytest
from typer.testing import CliRunner

import presstwin
from dashboard.app import PAGES
from ingest.config import load_config, parse_config
from ingest.service.health import HealthStage
from ingest.store.database import open_store
from ingest.store.health import latest_health
from presstwin.cli import build_app
from tests.dashboard.browsers import chromium, running_dashboard, visit, watched_page
from tests.gateways import START_S, Bench, as_json, recording
from tests.live import alerting, minute, plain
from tests.service import PRESS_ID, RECORDING
from twin.description import Press
from twin.errors import InputError

PLANT = (
    f'[[press]]\nid = "{PRESS_ID}"\nlimits = {{ stop_time_s = 0.25 }}\nreported = {{ stop_time_s = "StopTime_ms" }}\n'
)
TOPIC = f"presstwin/{PRESS_ID}/samples"
OF_A_MACHINE = re.compile(
    r"\d ?(kN|kW|rpm|N m)\b|clutchless|friction drive|no brake|full-revolution|Traceback", re.IGNORECASE
)


def run(folder, line):
    words = shlex.split(
        line.format(c=f"--config {folder}/plant.toml", d=f"--data {folder}/data", f=folder, r=RECORDING)
    )
    return CliRunner().invoke(build_app(), words, catch_exceptions=False).output


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """With a simulated stop time that rises from 170 to 200 ms in 25 days."""
    folder, chance = tmp_path_factory.mktemp("reports"), random.Random(1)
    (folder / "plant.toml").write_text(PLANT)
    start = datetime.now(UTC) - timedelta(hours=600)
    rows = (
        f"{(start + timedelta(hours=n)).isoformat()},{chance.gauss(170 + n / 20, 1.5):.1f},{300 * n}"
        for n in range(600)
    )
    (folder / "log.csv").write_text("\n".join(["time,stop time ms,strokes", *rows]))
    run(folder, "import {f}/log.csv {c} {d}")
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def test_its_machine_cannot_be_asked_for_in_any_copy(tmp_path):
    (tmp_path / "plant.toml").write_text(PLANT)
    press = presstwin.load_plant(tmp_path / "plant.toml").press()
    stored = Press.model_validate_json(press.model_dump_json(include=set(Press.model_fields)))
    for each in (press, stored, pickle.loads(pickle.dumps(press)), press.model_copy()):
        assert (each.reports_only, each.has_brake, each.limits.stop_time_s) == (True, True, 0.25)
        for name in ("motor", "sensors", "nominal_force_kn", "spring_brake", "synchronous_crank_rad_s"):
            with pytest.raises(InputError, match="only reports its stops"):
                getattr(each, name)


@pytest.mark.parametrize("text", [PLANT.partition("reported")[0], f"{PLANT}belt = {{ ratio = 5.0 }}"])
def test_any_other_press_needs_its_whole_description(text):
    with pytest.raises(InputError, match="motor is missing"):
        parse_config(text)


@pytest.mark.slow
def test_its_health_has_a_finding_and_a_forecast_and_no_other_figure(folder):
    health = json.loads(run(folder, "health {d} --json"))["health"]
    assert [finding["cause"] for finding in health["findings"]] == ["slow_stop"]
    assert health["life"]["strokes"]["p10"] < 300_000 < health["life"]["strokes"]["p90"]
    assert {name for name, value in health.items() if type(value) in (int, float)} <= {
        *("at_s", "strokes", "baseline_stop_s", "life_began_s")
    }
    assert all("reports only" in reason for reason in health["reasons"].values())


@pytest.mark.slow
def test_the_commands_on_the_store_work(folder):
    for line in (
        "health {d}",
        "status {d}",
        "compare {d}",
        "compare {d} --days 7",
        "alerts list {d}",
        "export stops {d} --csv",
        "maintenance measure {c} {d} --person A --stop-time-ms 200 --air-gap-mm 2",
        "maintenance record lining_changed {c} {d} --person A",
        "maintenance record new_normal {c} {d} --person A",
        "maintenance list {d}",
        "maintenance withdraw 1 {c} {d} --person A",
        "report {c} {d} --out {f}/record.html",
        "backup {d} {f}/copy.sqlite",
        f"rename {PRESS_ID} p8 {{d}}",
        "move p8 --from {f}/data --to {f}/other",
        "retire p8 --data {f}/other --by A",
    ):
        said = run(folder, line)
        assert said and "Usage:" not in said and not OF_A_MACHINE.search(said), f"{line}: {said}"
    assert not OF_A_MACHINE.search(
        re.sub(r"<svg.*?</svg>|base64,[^\"]*", "", (folder / "record.html").read_text(), flags=re.S)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "analyze {r} {c}",
        "inspect {r} {c}",
        "calibrate {r} {c}",
        "import {r} {c} {d} --start 2026-01-01T00:00",
        "whatif {c} {d} --reline",
        "whatif {c} {d}",
        "simulate {c} --out {f}/out.csv",
        *(f"design {part} {{c}}" for part in ("flywheel", "brake", "slide", "torsion")),
    ],
)
def test_the_commands_that_take_a_machine_say_so(folder, line):
    with pytest.raises(InputError, match=r"only reports its stops|has no chain"):
        print(run(folder, line))


@pytest.mark.slow
def test_the_service_goes_on_when_a_described_press_loses_its_description(tmp_path):
    (tmp_path / "plant.toml").write_text(PLANT)
    with open_store(tmp_path, create=True) as db:
        bench = Bench(db, "", HealthStage, alerting).send(plain(minute())).wait(20)
        bench.config, before = load_config(tmp_path / "plant.toml"), len(bench.stops())
        reports = as_json(({"time": START_S + 100 + n, "StopTime_ms": 300} for n in range(30)), TOPIC)
        samples = [(TOPIC, payload[:-1] + b', "converted": true}') for _, payload in plain(recording(START_S + 70, 1))]
        bench.restart().send(samples + reports, 3).wait(20)
        assert [stop.exceeded for stop in bench.stops()[before:]] == [("stop_time_s",)] * 30
        assert "the press only reports its stops" in bench.causes()
        health = latest_health(db, PRESS_ID)
        assert (health.recent["stop_time_s"], health.belt_slip_rated, health.cycle) == (0.3, None, None)


@pytest.mark.slow
def test_every_page_shows_it_without_a_machine(folder):
    with running_dashboard(folder / "plant.toml", folder / "data") as served, chromium() as browser:
        with watched_page(browser.new_context()) as page:
            texts = {}
            for path in PAGES:
                visit(page, f"{served.url}/{path}".removesuffix("fleet"))
                texts[path] = page.locator("body").inner_text()
                assert not OF_A_MACHINE.search(texts[path]) and "whole description" not in texts[path], texts[path]
        assert "Stops take longer" in texts["fleet"] and "Stop time" in texts["press"]
