"""The series of 90° stops that a press has made, and what one of them says of the guard."""

import itertools
import math
from collections.abc import Sequence
from statistics import median

from dashboard.plant import Plant
from dashboard.wording.formats import Formats, counted, is_dated, sentence
from dashboard.wording.parts import Answer, Cell, Column, Marked, Table, Tile, Tone
from ingest.store import browsing, reading
from ingest.store.maintenance import maintenance
from twin.description import Press
from twin.errors import InputError
from twin.health.wording import UNJUDGED
from twin.records import Stop
from twin.stop_test.counterbalance import Balance
from twin.stop_test.series import (
    EN_692,
    FEWEST_STOPS,
    ISO_13855,
    TEST_ANGLE_DEG,
    StopTest,
    evaluate_press,
    is_at,
    press_refusal,
    refusal,
    without_test,
)
from twin.units import DAY_S

LONGEST_PAUSE_S = 1800.0
"""Between two stops of one series."""
MOST_SEARCHED = 5000
LONGEST_SERIES = MOST_BESIDE = 1000
_SPARE_THE_BRAKE = ("belt_tensioned", *UNJUDGED)
GROWN = 1.05
"""A usual stop this much longer than at the test makes the test out of date."""
SHOWN = ("command_angle_deg", "speed_rpm", "stop_time_s", "stop_angle_deg", "slide_travel_mm")
USED = "The larger of: mean + 3 deviations; longest + twice its uncertainty"
HOW_TO = (
    f"Stop the press at least {FEWEST_STOPS} times at about {TEST_ANGLE_DEG:g}° past the top, at its highest speed. "
    "The series then shows here."
)
_BALANCE: dict[Balance, tuple[str, str, Tone]] = {
    "even": ("The slide brakes alike on its way down and up", "", "plain"),
    "too_little": ("The counterbalance carries too little", "Raise its pressure, and test again.", "warning"),
    "too_much": (
        "The counterbalance lifts too much",
        "Lower its pressure, and test again: the stops at 90° will then be longer.",
        "warning",
    ),
    "unclear": ("The stops scatter too much to check the counterbalance", "Make more stops at 270°.", "plain"),
}


def find_series(plant: Plant, press_id: str) -> list[list[Stop]]:
    """Newest first. An unmeasured stop at 90° stays in its series and refuses it, since it may be the longest."""
    series: list[list[Stop]] = []
    known = press_id in plant.summaries
    for stop in itertools.islice(browsing.mid_stroke_stops(plant.db, press_id), MOST_SEARCHED) if known else ():
        if is_at(stop, TEST_ANGLE_DEG):
            if not series or series[-1][-1].at_s - stop.at_s > LONGEST_PAUSE_S:
                series.append([])
            series[-1].append(stop)
    return [stops[::-1] for stops in series if len(stops) >= FEWEST_STOPS]


def series_label(formats: Formats, stops: Sequence[Stop]) -> str:
    return f"{formats.moment(stops[0].at_s)}: {counted(len(stops), 'stop')}"


def stops_between(plant: Plant, press: Press, from_s: float, to_s: float) -> list[Stop]:
    """The stops at 90° of a period, both ends included. If there is none, InputError says why."""
    if press.id not in plant.summaries:
        raise InputError(f"this press has no stops yet. {HOW_TO}")
    searched = itertools.islice(browsing.mid_stroke_stops(plant.db, press.id, from_s, to_s), MOST_SEARCHED + 1)
    found = list(searched)
    stops = [stop for stop in reversed(found) if is_at(stop, TEST_ANGLE_DEG)]
    if len(found) > MOST_SEARCHED or len(stops) > LONGEST_SERIES:
        raise InputError(f"a series holds at most {LONGEST_SERIES:,} stops. Choose a shorter period")
    if not stops:
        others = browsing.stops_beside(plant.db, press.id, to_s + 1e-3, from_s, 100, by_receipt=False)
        raise InputError(_why_not(others, "in this period") if from_s <= to_s else "the period ends before it begins")
    return stops


def why_no_series(plant: Plant, press: Press) -> str:
    if why := press_refusal(press):
        return f"{sentence(why)} {without_test(press)}."
    return _why_not(reading.latest_stops(plant.db, press.id, 100) if press.id in plant.summaries else [], "yet")


def _why_not(stops: Sequence[Stop], when: str) -> str:
    why = next(filter(None, map(refusal, sorted(stops, key=lambda stop: stop.kind != "top"))), None)
    if why is None:
        return f"There are {'too few stops at 90°' if stops else 'no stops'} {when}. {HOW_TO}"
    return f"There is no series of stops at 90° {when}. Its other stops are refused: one {why}. {HOW_TO}"


def period_of(series: Sequence[Stop]) -> tuple[float, float]:
    """With room for the stops at 270°. It holds no stop of another series."""
    return series[0].at_s - LONGEST_PAUSE_S, series[-1].at_s + LONGEST_PAUSE_S


def evaluate_period(plant: Plant, press: Press, from_s: float, to_s: float) -> tuple[list[Stop], StopTest]:
    """A period's stops at 90°, and what they say together with its stops at 270°."""
    series = stops_between(plant, press, from_s, to_s)
    beside = {
        stop.at_s: stop
        for end_s in (from_s, to_s)
        for stop in browsing.stops_beside(plant.db, press.id, series[0].at_s, end_s, MOST_BESIDE, by_receipt=False)
    }
    return series, evaluate_press(press, series, beside=list(beside.values()))


def too_close(test: StopTest) -> bool:
    return any(each.margin_mm is not None and each.margin_mm <= 0 for each in test.distances)


def answer(formats: Formats, press: Press, test: StopTest) -> Answer:
    known = [each for each in test.distances if each.least_mm is not None]
    strictest = max(reversed(known), key=lambda each: each.least_mm or 0)
    length = formats.quantity("distance_mm")
    needs = f"{_rounded(formats, strictest.least_mm, up=True):,.{length.digits}f} {length.unit}"
    detail = f"{strictest.rule} asks for {needs}, from the stops of {formats.moment(test.from_s)}."
    if len(known) < len(test.distances):
        detail += (
            f" Only {len(known)} of {len(test.distances)} rules could be worked out, and another may ask for more."
        )
    if press.guard.distance_mm is None or strictest.margin_mm is None:
        advice = "Put the guard's distance_mm under [press.guard] in plant.toml to have it checked."
        return Answer(f"The guard must stand more than {needs} away", f"{detail} {advice}")
    margin = f"{abs(_rounded(formats, strictest.margin_mm, up=False) or 0):,.{length.digits}f} {length.unit}"
    detail = f"It stands at {length.text(press.guard.distance_mm)}. {detail}"
    if too_close(test):
        return Answer(f"The guard is {margin} too close", detail, "urgent")
    return Answer(f"The guard stands {margin} beyond the least distance", detail)


def cautions(plant: Plant, press: Press, test: StopTest) -> list[str]:
    """The test's own notes, and what has happened to the brake since."""
    notes = [plant.formats.prose(note) for note in test.notes]
    if not is_dated(test.to_s):
        return notes
    if repairs := [each for each in maintenance(plant.db, press.id, test.to_s) if each.kind not in _SPARE_THE_BRAKE]:
        notes.append(f"The brake was worked on after this test, on {plant.formats.day(repairs[-1].at_s)}. Test again.")
    now_s = plant.health(press.id).recent.get("stop_time_s")
    then = browsing.stops_beside(plant.db, press.id, test.from_s, test.from_s - 7 * DAY_S, 50, by_receipt=False)
    times_s = [stop.stop_time_s for stop in then if stop.stop_time_s]
    if now_s and times_s and now_s > GROWN * median(times_s):
        grown = plant.formats.value("stop_time_s", now_s - median(times_s))
        notes.append(f"The usual stop now takes {grown} longer than before this test. Test again.")
    return notes


def tiles(formats: Formats, test: StopTest) -> list[Tile]:
    time, angle = test.stop_time_s, test.stop_angle_deg
    fine = formats.quantity("stop_time_s")._replace(digits=1)
    found = [
        Tile("Stop time used", fine.text(test.used_stop_time_s), USED),
        Tile(f"Mean of {time.count} stops", fine.text(time.mean), f"± {fine.text(time.half_width)} at 95 %"),
        Tile("Standard deviation", fine.text(time.deviation), _normality(test)),
        Tile("Longest stop", fine.text(test.longest_stop_time_s)),
    ]
    if angle:
        found.append(Tile("Mean stop angle", f"{angle.mean:.1f}°", f"± {angle.half_width:.2f}° at 95 %"))
    return found


def counterbalance(formats: Formats, test: StopTest) -> Answer:
    found = test.counterbalance
    if found is None or found.verdict is None:
        why = found.reason if found else "stop the press at 270° as well, 3 times or more, between the stops at 90°"
        return Answer("The counterbalance is not checked", sentence(why or ""))
    time = formats.quantity("stop_time_s")._replace(digits=1)
    text, action, tone = _BALANCE[found.verdict]
    detail = (
        f"Stops take {time.text(found.down_stop_time_s or 0)} at 90°, and {time.text(found.up_stop_time_s or 0)} at "
        f"270° ({counted(found.stops, 'stop')}). The unbalance is {abs(found.unbalance or 0):.1%} "
        f"± {found.half_width:.1%} of the brake's torque. {action}"
    )
    return Answer(text, detail.replace("%", " %").strip(), tone)


def _normality(test: StopTest) -> str:
    if test.normality is None:
        return "All times are equal"
    return f"{'Looks' if test.normality.normal else 'Does not look'} normal (Geary's d {test.normality.d:.3f})"


def distances(formats: Formats, press: Press, test: StopTest) -> Table:
    length = formats.quantity("distance_mm")
    rows: list[list[Cell]] = []
    least_mm = {each.rule: each.least_mm or 0 for each in test.distances}
    for each in test.distances:
        gives_way = each.rule == ISO_13855 and 0 < least_mm[ISO_13855] < least_mm[EN_692]
        remarks = (
            f"Too short for a press: use {EN_692}" * gives_way,
            each.reason,
            f"checked against {each.checked_against}",
        )
        margin = _rounded(formats, each.margin_mm, up=False)
        short = margin is not None and (each.margin_mm or 0) <= 0
        rows.append(
            [
                each.rule,
                _rounded(formats, each.least_mm, up=True),
                length.scaled(press.guard.distance_mm),
                Marked(margin or 0.0, "too close") if short else margin,
                " ".join(sentence(remark) for remark in remarks if remark),
            ]
        )
    lengths = [Column(f"{title}, {length.unit}", length.digits) for title in ("Least distance", "Guard", "Margin")]
    return Table([Column("Rule"), *lengths, Column("Remark")], rows)


def _rounded(formats: Formats, length_mm: float | None, *, up: bool) -> float | None:
    """In the unit shown. Rounding never favours the guard."""
    if length_mm is None:
        return None
    length = formats.quantity("distance_mm")
    steps = round(length_mm * length.scale * 10**length.digits, 6)
    return float((math.ceil(steps) if up else math.floor(steps)) / 10**length.digits)
