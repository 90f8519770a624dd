import json
import re
import tomllib
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.config import load_config, parse_config
from ingest.onboarding.drafting.draft import NAMEPLATE, Draft
from ingest.onboarding.drafting.template import render
from tests.commands import presstwin
from tests.service import file_stops, read_recording
from twin.errors import InputError

ANSWERS = "p7 1600 15 1448 27,8 400 50 4.95 Friction 6 160 3 0.5 4096"
KEYS = [key for key in NAMEPLATE if "latch" not in key]

pytestmark = pytest.mark.slow


def draft_of(**more):
    draft = Draft()
    for key, text in (dict(zip(KEYS, ANSWERS.split(), strict=True)) | more).items():
        if text:
            draft.give(key, text)
    return draft


def write_foreign(path, block):
    """A German logger's export: a valve voltage, and a signed counter that counts down from 1500 at the top."""
    lines = ["Datenlogger;Halle 2", "", "Datum;Uhrzeit;Ventil Y1;Drehgeber;Strom L1", ";;V;Inc;A"]
    counts = (1500 - block.crank_count).astype(np.int64).astype(np.int16)
    for time_s, run, count, amperes in zip(block.time_s, block.run, counts, block.motor_current_a, strict=True):
        moment = datetime(2025, 3, 2, 6) + timedelta(seconds=time_s)
        numbers = f"{0.2 + 23.8 * run:.1f};{count};{amperes:.2f}".replace(".", ",")
        lines.append(f"{moment:%d.%m.%Y;%H:%M:%S,%f};{numbers}")
    path.write_bytes("\r\n".join([*lines, ""]).encode("cp1252"))


def test_from_a_foreign_file_by_questions_to_the_clean_files_stops(tmp_path):
    block = read_recording()[:50_000]
    write_foreign(tmp_path / "log.csv", block)
    answers = [
        *ANSWERS.replace(" 15 ", " 15000 15 ").split(),
        *("", "", ""),
        "1500",
        "",
        "10",
        "",
        "drehgeber",
        "Ventil Y1",
        "Strom L1",
    ]
    done = presstwin("init", "log.csv", "--ask", input="\n".join(answers) + "\n", cwd=tmp_path)
    assert (done.returncode, "No faults seen" in done.stdout, "at most 2000" in done.stdout) == (0, True, True)
    stops = json.loads(presstwin("analyze", "log.csv", "--config", "plant.toml", "--json", cwd=tmp_path).stdout)[
        "stops"
    ]
    for name in ("stop_time_s", "braking_angle_deg", "overrun_deg"):
        expected = [getattr(stop, name) for stop in file_stops(block) if getattr(stop, name)]
        assert [stop[name] for stop in stops if stop[name]] == pytest.approx(expected, rel=0.002)
    written = (tmp_path / "plant.toml").read_bytes()
    assert presstwin("init", "--press", "other", cwd=tmp_path).returncode == 2
    assert (tmp_path / "plant.toml").read_bytes() == written


def test_what_is_not_given_stays_blank_and_the_file_is_refused_until_it_is_filled_in(tmp_path):
    done = presstwin("init", "--press", "p7", "--power-kw", "15", cwd=tmp_path, input="")
    text = (tmp_path / "plant.toml").read_text(encoding="utf-8")
    assert (done.returncode, "sensors.crank_counts_per_turn" in done.stdout) == (0, True)
    assert len(re.findall(r"^[^#\n]+=", text, re.MULTILINE)) == 2
    with pytest.raises(InputError, match="crank_counts_per_turn is missing"):
        load_config(tmp_path / "plant.toml")
    blanks = iter(answer for answer in ANSWERS.replace("27,8", "27.8").split()[1:] if answer != "15")
    filled = re.sub(r"# (\w+ =) +# NEEDED", lambda line: f"{line[1]} {next(blanks)} #", text)
    press = parse_config(filled.replace("Friction", '"friction"')).press()
    assert (press.sensors.crank_counts_per_turn, press.limits.given()) == (4096, {})


def test_it_asks_for_what_a_plant_can_find_out_and_keeps_the_plants_units(tmp_path):
    answers = "p7|1600|20 hp|1448|27.8|400|50|4.95|friction|6|6in|3 mm|80 PSI|4096|0.05 in|wet|yes|||||"
    done = presstwin("init", "--ask", input=answers.replace("|", "\n"), cwd=tmp_path)
    assert (done.returncode, "air_gap_mm" in done.stdout) == (0, True)
    assert not re.search("preload|release|power_factor", done.stdout)
    assert re.search(r"^stroke_in = 6 +# .* in inches$", (tmp_path / "plant.toml").read_text(encoding="utf-8"), re.M)
    press = load_config(tmp_path / "plant.toml").press()
    assert (press.motor.power_kw, press.motor.variable_speed, press.slide.stroke_mm) == (14.914, True, 152.4)
    assert (press.brake.kind, press.brake.air_gap_mm, press.brake.wear_limit_mm) == ("wet", 1.27, 3)
    assert press.brake.supply_pressure_mpa == pytest.approx(0.5516, abs=1e-4)


def test_values_that_do_not_go_together_write_nothing(tmp_path):
    pressures = "--release-pressure-mpa", 0.6, "--supply-pressure-mpa", 0.5
    done = presstwin("init", "--spring-preload-mm", 12, "--wear-limit-mm", 3, *pressures, cwd=tmp_path, input="")
    assert (done.returncode, "never releases" in done.stderr, list(tmp_path.iterdir())) == (2, True, [])


def test_a_clutchless_press_gets_a_latch_and_no_brake():
    no_brake = {key: "" for key in KEYS if key.startswith("brake")}
    draft = draft_of(**no_brake, **{"drive.kind": "clutchless"})
    assert (draft.missing(), draft.contradictions()) == (["drive.latch.kind"], [])
    draft.give("drive.latch.kind", "pin")
    assert parse_config(render(draft)).press().brake is None


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("motor.rated_rpm", "1,448", "thousands mark"),
        ("motor.power_kw", "15 kW", "must be a number"),
        ("slide.stroke_in", "6", "stroke_in and stroke_mm"),
        ("brake.air_gap_in", "2", "air_gap_in = 2 must be at most 1.181"),
        ("limits.overrun", "10", "overrun_deg"),
        ("motor", "1", "one key"),
    ],
)
def test_a_wrong_value_is_named_and_not_kept(key, text, words):
    draft = draft_of()
    with pytest.raises(InputError, match=words):
        draft.give(key, text)
    assert draft.values == draft_of().values


@given(st.sampled_from(["name", "channels.run", "plant.site", "file.sheet", "guard.distance_mm"]), st.text(max_size=20))
def test_any_text_that_is_taken_comes_back_from_the_file(key, text):
    draft = draft_of()
    with suppress(InputError):
        draft.give(key, text)
    document = tomllib.loads(render(draft))
    for place, value in draft.values.items():
        found = document | {"press": document["press"][0]}
        for part in place:
            found = found[part]
        assert found == value
