import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.config import parse_config
from ingest.onboarding.drafting.draft import Draft, place_of
from ingest.onboarding.drafting.editing import read_description, save, values_of, with_changed_press, with_new_press
from tests.conftest import ROOT
from twin.errors import InputError

TEXT = (ROOT / "examples/plant.toml").read_text(encoding="utf-8") + "\n# About the alerts.\n[alerts]\nsilent_s = 600\n"
TEXT = TEXT.replace("overrun_deg = 10", 'overrun_deg = 10  # agreed in May\n\n[press.channels]\nrun = "Y1"  # Klemme ä')


def draft_of(press_id, **changes):
    draft = Draft()
    draft.values = dict(values_of(TEXT, press_id))
    for key, text in changes.items():
        if text is None:
            del draft.values[place_of(key)]
        else:
            draft.give(key, text)
    return draft


def comments(text):
    return [line.rpartition("#")[2] for line in text.splitlines() if "#" in line]


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("press_id", ["rig-40", "forge-2500"])
@pytest.mark.parametrize(
    "changes",
    [
        {"limits.overrun_deg": "12"},
        {"limits.overrun_deg": None},
        {"asset": "007", "guard.distance_in": "20", "limits.mid_stroke.stop_time_s": "0,3"},
        {"channels.run.invert": "yes", "channels.crank_count.from": "B7", "gateway.topic": "hall/7"},
    ],
)
def test_a_change_keeps_every_comment_and_the_other_presses(changes, press_id, ending):
    text, draft = TEXT.replace("\n", ending), draft_of(press_id, **changes)
    changed = with_changed_press(text, draft)
    assert values_of(changed, press_id) == draft.values
    assert sorted(comments(changed)) == sorted(comments(text))
    assert changed.count("\n") == changed.count(ending)
    assert parse_config(changed).press("stamp-160") == parse_config(text).press("stamp-160")


@given(st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=30))
def test_a_new_press_follows_all_that_was_there_and_its_name_stays_text(name):
    whole = with_new_press(TEXT, draft_of("rig-40", id="fifth", name=name))
    assert whole.startswith(TEXT)
    assert tomllib.loads(whole)["press"][4]["name"] == name


def test_only_a_new_file_gets_the_broker():
    draft, broker = draft_of("rig-40", id="fifth"), "mqtt://127.0.0.1:1999"
    assert parse_config(with_new_press("", draft, broker)).mqtt.broker == broker
    assert broker not in with_new_press(TEXT, draft, broker)


def test_saving_keeps_a_link_the_mode_and_the_letters_of_a_windows_file(tmp_path):
    real, link = tmp_path / "real.toml", tmp_path / "plant.toml"
    real.write_text(TEXT, encoding="utf-16")
    real.chmod(0o640)
    link.symlink_to(real)
    save(link, read_description(link), TEXT + "# more\n")
    assert (link.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o640)
    assert real.read_text(encoding="utf-8") == TEXT + "# more\n"


def test_a_file_that_was_changed_meanwhile_or_is_read_only_is_left_alone(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(TEXT, encoding="utf-8")
    with pytest.raises(InputError, match="changed meanwhile"):
        save(path, "", "new")
    path.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        save(path, TEXT, "new")
    assert read_description(path) == TEXT
