"""A stored stop test beside the earlier ones and the twin, and the engagement's trend."""

import json
import math

import pytest
from msgspec.structs import replace

from dashboard.answers.series import compared
from dashboard.answers.stop_test import find_series
from dashboard.answers.trends import engagement_trends
from ingest.config.retention import Retention
from ingest.store import reading, writing
from ingest.store.database import open_store, transaction
from tests.commands import presstwin
from tests.streams import changed
from twin.records import Results

pytestmark = pytest.mark.slow


def test_a_lone_series_is_set_against_the_twin(plant):
    got = compared(plant, "press-4", find_series(plant, "press-4")[0])
    assert got.alike is None and "no earlier series" in got.sentences[0]
    (series,) = got.twin.series
    assert series.model == pytest.approx(series.interval.mean, rel=0.03)
    assert "Fisher's ratio" in got.sentences[1]


def test_the_command_finds_that_an_earlier_series_was_quicker_and_scattered_alike(plant, shop):
    stops = find_series(plant, "press-4")[0][:11]
    earlier = [replace(stop, at_s=stop.at_s - 7200, stop_time_s=stop.stop_time_s - 0.01) for stop in stops]
    with open_store(shop) as db, transaction(db):
        row = reading.find_press(db, "press-4")[0]
        writing.write_results(db, row, Results(stops=earlier), earlier[0].at_s, Retention())
    stored = ("series", "--config", shop / "plant.toml", "--data", shop, "--press")
    alike = json.loads(presstwin(*stored, "press-4", "--json").stdout)["comparison"]["alike"]
    assert [each["interval"]["count"] for each in alike["series"]] == [11, 12]
    assert (alike["scatter"]["repeatable"], alike["means"]["adequate"]) == (True, False)
    refused = presstwin(*stored, "press-1")
    assert refused.returncode == 2 and "90°" in refused.stderr


def test_the_engagement_has_a_trend_that_marks_what_is_over_its_limit(plant):
    press = plant.config.press("press-3")
    (trend,) = engagement_trends(plant, press, -math.inf, math.inf)
    highest = max(point[3] for point in trend.points)
    assert 1 < highest < 10 and trend.excesses == []
    limited = changed(press, limits={"engagement_deg": highest - 1e-6})
    assert {value for _, value in engagement_trends(plant, limited, -math.inf, math.inf)[0].excesses} == {highest}
    assert engagement_trends(plant, plant.config.press("press-9"), -math.inf, math.inf) == []
