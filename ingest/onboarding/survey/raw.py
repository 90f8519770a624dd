"""What channels show before they are mapped: which is obviously which signal, and what needs a setting."""

from collections.abc import Iterator, Sequence

import numpy as np

from ingest.channels import bind
from ingest.channels.names import AMPERES, listed, obvious, plain_unit
from ingest.channels.usual_names import SIGNALS
from ingest.config.source import Channels
from ingest.files import RawChannel
from ingest.onboarding.survey.report import Fault
from ingest.onboarding.survey.shapes import shape_of
from twin.errors import InputError
from twin.signals import CHANNELS

GAP_STEPS = 5
_LOOKS = {
    "crank_count": ("counter",),
    "run": ("switch", "two_levels"),
    "motor_current_a": ("waveform", "varying"),
}


def obvious_signals(channels: Sequence[RawChannel]) -> dict[str, RawChannel]:
    """By signal. One that several channels could be is left out."""
    by_name, units = {each.name: each for each in channels}, {each.name: each.unit for each in channels}
    found = {signal: obvious(SIGNALS[signal], by_name, units) for signal in CHANNELS}
    return {signal: by_name[names[0]] for signal, names in found.items() if len(names) == 1}


def candidates(signal: str, channels: Sequence[RawChannel]) -> list[str]:
    """The channels whose readings look as this signal's do."""
    if signal == "motor_current_a":
        channels = [each for each in channels if plain_unit(each.unit) in AMPERES or shape_of(each).kind == "waveform"]
    return [channel.name for channel in channels if shape_of(channel).kind in _LOOKS.get(signal, ())]


def mapping_faults(channels: Sequence[RawChannel], signals: dict[str, RawChannel]) -> Iterator[Fault]:
    """What a plant.toml without [press.channels] would trip on."""
    free = [channel for channel in channels if all(channel is not each for each in signals.values())]
    for signal in _LOOKS:
        if signal not in signals:
            fitting = candidates(signal, free)
            hint = f"By its readings it may be {listed(fitting[:6])}. " if fitting else ""
            text = f'no channel is named {signal}. {hint}Under [press.channels] write {signal} = "NAME"'
            if fitting or signal == "crank_count":
                yield Fault(text, serious=signal == "crank_count")
    if "crank_count" in signals:
        try:
            bind(Channels(), [each.name for each in channels], {each.name: each.unit for each in channels})
        except InputError as error:
            yield Fault(str(error), serious=True)
    for signal, channel in signals.items():
        shape = shape_of(channel)
        if signal == "run" and shape.levels:
            yield Fault(f"run is a level. Give threshold = {sum(shape.levels) / 2:.3g} in channels.run", serious=True)
        elif signal == "motor_current_a" and shape.kind == "waveform":
            yield Fault(f"the current is a raw waveform. Give waveform = true in channels.{signal}", serious=True)
        elif signal.endswith("count") and shape.falls:
            yield Fault(f"{channel.name!r} counts down. Give invert = true in channels.{signal}", serious=True)
        elif shape.kind in ("constant", "empty"):
            yield Fault(f"{channel.name!r} never changes. Check the sensor, or record while the press works")


def reading_faults(channels: Sequence[RawChannel]) -> Iterator[Fault]:
    for channel in channels:
        if channel.unreadable and len(channel.values):
            yield Fault(f"{channel.unreadable} cells of {channel.name!r} are no numbers")
    if not channels:
        return
    fullest = max(channels, key=lambda channel: len(channel.values))
    time_s = fullest.time_s
    if time_s is None or len(time_s) < 3:
        return
    steps_s = np.diff(time_s)
    usual_s = float(np.median(steps_s))
    if back := np.count_nonzero(steps_s < 0):
        yield Fault(f"the time goes back {back} times, by up to {-steps_s.min():.3g} s")
    if repeats := np.count_nonzero(steps_s == 0):
        mend = ". Give the times more decimals, or for evenly spaced rows give rate_hz under [press.time]"
        yield Fault(f"{repeats} readings repeat the time before them{mend * (usual_s == 0)}", serious=usual_s == 0)
    if usual_s > 0 and (gaps := np.count_nonzero(steps_s > GAP_STEPS * usual_s)):
        in_step = [each.values for each in channels if len(each.values) == len(fullest.values)]
        on_change = (np.diff(in_step) != 0).any(axis=0).mean() > 0.999
        hint = ". If the logger writes only changes, those in which the crank rests are filled in" * bool(on_change)
        yield Fault(f"{gaps} gaps, the longest of {steps_s.max():.3g} s{hint}")


def duration_s(channels: Sequence[RawChannel]) -> float | None:
    spans_s = [float(np.ptp(each.time_s)) for each in channels if each.time_s is not None and len(each.time_s)]
    return max(spans_s, default=None)
