"""The survey of a file."""

from pathlib import Path

from ingest.channels.problems import Problems
from ingest.config.source import FileSettings, PressConfig, TimeSettings
from ingest.files import RawChannel, list_channels, open_recording
from ingest.files.stop_logs import FIGURES, QUANTITY_OF, roles_of
from ingest.onboarding.survey import raw
from ingest.onboarding.survey.abilities import abilities, reported_abilities, too_slow
from ingest.onboarding.survey.report import Fault, Survey, summary_of
from ingest.onboarding.survey.trial import MAX_SAMPLES, MEND_FIRST, start_of, try_twin
from twin.errors import InputError


def survey_file(
    path: Path,
    press: PressConfig | None = None,
    timezone: str = "UTC",
    settings: FileSettings | None = None,
    time: TimeSettings | None = None,
) -> Survey:
    """With a press, its own settings are used and the twin is tried. Only a file that is no table raises."""
    problems = Problems()
    if press:
        settings, time = press.file, press.time
    channels = list_channels(path, settings, time, timezone, MAX_SAMPLES, problems)
    survey = Survey(
        source=str(path),
        press=press.id if press else None,
        duration_s=raw.duration_s(channels),
        is_whole=all(channel.is_whole for channel in channels),
    )
    if press and (press.channels.crank_count.source or not _logged_figures(channels)):
        names = _described(survey, path, press, timezone)
    else:
        survey.faults += [Fault(str(problem)) for problem in problems]
        names = survey_undescribed(survey, channels)
    signals = {name: signal for signal, name in names.items()}
    survey.channels = [summary_of(channel, signals.get(channel.name)) for channel in channels]
    return survey


def survey_undescribed(survey: Survey, channels: list[RawChannel]) -> dict[str, str]:
    """Add what channels show without a plant.toml, and return the channel's name for each obvious signal."""
    if figures := _logged_figures(channels):
        survey.seen.append(
            "Each row is one stop: `presstwin import` stores a log of them, and [press.reported] reads a PLC's."
        )
        survey.estimates = reported_abilities(figures)
        return figures
    signals = raw.obvious_signals(channels)
    reasons = dict.fromkeys(channel.why_no_time for channel in channels if channel.why_no_time)
    survey.faults += [Fault(reason, serious=True) for reason in reasons]
    survey.faults += [*raw.mapping_faults(channels, signals), *raw.reading_faults(channels)]
    rate_hz = signals["crank_count"].rate_hz if "crank_count" in signals else None
    if slow := too_slow(rate_hz):
        survey.faults.append(Fault(slow))
    blocked = any(fault.serious for fault in survey.faults)
    survey.estimates = abilities(signals, rate_hz, blocked=MEND_FIRST if blocked else None)
    return {signal: channel.name for signal, channel in signals.items()}


def _logged_figures(channels: list[RawChannel]) -> dict[str, str]:
    """The channel for each quantity, if these are a stop's figures and no samples."""
    roles = roles_of([channel.name for channel in channels], {}, strict=False)
    if not roles.keys() & FIGURES or raw.obvious_signals(channels).get("crank_count"):
        return {}
    return {QUANTITY_OF[role]: name for role, name in roles.items() if role in QUANTITY_OF}


def _described(survey: Survey, path: Path, press: PressConfig, timezone: str) -> dict[str, str]:
    names: dict[str, str] = {}
    try:
        recording = open_recording(path, press, timezone)
        names = {signal: binding.name for signal, binding in recording.bindings.items()}
        block = start_of(recording)
    except InputError as error:
        survey.faults.append(Fault(str(error).removeprefix(f"{path}: "), serious=True))
        survey.estimates = abilities(["crank_count"], None, press, blocked=MEND_FIRST)
        return names
    survey.faults += [Fault(str(problem)) for problem in recording.problems]
    survey.duration_s = float(block.time_s[-1] - block.time_s[0])
    try_twin(survey, block, press)
    return names
