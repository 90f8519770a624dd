import contextlib
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.config import PressConfig, load_config, parse_config
from ingest.config.messages import _tables
from ingest.config.root import Config
from tests.conftest import ROOT
from tests.sources import PLANT as EXAMPLE
from twin.errors import InputError

PLANT = EXAMPLE[EXAMPLE.index("[[press]]") :]


def message(text):
    with pytest.raises(InputError) as error:
        parse_config(text, "line 2.toml")
    return str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp1251"])
def test_reads_what_windows_saves(tmp_path, caplog, encoding):
    name = "Кузница" if encoding == "cp1251" else "Gießerei Süd"
    text = f'[plant]\nname = "{name}"\n{PLANT}'
    (tmp_path / "plant.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    config = load_config(tmp_path / "plant.toml")
    assert config == parse_config(text)
    assert (config.plant.name, config.plant.timezone) == (name, "UTC")
    assert (f"read as {encoding}" in caplog.text) == encoding.startswith("cp")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("stroke_mm = 160", "stroke_cm = 16", ["'stamp-160'", "slide.stroke_cm", "stroke_mm = 160"]),
        ("stroke_mm = 160", "stroke_mm = 160\nstroke_in = 6", ["slide.stroke_in and stroke_mm", "Keep one"]),
        (
            "supply_pressure_mpa = 0.5",
            "supply_pressure_psi = 72\nsupply_pressure_bar = 5",
            ["psi and supply_pressure_bar"],
        ),
        ("stroke_mm = 160", "stroke_in = 160", ["slide.stroke_in = 160 must be at most 118.1", "bottom in inches"]),
        ("stroke_mm = 160", 'stroke_in = "6"', ["slide.stroke_in = '6' must be a number"]),
        ("stroke_mm = 160", "stroke_in = 1" + "0" * 400, ["slide.stroke_in = a huge number"]),
        ("stroke_mm = 160", "strok_in = 6", ["Did you mean stroke_in?"]),
        ("stroke_mm = 160", "stroke_mm = 160\nair_gap_in = 0.05", ["belongs under [press.brake]"]),
        ("supply_pressure_mpa = 0.5", "supply_pressure_psi = 5", ["psi = 5 must be at least 14.51", "supply in psi"]),
        (
            "supply_pressure_mpa = 0.5",
            "supply_pressure_bar = 1.5",
            ["release_pressure_mpa must be under supply_pressure_bar"],
        ),
        ("wear_limit_mm = 3", "wear_limit_in = 3", ["wear_limit_in must be under spring_preload_mm"]),
        ("power_kw = 15", "power_hp = 200", ["power_hp = 200 does not fit", "draw 22.", " hp. Give hp, not W or kW"]),
        ("wear_limit_mm = 3", 'wear_limit_mm = 3\nkind = "oil"', ["brake.kind = 'oil' must be 'dry' or 'wet'"]),
        ("wear_limit_mm = 3", "wear_limit_mm = 3\nair_gap_mm = 0.04", ["air_gap_mm = 0.04 must be at least 0.1"]),
        ("[press.slide]", "[press.findings]\nbrake_wear = 10\n[press.slide]", ["findings.brake_wear = 10", "share"]),
        ("power_kw = 15", "powr_kw = 15", ["Did you mean power_kw?"]),
        ("power_kw = 15", "power_kw = 1500", ["'stamp-160'", "not W or hp"]),
        ("power_kw = 15", 'power_kw = "15"', ["motor.power_kw = '15'", "without quotes"]),
        ("power_kw = 15", "power_kw = nan", ["finite"]),
        ("power_kw = 15", "", ["motor.power_kw is missing", "nameplate"]),
        ("power_kw = 15", "power_kw = 15 kW", ["line ", "unit after the number"]),
        ("power_kw = 1.1", "power_kw = 1,1", ["line ", "decimal point"]),
        ('"friction"', "“friction”", ["curly quotes"]),
        ('"friction"', "friction", ["needs quotes"]),
        ('"friction"', '"hydraulic"', ["'friction'", "'planetary'"]),
        ("stroke_mm = 80", "stroke_mm = 80\ncounter_bits = 16", ["belongs under [press.sensors]"]),
        ("[press.belt]\nratio = 3.66", "", ["[press.belt] with ratio"]),
        ('id = "planet-100"', 'id = "rig-40"', ["2 presses have the id 'rig-40'"]),
        ('id = "planet-100"', "", ["press number 2", "id is missing"]),
        ("[[press]]", '[plant]\ntimezone = "Berlin"\n[[press]]', ["plant.timezone", "Europe/Berlin"]),
        ("[press.slide]", "[press.channels]\nrun = { treshold = 2 }\n[press.slide]", ["Did you mean threshold?"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_named_with_its_mend(old, new, words):
    text = message(PLANT.replace(old, new, 1))
    assert text.startswith("line 2.toml")
    assert "\n" not in text
    assert [word for word in words if word not in text] == []


def test_every_length_pressure_and_power_may_be_given_in_the_plants_units():
    metric = (ROOT / "examples/other-drives.toml").read_text(encoding="utf-8")
    for own, other, size in (
        ("mm", "in", 25.4),
        ("mpa", "bar", 0.1),
        ("mpa", "psi", 0.006894757),
        ("kw", "hp", 0.7457),
    ):
        text, count = re.subn(
            rf"_{own} = ([\d.]+)", lambda found, other=other, size=size: f"_{other} = {float(found[1]) / size}", metric
        )
        assert count >= 2
        assert parse_config(text) == parse_config(metric)


def test_an_american_nameplate_and_the_keys_of_a_shops_press():
    text = (
        PLANT.replace("power_kw = 15", "power_hp = 20\nvariable_speed = true")
        .replace("stroke_mm = 160", "stroke_in = 6")
        .replace("wear_limit_mm = 3", 'wear_limit_in = 0.125\nair_gap_in = 0.05\nlining_mm = 9\nkind = "wet"', 1)
    )
    press = parse_config(text + "[press.findings]\nbrake_wear = 0.15\n").presses
    assert (press[2].motor.power_kw, press[2].motor.variable_speed, press[2].slide.stroke_mm) == (14.914, True, 152.4)
    brake = next(each.brake for each in press if each.brake.kind == "wet")
    assert (brake.wear_limit_mm, brake.air_gap_mm, brake.lining_mm, brake.springs_adjustable) == (3.175, 1.27, 9, False)
    assert [each.findings.brake_wear for each in press] == [0.1, 0.1, 0.1, 0.15]


def test_no_break_spaces_from_a_web_page_are_spaces_except_in_text():
    config = parse_config(f'[plant]\nname = "Hall 2"\n{PLANT}'.replace(" ", "\u00a0"))
    assert (config.plant.name, config.presses[0].motor) == ("Hall\u00a02", parse_config(PLANT).presses[0].motor)


def test_all_mistakes_come_at_once():
    text = message(PLANT.replace("stroke_mm", "stroke_cm").replace("voltage_v = 400", "voltage_v = 0.4", 1))
    assert "5 mistakes" in text
    assert len(text.splitlines()) == 6


def test_choosing_a_press():
    config = parse_config(PLANT)
    assert config.press("rig-40").drive.kind == "planetary"
    for wrong in (None, "rig"):
        with pytest.raises(InputError, match="rig-40, planet-100, stamp-160, forge-2500"):
            config.press(wrong)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "a = " + "[\n" * 5000,
        "a." * 10**5 + "a = 1",
        "#\n" * 2**22,
        "press = 1",
        "press = [1]",
        "a = 1" + "0" * 3000,
    ],
    ids=lambda text: text[:9],
)
def test_empty_deep_and_huge_files_are_refused(tmp_path, text):
    (tmp_path / "plant.toml").write_text(text)
    with pytest.raises(InputError, match=r"plant\.toml"):
        load_config(tmp_path / "plant.toml")


@given(st.integers(0, len(PLANT)), st.integers(0, 30), st.binary(max_size=12))
def test_no_bytes_crash_it(tmp_path_factory, start, length, junk):
    path = tmp_path_factory.getbasetemp() / "junk.toml"
    path.write_bytes(PLANT.encode()[:start] + junk + PLANT.encode()[start + length :])
    with contextlib.suppress(InputError):
        assert load_config(path).presses


def test_the_manual_names_every_key_of_a_press_and_the_plant():
    manual = (ROOT / "docs" / "configuration.md").read_text(encoding="utf-8")
    keys = {
        key for table, keys in _tables(Config, "") if table.lstrip("[").startswith(("press", "plant")) for key in keys
    }
    tables = {name for name in PressConfig.model_fields if f"[press.{name}]" in manual}
    assert [key for key in keys - tables if f"`{key}`" not in manual] == []


def test_the_manuals_example_is_valid():
    manual = (ROOT / "docs" / "configuration.md").read_text(encoding="utf-8")
    example = manual.split("```toml")[1].split("```")[0]
    assert parse_config(PLANT + example).presses[-1].channels.run.threshold == 12
