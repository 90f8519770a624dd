"""A limit for stops in mid-stroke, from the description to the alert."""

import pytest

from ingest.config import parse_config
from ingest.config.retention import Retention
from ingest.store import alerting, writing
from ingest.store.alerts import open_alerts
from ingest.store.database import open_store, transaction
from tests.conftest import ROOT
from tests.streams import FRICTION, analysed, simulated
from twin.alerts.settings import AlertRules
from twin.description import Limits
from twin.errors import InputError
from twin.records import Results
from twin.simulator import Job
from twin.stops.reported import reported_stop


def limited(top_s, mid_stroke_s):
    limits = Limits.model_validate({"stop_time_s": top_s, "mid_stroke": {"stop_time_s": mid_stroke_s}})
    return FRICTION.model_copy(update={"limits": limits})


@pytest.mark.parametrize(("top_s", "mid_stroke_s", "over"), [(None, 0.01, "mid_stroke"), (0.01, 2.0, "top")])
def test_a_measured_stop_is_held_to_the_limit_of_its_kind(top_s, mid_stroke_s, over):
    press = limited(top_s, mid_stroke_s)
    stops = analysed(press, simulated(press, 8, jobs=(Job(mode="mid_stroke", strokes=1, pause_s=1),))[0]).stops
    assert {stop.kind for stop in stops} == {"top", "mid_stroke"}
    assert {stop.kind for stop in stops if stop.exceeded} == {over}


def test_a_stop_of_unknown_kind_is_held_to_the_stricter():
    for press in (limited(0.2, 0.3), limited(0.3, 0.2), limited(None, 0.2)):
        assert reported_stop(press, 0, stop_time_s=0.25).exceeded == ("stop_time_s",)


@pytest.mark.parametrize(
    ("top_s", "raises", "other"), [(0.2, "mid_stroke", "top"), (None, "mid_stroke", "top"), (0.2, "top", "mid_stroke")]
)
def test_only_the_kind_of_stop_that_raised_an_alert_clears_it(tmp_path, top_s, raises, other):
    press, times_s = limited(top_s, 0.3), iter(range(100))

    def alert_after(kind, *stop_times_s):
        stops = [reported_stop(press, next(times_s), kind=kind, stop_time_s=each) for each in stop_times_s]
        with open_store(tmp_path, create=True) as db, transaction(db):
            stored = writing.write_results(db, writing.register_press(db, press), Results(stops=stops), 0, Retention())
            alerting.apply_rules(db, press, AlertRules(), stops=stored)
            (alert,) = open_alerts(db)
            return alert

    raised = alert_after(raises, 0.35)
    assert (raised.limit, "mid-stroke" in raised.evidence) == ((top_s, False) if raises == "top" else (0.3, True))
    assert alert_after(other, *[0.15] * 40).active
    assert not alert_after(raises, *[0.15] * 10).active


def test_a_clutchless_press_takes_none():
    clutchless = (ROOT / "examples/other-drives.toml").read_text(encoding="utf-8").split("[[press]]")[1]
    with pytest.raises(InputError, match="Remove stop_time_s"):
        parse_config(f"[[press]]{clutchless}\n[press.limits.mid_stroke]\nstop_time_s = 0.3")
