"""What a sample file proves about its channels. Which channel is which, and run's polarity, are never guessed."""

from collections import Counter
from collections.abc import Mapping, Sequence

from ingest.channels.names import find, find_one
from ingest.files import RawChannel
from ingest.onboarding.drafting.draft import Draft, place_of
from ingest.onboarding.survey.raw import candidates, obvious_signals
from ingest.onboarding.survey.shapes import shape_of
from twin.errors import InputError
from twin.signals import CHANNELS

HYSTERESIS_SHARE = 0.2


def mapped(draft: Draft, channels: Sequence[RawChannel]) -> dict[str, RawChannel]:
    """By signal: the channels that were named, and those whose own names are obvious."""
    by_name = {channel.name: channel for channel in channels}
    given = {
        signal: by_name[find_one(str(name), by_name, f"the sample's channel for {signal},")]
        for signal in CHANNELS
        if (name := draft.get(f"channels.{signal}.from"))
    }
    taken = {channel.name for channel in given.values()}
    return obvious_signals([channel for channel in channels if channel.name not in taken]) | given


def unmapped(draft: Draft, channels: Sequence[RawChannel]) -> dict[str, list[str]]:
    """The signals without a channel, each with the free channels that look like it."""
    signals = mapped(draft, channels)
    taken = {channel.name for channel in signals.values()}
    free = [channel for channel in channels if channel.name not in taken]
    return {signal: candidates(signal, free) for signal in CHANNELS if signal not in signals and free}


def take_sample(draft: Draft, channels: Sequence[RawChannel]) -> None:
    for signal, channel in mapped(draft, channels).items():
        draft.observe(f"channels.{signal}.from", channel.name, "known by its name")
        _observe(draft, signal, channel)
    for signal, fitting in unmapped(draft, channels).items():
        if fitting or signal == "crank_count":
            names = fitting or [channel.name for channel in channels]
            draft.notes[place_of(f"channels.{signal}")] = f"Is it one of these? {', '.join(map(repr, names[:10]))}"
    if reason := next((channel.why_no_time for channel in channels if channel.why_no_time), None):
        draft.notes[place_of("time")] = f"In the sample, {reason}"


def _observe(draft: Draft, signal: str, channel: RawChannel) -> None:
    table, shape = f"channels.{signal}", shape_of(channel)
    as_read = draft.get(f"{table}.scale") is None and draft.get(f"{table}.offset") is None
    if signal == "run" and shape.levels and as_read:
        low, high = shape.levels
        draft.observe(
            f"{table}.threshold", float(f"{(low + high) / 2:.4g}"), f"the sample reads {low:.3g} or {high:.3g}"
        )
        draft.observe(f"{table}.hysteresis", float(f"{HYSTERESIS_SHARE * (high - low):.2g}"), "a fifth of that step")
    if signal == "motor_current_a" and shape.kind == "waveform":
        draft.observe(f"{table}.waveform", True, f"the sample is {shape.text}")
    if signal.endswith("count") and shape.falls and as_read:
        draft.observe(f"{table}.invert", True, "it counts down in the sample")
    # Narrower spans are those of counters that begin anew every turn, which need no setting.
    if signal == "crank_count" and (shape.counter_bits or 0) >= 16 and as_read:
        draft.observe("sensors.counter_bits", shape.counter_bits or 32, f"in the sample it {shape.text}")


def suggested(draft: Draft, channels: Sequence[RawChannel]) -> dict[str, str]:
    """By signal, the channel that the draft would read of this sample, which may lack one that it names."""
    names, ignored = [channel.name for channel in channels], _ignored(draft)
    found = {signal: channel.name for signal, channel in obvious_signals(channels).items() if signal not in ignored}
    for signal in CHANNELS:
        if source := draft.get(f"channels.{signal}.from"):
            found.pop(signal, None)
            if name := next(iter(find(str(source), names)), None):
                found[signal] = name
    return found


def _ignored(draft: Draft) -> list[str]:
    ignored = draft.get("channels.ignore")
    return ignored if isinstance(ignored, list) else []


def take_choices(draft: Draft, channels: Sequence[RawChannel], chosen: Mapping[str, str | None]) -> None:
    """`chosen` has each signal's channel, or None to do without. A name that is obvious anyway is not written, so that
    files and topics with other obvious names are read too."""
    if twice := [name for name, count in Counter(filter(None, chosen.values())).items() if count > 1]:
        raise InputError(f"the channel {twice[0][:60]!r} is chosen for two signals. Choose it for one")
    if not chosen.get("crank_count"):
        raise InputError("choose the channel of the crank's encoder")
    found, ignored = suggested(draft, channels), _ignored(draft)
    ignored = [each for each in dict.fromkeys([*ignored, *found]) if not chosen.get(each)]
    draft.values.pop(place_of("channels.ignore"), None)
    if ignored:
        draft.values[place_of("channels.ignore")] = ignored
    for signal, name in chosen.items():
        if name != found.get(signal):
            draft.values.pop(place_of(f"channels.{signal}.from"), None)
            if name:
                draft.give(f"channels.{signal}.from", name)
    for channel in channels:
        for signal in (signal for signal, name in chosen.items() if name == channel.name):
            _observe(draft, signal, channel)
