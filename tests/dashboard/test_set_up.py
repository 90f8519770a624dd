"""The set-up without a browser: its form, its channels, and who may use it."""

from types import SimpleNamespace

import numpy as np
import pytest

from dashboard.answers import set_up
from dashboard.serving.server import serve
from dashboard.serving.site import Site
from ingest.config import parse_config
from ingest.files import RawChannel
from ingest.mqtt.broker import PASSWORD_VARIABLE
from ingest.onboarding.drafting.draft import NAMEPLATE, field_of
from ingest.onboarding.drafting.editing import values_of
from ingest.onboarding.drafting.listened import hear
from ingest.onboarding.drafting.sample import suggested, take_choices
from tests.conftest import ROOT
from tests.servers import free_port
from twin.errors import InputError

TEXT = (ROOT / "examples/plant.toml").read_text(encoding="utf-8")
CHANNELS = [
    RawChannel(name, None, np.arange(100.0) % levels, np.arange(100) / 1000, None, 0, True)
    for name, levels in (("crank_count", 100), ("run", 2), ("Y1", 2), ("motor_current_a", 7))
]


def test_the_form_asks_for_all_that_is_needed_and_only_for_keys_that_exist():
    assert set(NAMEPLATE) <= set(set_up.TITLES)
    assert [key for key in set_up.TITLES if not (field_of(key) and field_of(key).description)] == []


@pytest.mark.parametrize("name", ["plant.toml", "other-drives.toml"])
def test_a_form_that_is_left_as_it_is_changes_nothing(name):
    text = (ROOT / "examples" / name).read_text(encoding="utf-8").replace("stroke_mm = 80", "stroke_in = 3.15")
    for press in parse_config(text).presses:
        before = values_of(text, press.id)
        forms = [set_up.written_form(key, before, True) for key in set_up.TITLES if key not in set_up.PLANT]
        typed = {form: set_up.as_text(before.get(("press", *form.split(".")))) for form in forms}
        draft, mistakes = set_up.drafted(before, typed)
        assert (mistakes, set_up.described(text, draft, False, None)[0]) == ([], text)


def test_a_plant_in_inches_is_asked_in_its_own_units():
    forms = {key: set_up.written_form(key, {}, True) for key in NAMEPLATE}
    assert set_up.title("brake.supply_pressure_mpa", forms["brake.supply_pressure_mpa"]).startswith("Supply, psi")
    assert {"motor.power_hp", "slide.stroke_in"} <= set(forms.values())


def test_what_is_chosen_is_what_will_be_read_and_an_obvious_name_is_not_pinned():
    draft, _ = set_up.drafted(values_of(TEXT, "rig-40"), {})
    chosen = {"crank_count": "crank_count", "run": "Y1", "motor_current_a": None}
    take_choices(draft, CHANNELS, chosen)
    channels = set_up.described(TEXT, draft, False, None)[1].press("rig-40").channels
    assert (channels.crank_count.source, channels.run.source, channels.ignore) == (None, "Y1", ["motor_current_a"])
    assert suggested(draft, CHANNELS) == {"crank_count": "crank_count", "run": "Y1"}
    with pytest.raises(InputError, match="two signals"):
        take_choices(draft, CHANNELS, chosen | {"motor_current_a": "Y1"})


@pytest.mark.parametrize(("press_id", "words"), [("rig-40", "2 presses have the id"), ("fifth", "hall/1")])
def test_a_press_that_would_keep_the_service_from_starting_is_refused(press_id, words):
    text = TEXT + '\n[press.gateway]\ntopic = "hall/1"\n'
    draft, _ = set_up.drafted(values_of(text, "forge-2500"), {"id": press_id})
    with pytest.raises(InputError, match=words):
        set_up.described(text, draft, True, None)


def test_the_plants_password_goes_to_no_typed_address(monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "made-up")
    config = parse_config(TEXT + '\n[mqtt]\nusername = "twin"\n')
    with pytest.raises(InputError, match="the plant's login is for"):
        hear(config, f"mqtt://127.0.0.1:{free_port()}", "#", 1, "UTC")


def test_who_may_set_up(tmp_path):
    local = Site(tmp_path / "plant.toml", tmp_path)
    assert local.why_no_set_up({}, {"Host": "localhost"}) is None
    assert "proxy" in local.why_no_set_up({}, {"X-Forwarded-For": "127.0.0.1"})
    for name, allowed in (("engineer", True), ("day-shift", False), (None, False)):
        logins = SimpleNamespace(name_of=lambda token, name=name: name)
        guarded = Site(tmp_path / "plant.toml", tmp_path, logins, frozenset({"engineer"}))
        assert (guarded.why_no_set_up({}, {}) is None) == allowed


def test_a_dashboard_that_nobody_could_set_up_does_not_start(tmp_path):
    users = tmp_path / "users.txt"
    users.write_text("day-shift:made-up\n", encoding="utf-8")
    for config, names, words in (
        (None, [], "Name who may set it up"),
        (None, ["engineer"], "has no login"),
        (tmp_path / "mistyped.toml", ["day-shift"], "mistyped.toml"),
    ):
        with pytest.raises(InputError, match=words):
            serve(config, tmp_path, free_port(), users_file=users, set_up_users=names)
