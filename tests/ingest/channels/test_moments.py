"""Times as people type them on the command line."""

import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.channels.moments import parse_moment
from ingest.config import parse_config
from ingest.mqtt.decoding import BlockDecoder
from ingest.onboarding.history.importing import Files, parse_start, store_files
from ingest.service.processor import Processor
from ingest.store import writing
from ingest.store.database import open_store, transaction
from presstwin.cli import build_app
from tests.conftest import ROOT
from twin.errors import InputError
from twin.records import Results, Stop

BERLIN = "Europe/Berlin"
AT_S = datetime(2026, 12, 1, 13, 30, tzinfo=UTC).timestamp()
KINDS = [{}, {"seconds": True}, {"date_alone": False}]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "text",
    ["2026-12-01 14:30", " 2026-12-01T14:30:00 ", "20261201T1430", "2026-12-01T13:30Z", "2026-12-01 08:30-05:00"],
)
def test_every_option_takes_the_plants_time_or_a_zone(text, kind):
    assert parse_moment("--at", text, BERLIN, **kind) == AT_S


def test_a_date_alone_is_midnight_and_a_bare_number_is_seconds_where_they_may_be():
    midnight_s = AT_S - 14.5 * 3600
    assert parse_moment("--since", "2026-12-01", BERLIN, seconds=True) == parse_start("20261201", BERLIN) == midnight_s
    assert [parse_moment("--since", text, BERLIN, seconds=True) for text in ("20261201", "-1.5")] == [20261201, -1.5]
    for text in ("2026-12-01", "20261201", "2026-W49-2", "1800000000"):
        with pytest.raises(InputError, match="time of day"):
            parse_moment("--at", text, BERLIN, date_alone=False)
    with pytest.raises(InputError, match="before 1970"):
        parse_start("1926-12-01 14:30", BERLIN)


@pytest.mark.parametrize("text", ["", "Monday", "nan", "inf", "01/12/2026", "2026-13-01 14:30"])
def test_anything_else_is_refused_with_an_example(text):
    with pytest.raises(InputError, match=r"--since is .* such as '2026-02-01 14:30'"):
        parse_moment("--since", text, BERLIN, seconds=True)


@given(st.datetimes(timezones=st.just(UTC)), st.sampled_from(" T"), st.sampled_from(KINDS))
def test_a_time_with_its_zone_comes_back(when, separator, kind):
    assert parse_moment("--at", when.isoformat(separator), BERLIN, **kind) == when.timestamp()


@pytest.mark.parametrize("noted_by", ["service", "import", None])
def test_since_is_in_the_zone_that_the_store_has_noted(noted_by, tmp_path, capsys):
    text = (ROOT / "examples/plant.toml").read_text(encoding="utf-8")
    config = parse_config(text.replace("[plant]", f'[plant]\ntimezone = "{BERLIN}"'))
    press, times_s = config.presses[0], [AT_S - 1, AT_S, AT_S + 3600]
    if noted_by == "import":
        store_files(Files(), tmp_path, config, press)
    with open_store(tmp_path, create=True) as db:
        if noted_by == "service":
            Processor(db, config, [press], BlockDecoder())
        with transaction(db):
            results = Results(stops=[Stop(at_s=at_s, kind="top") for at_s in times_s])
            writing.write_results(db, writing.register_press(db, press), results, AT_S, config.retention)
    options = ["--data", str(tmp_path), "--since", "2026-12-01 14:30", "--json"]
    build_app()(["export", "stops", *options], standalone_mode=False)
    printed = capsys.readouterr()
    assert [stop["at_s"] for stop in json.loads(printed.out)] == times_s[1 if noted_by else 2 :]
    build_app()(["alerts", "list", *options], standalone_mode=False)
    assert ["read as UTC" in said for said in (printed.err, capsys.readouterr().err)] == [noted_by is None] * 2
