"""Text stays text in HTML and CSV, and figures carry the plant's zone and unit."""

import codecs
import csv
import io
import re
from datetime import date, datetime
from html.parser import HTMLParser
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dashboard import markup
from dashboard.answers.standing import Concern, State
from dashboard.wording.formats import Formats
from dashboard.wording.glossary import MEANINGS
from dashboard.wording.life import due
from dashboard.wording.parts import OVER, Answer, Column, Link, Marked, Number, Table, Tile, file_name, href
from tests.conftest import ROOT
from twin.health.records import Quantiles, RemainingLife
from twin.units import DAY_S

CHICAGO = Formats(ZoneInfo("America/Chicago"))
INCHES = Formats(ZoneInfo("UTC"), inches=True)
NOON_S = 1_782_907_200  # 2026-07-01 12:00 UTC
TEXTS = st.lists(st.sampled_from([*"<>&\"'{}=/ a;é", "<b>", "</td>", "&lt;", "{0}", "<!--"]), min_size=1).map("".join)


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(str(html))

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, [name for name, _ in attrs]))

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    "render",
    [
        lambda text: markup.answer(Answer(text, text)),
        lambda text: markup.notice(text, "plain"),
        lambda text: markup.tiles([Tile(text, text, text, "urgent")]),
        lambda text: markup.concerns([Concern(State.ACT, "cause", text, text, text, text, text)]),
        lambda text: markup.table(Table([Column(text)], [[text], [Link(text, text)], [Marked(text, "over")]])),
    ],
)
@given(TEXTS)
def test_no_text_adds_an_element_or_an_attribute(render, text):
    parsed = Parsed(render(text))
    assert parsed.elements == Parsed(render("plain")).elements
    assert text in parsed.text


def test_a_csv_has_excels_mark_keeps_numbers_and_runs_no_formula():
    rows = [["=1+1", -2.5], [Link("@SUM(A1)", "press"), Marked(Number(-1234.5678, 1, True), "over")], ["Ø; -1", None]]
    data = Table([Column("Name"), Column("Angle, °", 1)], rows).csv()
    assert data.startswith(codecs.BOM_UTF8)
    read = list(csv.reader(io.StringIO(data.decode("utf-8-sig")), quoting=csv.QUOTE_NONNUMERIC))
    assert read == [["Name", "Angle, °"], ["'=1+1", -2.5], ["'@SUM(A1)", -1234.568], ["Ø; -1", ""]]


def test_a_table_drops_empty_remarks_but_shows_what_is_not_known():
    table = Table([Column("Angle", 1), Column("Change", 0), Column("Remark")], [[None, Number(0.26, 1, True), ""]])
    assert Parsed(markup.table(table)).text == "AngleChange–+0.3"


def test_names_cannot_leave_a_link_or_a_file_name():
    assert href("press", press="a&tab=#b") == "press?press=a%26tab%3D%23b"
    assert file_name("stops", '../a"\r\n.exe') == "stops-a-exe"


def test_times_are_in_the_plants_zone_in_summer_and_winter():
    assert CHICAGO.clock(NOON_S) == "1 Jul 2026, 07:00"
    assert CHICAGO.stamp(NOON_S + 184 * DAY_S) == "2027-01-01 06:00:00"
    assert CHICAGO.unix(datetime(2026, 7, 1, 7)) == NOON_S
    assert CHICAGO.unix(date(2026, 11, 2)) - CHICAGO.unix(date(2026, 11, 1)) == 25 * 3600


def test_a_source_without_a_calendar_gets_no_date():
    assert (CHICAGO.stamp(4.12), CHICAGO.moment(4.12)) == ("4.1 s", "4.1 s from the source's start")


@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("brake_wear_mm", 2.54, "0.100 in"),
        ("stop_time_s", 0.173, "173 ms"),
        # A thousand, or a hundred, times the factors of NIST SP 811, appendix B.
        ("force_kn", 8896.443, "1,000 tons"),
        ("pressure_mpa", 6.894757, "1,000 psi"),
        ("power_kw", 745.6999, "1,000.0 hp"),
        ("brake_torque_nm", 1355.818, "1,000 lb ft"),
        ("ring_inertia_kgm2", 4.214011, "100.00 lb ft²"),
        ("energy_j", 2000 * 112.9848, "1,000.0 inch-tons"),
    ],
)
def test_a_plant_that_works_in_inches_gets_its_own_units(name, value, text):
    assert INCHES.value(name, value) == text


def test_a_figure_in_both_units_shows_in_the_plants_own():
    both = "about 1.8 mm (0.0709 in) is gone, at 0.42 MPa (61 psi)"
    assert INCHES.prose(both) == "About 0.0709 in is gone, at 61 psi."


def test_the_help_texts_are_the_glossarys():
    text = re.sub(r"\[(.+?)\]\(.+?\)", r"\1", (ROOT / "docs/glossary.md").read_text(encoding="utf-8"))
    glossary = dict(re.findall(r"^\| (.+?) \| (.+) \|$", text, re.MULTILINE))
    assert [word for word, help in MEANINGS.items() if not glossary.get(word, "").startswith(help)] == []
    assert MEANINGS["Overrun"] in markup.table(Table([Column("Overrun, °", 1)], [[1.0]]))


def test_a_figure_over_its_limit_does_not_read_as_the_excess():
    assert "17.7 (over the limit)" in Parsed(markup.table(Table([Column("Angle", 1)], [[Marked(17.7, OVER)]]))).text


def test_a_finished_sentence_keeps_its_figures_and_keys():
    assert INCHES.prose("set distance_mm to 254 mm, see `presstwin`") == "Set distance_mm to 254 mm, see “presstwin”."


@pytest.mark.parametrize(
    ("strokes", "days", "text"),
    [
        ((None, None, None), (None, None, None), "Not in sight"),
        ((0, 0, 0), (0, 0, 0), "Now"),
        ((12_345, 2e4, 34_567), (None, None, None), "In 12,000 to 35,000 strokes"),
        ((1, 2, 3), (10, 20, 40), "11 Jul to 10 Aug 2026"),
        ((1, 2, 3), (10, 20, 200), "11 Jul 2026 to 17 Jan 2027"),
        ((1, 2, None), (10, 20, None), "From 11 Jul 2026"),
        ((1, 2, 3), (4000, 5000, 6000), "In over 5 years"),
    ],
)
def test_a_life_is_a_range_and_claims_no_more_than_is_known(strokes, days, text):
    def quantiles(values):
        return Quantiles(**dict(zip(("p10", "p50", "p90"), values, strict=True)))

    due_s = quantiles(None if each is None else NOON_S + each * DAY_S for each in days)
    life = RemainingLife(reason="why", limit="brake_wear_mm", strokes=quantiles(strokes), due_s=due_s)
    assert due(life, CHICAGO, NOON_S).text == text
