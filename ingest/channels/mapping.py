"""Decides which of a source's channels is which signal, and in what unit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ingest.channels.names import AMPERES, MEGAPASCALS, TURNS, find_one, listed, obvious, stated_unit
from ingest.channels.usual_names import SIGNALS as OBVIOUS
from ingest.config.source import Channels, CounterChannel
from twin.errors import InputError
from twin.signals import CHANNELS

_UNITS: dict[str, Mapping[str, float]] = {
    "crank_count": {"count": 1.0, **TURNS},
    "flywheel_count": {"count": 1.0, **TURNS},
    "motor_current_a": AMPERES,
    "air_pressure_mpa": MEGAPASCALS,
}


@dataclass(frozen=True)
class Binding:
    """The channel that carries a signal, and its unit after scale and offset."""

    name: str
    unit: str


def bind(channels: Channels, names: Iterable[str], units: Mapping[str, str | None] | None = None) -> dict[str, Binding]:
    """The signals found among `names`. `units` are those that the source states apart from the names."""
    names, units = list(names), units or {}
    given = {
        signal: find_one(source, names, f"channels.{signal}:")
        for signal in CHANNELS
        if signal not in channels.ignore and (source := getattr(channels, signal).source)
    }
    free = [name for name in names if name not in given.values()]
    bindings = {}
    for signal in CHANNELS:
        if signal in channels.ignore:
            continue
        if name := given.get(signal) or obvious_channel(signal, free, units):
            bindings[signal] = Binding(name, _unit(signal, name, channels, stated_unit(name, units.get(name))))
        elif signal == "crank_count" or getattr(channels, signal).model_fields_set:
            raise InputError(
                f'no channel is named {signal}. Under [press.channels] write {signal} = "NAME", or from = "NAME" '
                f"in its table, with one of: {listed(names)}"
            )
    return bindings


def obvious_channel(signal: str, names: list[str], units: Mapping[str, str | None]) -> str | None:
    """The channel whose name leaves no doubt that it is this signal."""
    found = obvious(OBVIOUS[signal], names, units)
    if len(found) > 1:
        raise InputError(f'{listed(found)} could each be {signal}. Under [press.channels] write {signal} = "NAME"')
    return found[0] if found else None


def _unit(signal: str, name: str, channels: Channels, stated: str | None) -> str:
    channel = getattr(channels, signal)
    if signal == "run" or (isinstance(channel, CounterChannel) and channel.kind != "counter"):
        return ""
    if channel.unit:
        return str(channel.unit).lower()
    known = _UNITS[signal]
    if channel.scale == 1 and stated in known:
        return str(stated)
    if channel.scale == 1 and stated is not None:
        pulses = ', or kind = "pulse_level" and threshold for a slot disc' if signal.endswith("count") else ""
        raise InputError(
            f"{name!r} is in {stated!r}, which is no unit of {signal}. In channels.{signal} give scale and unit{pulses}"
        )
    if channel.scale == 1 and "angle" in name.lower():
        raise InputError(f'{name!r} is an angle without a unit. In channels.{signal} give unit = "deg" or "rad"')
    return next(iter(known))
