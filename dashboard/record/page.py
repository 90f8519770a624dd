"""Gathers a press's record, and lays it out as one HTML file that needs nothing else."""

import math
import textwrap
from dataclasses import dataclass
from pathlib import Path

from markupsafe import Markup

from dashboard import markup
from dashboard.answers import gauges, stop_test, trends
from dashboard.answers import press as press_answers
from dashboard.answers.standing import Standing, standing, without_concern
from dashboard.markup import joined, tag
from dashboard.plant import Plant
from dashboard.record.pictures import stops_picture, trend_picture
from dashboard.wording.formats import counted, is_dated
from ingest.config import PressConfig
from ingest.store import reading
from ingest.store.maintenance import maintenance
from ingest.store.measurements import measurements
from twin.errors import InputError
from twin.health.records import OUTCOME_TITLES
from twin.health.wording import repair_title
from twin.notices import ADVICE_ONLY
from twin.records import Stop
from twin.stop_test.series import StopTest, press_refusal

CONCERNS_IN_FULL = 3
REPAIRS_SHOWN, MEASUREMENTS_SHOWN = 3, 2
LONGEST_LINE = 130

_PAGE = Markup("""<!doctype html><html lang="en"><meta charset="utf-8"><title>Press record: {label}</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<style>{style}</style>
<p class="hint">Print this page, or save it as PDF, from the browser's menu.</p>
<h1>Press record: {label}</h1><p>{facts}</p><div class="identity">{identity}</div>
<h2>Condition: {state}</h2>{condition}<h2>Stop test</h2>{test}<h2>Latest repairs and measurements</h2>{repairs}
<div class="sign"><span>Date of inspection</span><span>Inspected by</span><span>Signature</span></div>
<small>{notice}</small></html>""")


@dataclass(frozen=True)
class PressRecord:
    standing: Standing
    series: list[Stop]
    test: StopTest | None
    no_test: str | None
    """Why there is no stop test."""


def gather(plant: Plant, press: PressConfig, period: tuple[float, float] | None = None) -> PressRecord:
    """With the stop test of the period, or else of the latest series."""
    found = standing(plant, press)
    try:
        period = period or next(map(stop_test.period_of, stop_test.find_series(plant, press.id)), None)
        if period is None or press_refusal(press):
            raise InputError(stop_test.why_no_series(plant, press))
        return PressRecord(found, *stop_test.evaluate_period(plant, press, *period), None)
    except InputError as error:
        return PressRecord(found, [], None, plant.formats.prose(str(error)))


def record_html(plant: Plant, record: PressRecord) -> str:
    press, settings = record.standing.press, plant.config.plant
    facts = [
        "Stops as its control reports them"
        if press.reports_only
        else f"{plant.formats.value('nominal_force_kn', press.nominal_force_kn)}, {press.drive.kind} drive",
        settings.name,
        press.site or settings.site,
        f"Made {plant.formats.clock(plant.now_s)} ({settings.timezone})",
        tag("b", "", "SIMULATED DATA") if plant.simulated(press.id) else None,
    ]
    return str(
        _PAGE.format(
            label=press.label,
            style=Markup(Path(__file__).with_name("print.css").read_text(encoding="utf-8")),
            facts=Markup(" · ").join(filter(None, facts)),
            identity=_identity(plant, record),
            state=record.standing.state.title.lower(),
            condition=_condition(plant, record.standing),
            test=_test(plant, record),
            repairs=_repairs(plant, press),
            notice=ADVICE_ONLY,
        )
    )


def _identity(plant: Plant, record: PressRecord) -> Markup:
    """What is not known is left blank, to be written in."""
    press, test = record.standing.press, record.test
    tested = f"{plant.formats.local(test.to_s):%Y-%m-%d}" if test and is_dated(test.to_s) else None
    entries = {
        "Identifier": press.id,
        "Asset number": press.asset,
        "Serial number": press.serial,
        "Stop test on": tested,
    }
    return joined(tag("span", "", f"{title} {value or ''}") for title, value in entries.items())


def _guard(press: PressConfig) -> str:
    """What the distances rest on, since the description may change after the record is signed."""
    guard = press.guard
    delays_s = {
        "response": guard.response_s,
        "control": guard.control_s,
        "monitor's allowance": guard.monitor_allowance_s,
    }
    parts = [f"resolution {press.length(guard.resolution_mm, 'g')}"] if guard.resolution_mm else []
    parts += [f"{name} {1000 * delay_s:g} ms" for name, delay_s in delays_s.items() if delay_s is not None]
    return f"The guard's {', '.join(parts)}." if parts else ""


def _lines(*texts: str) -> Markup:
    return joined(tag("p", "", text) for text in texts)


def _image(url: str) -> Markup:
    return Markup('<img alt="Chart" src="{}">').format(url)


def _condition(plant: Plant, found: Standing) -> Markup:
    line = Markup("<b>{0.title}.</b> {0.evidence} {0.action}")
    others = "; ".join(each.title for each in found.concerns[CONCERNS_IN_FULL:])
    words = _lines(
        *map(line.format, found.concerns[:CONCERNS_IN_FULL]),
        f"Also: {others}." if others else "",
        "" if found.concerns else without_concern(found),
        press_answers.NOT_WORKED_IN * found.reworking,
    )
    if found.press.id not in plant.heard_s:
        return words
    pictures = tag("div", "pictures", joined(map(_image, _history(plant, found)[:2])))
    return words + markup.tiles(press_answers.headline_tiles(plant, found)) + pictures


def _history(plant: Plant, found: Standing) -> list[str]:
    """The quantity nearest to its limit first."""
    press, formats = found.press, plant.formats
    if not press.has_brake:
        drive = trends.health_trends(plant, press, ["belt_slip_rated", "min_cycle_s"], -math.inf)
        return [trend_picture(formats, trend) for trend in drive]
    names = sorted(trends.stop_quantities(press), key=lambda name: not found.margin or name != found.margin[0])
    over_time = {each.name: each for each in trends.stop_trends(plant, press, trends.lining_start_s(found.health))}
    if over_time:
        return [trend_picture(formats, over_time[name]) for name in [n for n in names if n in over_time][:2]]
    latest, limits = reading.latest_stops(plant.db, press.id, 200), press.limits.given()
    measured = [name for name in names if any(getattr(stop, name) is not None for stop in latest)]
    return [stops_picture(formats, latest, name, limits.get(name), "latest stops") for name in measured[:2]]


def _test(plant: Plant, record: PressRecord) -> Markup:
    formats, press, test = plant.formats, record.standing.press, record.test
    if test is None:
        return _lines(f"No safety distance. {record.no_test}")
    said = stop_test.answer(formats, press, test)
    picture = stops_picture(
        formats, record.series, "stop_time_s", press.limits.given("mid_stroke").get("stop_time_s"), "the series"
    )
    series = f"{counted(len(record.series), 'stop')} at about 90°, the last at {formats.moment(test.to_s)}."
    line = Markup("<b>{0.text}.</b> {0.detail}")
    balance = line.format(stop_test.counterbalance(formats, test)) if test.counterbalance else ""
    words = _lines(line.format(said), f"{series} {_guard(press)}", balance, *stop_test.cautions(plant, press, test))
    return joined(
        [
            tag("div", "beside", tag("div", "", words) + _image(picture)),
            markup.tiles(stop_test.tiles(formats, test)),
            markup.table(stop_test.distances(formats, press, test)),
        ]
    )


def _repairs(plant: Plant, press: PressConfig) -> Markup:
    formats, lines = plant.formats, []
    if press.id in plant.summaries:
        for repair in maintenance(plant.db, press.id)[::-1][:REPAIRS_SHOWN]:
            what = repair_title(repair.kind) + (
                f" ({OUTCOME_TITLES[repair.verdict].lower()})" if repair.verdict else ""
            )
            lines.append(f"{formats.day(repair.at_s)}: {what}, by {repair.person}. {repair.note}")
        for each in measurements(plant.db, press.id, latest=MEASUREMENTS_SHOWN)[::-1]:
            lines.append(f"{formats.day(each.at_s)}: Measured {gauges.in_words(formats, each)}, by {each.person}.")
    return _lines(*(textwrap.shorten(line, LONGEST_LINE, placeholder=" …") for line in lines or ["None is recorded."]))
