import time
from dataclasses import replace

import pytest

from ingest.config import load_config
from ingest.onboarding.analysis import analyse
from ingest.onboarding.keeping import keep
from ingest.store.database import STORE_NAME, open_store
from ingest.store.health import fleet_health
from ingest.store.maintenance import maintenance
from presstwin.simulated import signals_frame
from tests.conftest import ROOT
from tests.streams import simulated
from twin.errors import InputError
from twin.simulator import Condition, Job
from twin.units import DAY_S

CONFIG = load_config(ROOT / "examples/plant.toml")
PRESS = CONFIG.press("stamp-160")
CONDITIONS = {"new": Condition(), "worn": Condition(brake_wear_mm=3)}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    """Each file with its analysis."""
    found, folder = {}, tmp_path_factory.mktemp("recordings")
    for name, condition in CONDITIONS.items():
        signals_frame(simulated(PRESS, 75, condition=condition, jobs=(Job(pause_s=1.5),))[0]).to_csv(
            folder / name, index=False
        )
        found[name] = folder / name, analyse(folder / name, PRESS)
    return found


def test_a_baseline_replaces_an_earlier_one_and_later_history_is_measured_against_it(recordings, tmp_path):
    now_s = time.time()

    def health_after(name, days_ago, **options):
        (tally,) = keep(*recordings[name], CONFIG, tmp_path, start_s=now_s - days_ago * DAY_S, **options).tallies
        with open_store(tmp_path) as db:
            return tally, fleet_health(db)[PRESS.id], maintenance(db)

    assert health_after("new", 30)[1].baseline_stop_s == pytest.approx(now_s - 30 * DAY_S, abs=80)
    for new_stops in (len(recordings["new"][1].stops), 0):
        tally, health, (record,) = health_after("new", 20, baseline_by="Fitter")
        assert (tally.stops, record.kind, record.person) == (new_stops, "new_normal", "Fitter")
        assert health.baseline_stop_s == pytest.approx(now_s - 20 * DAY_S, abs=80)
    health = health_after("worn", 1)[1]
    assert [each.cause for each in health.findings] == ["brake_wear"]
    assert health.brake_wear_mm == pytest.approx(3, abs=0.3)


def test_nothing_is_stored_of_what_is_refused(recordings, tmp_path):
    path, new = recordings["new"]
    for analysis, person, words in (
        (recordings["worn"][1], "Fitter", "not in good order"),
        (replace(new, stops=new.stops[:19]), "Fitter", "it has 19"),
        (new, " ", "needs the person's name"),
        (analyse(path, CONFIG.press("planet-100")), None, "does not fit"),
    ):
        with pytest.raises(InputError, match=words):
            keep(path, analysis, CONFIG, tmp_path, start_s=time.time() - DAY_S, baseline_by=person)
    assert not (tmp_path / STORE_NAME).exists()


def test_a_stop_that_is_left_over_from_a_group_does_not_hide_the_weeks_after_it(tmp_path):
    """Of these 36 stops, 20 are the baseline and 15 make whole groups."""
    new, worn = (ROOT / f"examples/simulated-{state}-brake.csv.gz" for state in ("new", "worn"))
    analysis = analyse(worn, PRESS, baseline=new)
    for path, ago_s in ((new, 20 * DAY_S), (new, 20 * DAY_S - 200), (worn, DAY_S)):
        keep(path, analysis, CONFIG, tmp_path, start_s=time.time() - ago_s)
    with open_store(tmp_path) as db:
        health = fleet_health(db)[PRESS.id]
    assert {each.cause for each in health.findings} == {"brake_wear", "slow_exhaust"}
    assert health.brake_wear_mm == pytest.approx(analysis.health.brake_wear_mm, rel=0.1)
