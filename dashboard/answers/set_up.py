"""The set-up's form, the description that it makes, and what the checks say of that."""

import shlex
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path

from dashboard.wording.formats import Formats, sentence
from dashboard.wording.parts import Answer, Column, Table, Tone
from ingest.config import Config, PressConfig, parse_config
from ingest.config.keys import other_forms, unit_of
from ingest.config.messages import in_users_unit
from ingest.gateways.routes import Routes
from ingest.onboarding.drafting.draft import NAMEPLATE, Draft, field_of, place_of
from ingest.onboarding.drafting.editing import Values, changed_places, with_changed_press, with_new_press
from ingest.onboarding.survey.report import Survey
from twin.errors import InputError
from twin.quantities import QUANTITIES

PLANT = {"plant.name": "Plant's name", "plant.timezone": "Time zone", "plant.units": "Units"}
NAMEPLATE_FORM = {
    "Press": {
        "id": "Short id",
        "name": "Name",
        "asset": "Asset number",
        "serial": "Serial number",
        "nominal_force_kn": "Force, kN",
        "slide.stroke_mm": "Stroke, mm",
    },
    "Motor": {
        "motor.power_kw": "Power, kW",
        "motor.rated_rpm": "Rated speed, rpm",
        "motor.rated_current_a": "Rated current, A",
        "motor.voltage_v": "Voltage, V",
        "motor.frequency_hz": "Frequency, Hz",
        "motor.variable_speed": "Frequency drive",
    },
    "Drive": {
        "drive.kind": "Kind of drive",
        "drive.latch.kind": "Kind of latch",
        "belt.ratio": "Belt ratio",
        "drive.ratio": "Gear ratio",
        "sensors.crank_counts_per_turn": "Counts a turn",
        "sensors.top_count": "Count at the top",
    },
    "Brake": {
        "brake.wear_limit_mm": "Wear limit, mm",
        "brake.supply_pressure_mpa": "Supply, MPa",
        "brake.air_gap_mm": "Air gap, mm",
        "brake.kind": "Kind of brake",
    },
    "Limits": {
        "limits.stop_time_s": "Stop time, s",
        "limits.overrun_deg": "Overrun, °",
        "limits.braking_angle_deg": "Braking angle, °",
        "limits.stop_angle_deg": "Stop angle, °",
        "limits.mid_stroke.stop_time_s": "Mid-stroke stop, s",
    },
}
MORE_FORM = {
    "Guard": {
        "guard.distance_mm": "Distance, mm",
        "guard.resolution_mm": "Resolution, mm",
        "guard.response_s": "Response, s",
        "guard.control_s": "Control delay, s",
        "guard.monitor_allowance_s": "Allowance, s",
    },
    "From the manual": {
        "motor.power_factor": "Power factor",
        "drive.flywheel_inertia_kgm2": "Flywheel, kg m²",
        "drive.crank_inertia_kgm2": "Crank, kg m²",
        "brake.spring_preload_mm": "Preload, mm",
        "brake.release_pressure_mpa": "Release, MPa",
    },
}
READING_FORM = {
    "Channels": {
        "channels.crank_count.unit": "Encoder's unit",
        "channels.crank_count.wraps_at": "Encoder wraps at",
        "sensors.counter_bits": "Counter's bits",
        "sensors.flywheel_counts_per_turn": "Flywheel counts",
        "channels.run.invert": "Low means run",
        "channels.motor_current_a.scale": "Current's scale",
        "channels.air_pressure_mpa.unit": "Pressure's unit",
    },
    "Files": {
        "time.from": "Column of times",
        "time.unit": "Unit of times",
        "time.rate_hz": "Rows a second",
        "time.date_order": "Order of dates",
        "file.decimal": "Decimal mark",
        "file.sheet": "Sheet",
    },
    "Topics": {
        "gateway.rate_hz": "Rate in a list, Hz",
        "channels.crank_count.on_change": "Count on change",
        "channels.run.on_change": "Run on change",
    },
}
TITLES = PLANT | {
    key: title
    for form in (NAMEPLATE_FORM, MORE_FORM, READING_FORM)
    for keys in form.values()
    for key, title in keys.items()
}
FIXED = ("id", "drive.kind")
"""Of a press that is described already. Its record hangs on the first, and most other keys on the second."""
SIGNAL_TITLES = {
    "crank_count": "Crank encoder",
    "run": "Valve command",
    "motor_current_a": "Motor current",
    "flywheel_count": "Flywheel encoder",
    "air_pressure_mpa": "Brake pressure",
}


def written_form(key: str, before: Values, inches: bool) -> str:
    """In the unit that the file has it in, and otherwise in the plant's."""
    forms = [key, *other_forms(key)]
    return next((form for form in forms if place_of(form) in before), forms[-1] if inches else key)


def title(key: str, form: str) -> str:
    words = TITLES[key] if form == key else f"{TITLES[key].partition(',')[0]}, {form.rpartition('_')[2]}"
    return words + " \\*" * (key in NAMEPLATE)


def help_of(key: str, form: str) -> str:
    """With the key, since the checks' advice names keys."""
    field = field_of(key)
    words = (field and field.description) or ""
    return f"{sentence(words if form == key else in_users_unit(words, unit_of(form)))} In plant.toml: `{form}`"


def as_text(value: object) -> str:
    return "" if value is None else ("no", "yes")[value] if isinstance(value, bool) else str(value)


def drafted(before: Values, typed: Mapping[str, str]) -> tuple[Draft, list[str]]:
    """The draft, and the mistakes in what was typed. A blank is a key left out."""
    draft, mistakes = Draft(), []
    draft.values = {place: value for place, value in before.items() if place not in map(place_of, typed)}
    for key, text in typed.items():
        try:
            if text.strip():
                draft.give(key, text)
        except InputError as error:
            mistakes.append(str(error))
    return draft, mistakes or draft.contradictions()


def described(text: str, draft: Draft, is_new: bool, broker: str | None) -> tuple[str, Config]:
    """The whole file with the draft in it, if the service could start from that."""
    whole = with_new_press(text, draft, broker) if is_new else with_changed_press(text, draft)
    config = parse_config(whole)
    Routes(config.presses, [press.id for press in config.presses])
    return whole, config


def unfinished(draft: Draft, mistakes: Sequence[str]) -> Answer | None:
    if mistakes:
        return Answer("A value cannot be right", " ".join(map(sentence, mistakes)), "warning")
    if missing := [TITLES[key].partition(",")[0].lower() for key in draft.missing()]:
        return Answer("Enter the press's nameplate", f"Still needed: {', '.join(missing)}.")
    return None


def remarks(formats: Formats, survey: Survey) -> list[tuple[str, Tone]]:
    faults = sorted(survey.faults, key=lambda fault: not fault.serious)
    said: list[tuple[str, Tone]] = [(" ".join(survey.seen), "plain")] if survey.seen else []
    return said + [(formats.prose(fault.text), "urgent" if fault.serious else "warning") for fault in faults]


def abilities(formats: Formats, survey: Survey) -> Table:
    rows = []
    for (possible, reason), alike in groupby(survey.estimates, lambda each: (each.possible, each.reason)):
        names = [QUANTITIES[each.quantity].words if each.quantity in QUANTITIES else each.quantity for each in alike]
        verdict = ("Yes" if possible else "No") + (f"{',' if possible else ':'} {reason}" if reason else "")
        rows.append([sentence(", ".join(names))[:-1], formats.prose(verdict)])
    return Table([Column("Quantity"), Column("Can it be measured?")], rows)


def changes(before: Values, draft: Draft) -> Table:
    rows = [
        [".".join(place[1:]), as_text(before.get(place)) or None, as_text(draft.values.get(place)) or None]
        for place in changed_places(before, draft.values)
    ]
    return Table([Column("Key"), Column("Was"), Column("Becomes")], rows)


def ready(label: str, survey: Survey | None, is_new: bool) -> Answer:
    if survey is None:
        advice = "Upload a recording or listen to a topic, so that the values can be held against the press's signals."
        return Answer("Now check it against the signals" if is_new else f"Change what is wrong of {label}", advice)
    if contradicts(survey):
        return Answer(f"The signals do not fit {label} yet", "The checks below say what to mend.", "warning")
    notes = " Read the notes under the checks first." * bool(survey.faults)
    return Answer(f"{label} is ready to be saved", f"Nothing in its signals contradicts the description.{notes}")


def contradicts(survey: Survey) -> bool:
    return any(fault.serious or fault.doubtful for fault in survey.faults)


def reminders(press: PressConfig) -> list[str]:
    """What is left out, and what no sample can be relied on to show."""
    given, said = press.sensors.model_fields_set, []
    if press.brake and not press.limits.given(None):
        said.append("No limit is set, so no stop will be marked as over one.")
    if "top_count" not in given:
        said.append("The counter is taken to read 0 with the slide at the very top. If not, enter its count there.")
    if "counter_bits" not in given and not press.channels.crank_count.wraps_at:
        said.append("The counter is taken to have 32 bits. If it has fewer, say so under “How they are to be read”.")
    return said


def saved(label: str, running: bool) -> Answer:
    step = (
        "The service goes by the old description until you restart it"
        if running
        else "For live data, start the service"
    )
    return Answer(f"{label} is saved", f"The dashboard needs no restart. {step}:", "calm")


def run_command(path: Path, data: Path, other_broker: str | None) -> str:
    """`other_broker` is one that was listened to and that the description does not name."""
    more = ["--broker", other_broker] if other_broker else []
    return shlex.join(["presstwin", "run", "--config", str(path), "--data", str(data), *more])
