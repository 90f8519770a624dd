"""Stops, strokes, curves and states as rows, and back.

What queries need is in columns, and the rest is packed into `record`. Where `record` is text, release 0.1.0 wrote it,
and it is the whole record as JSON.
"""

import math
import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any, TypeVar

import msgspec
import numpy as np
from msgspec.structs import asdict

from ingest.store import packing
from twin.records import STOP_QUANTITIES, Stop, StopCurve, Stroke, TwinState

_R = TypeVar("_R", Stop, Stroke)
Row = Sequence[Any]

_COLUMNS = {Stop: ("at_s", "kind", "measured", "strokes", *STOP_QUANTITIES), Stroke: ("at_s", "number")}
STOP, STROKE = (", ".join([*names, "record"]) for names in _COLUMNS.values())
"""The columns to select or to insert."""
STROKE_NUMBER = "coalesce(number, json_extract(record, '$.number'))"

_CURVE_HEAD, _CURVE_SCALES = struct.Struct("<Bd"), np.array([[1e5], [1e2], [1e2]])
_STATE_FIELDS = [name for name in TwinState.__struct_fields__ if name not in ("at_s", "uncertainty")]
_of_state = attrgetter(*_STATE_FIELDS)


def row_of(record: Stop | Stroke) -> Row:
    fields = {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in asdict(record).items()
    }
    if isinstance(record, Stroke) and not record.exceeded:
        del fields["exceeded"]  # the usual shapes lack it
    columns = [fields.pop(name) for name in _COLUMNS[type(record)]]
    return [*columns, packing.pack(fields)]


def stop_of(row: Row) -> Stop:
    return _joined(Stop, row)


def stroke_of(row: Row) -> Stroke:
    return _joined(Stroke, row)


def stops_of(rows: Iterable[Row]) -> Iterator[Stop]:
    return map(stop_of, rows)


def pack_curve(curve: StopCurve) -> bytes:
    """As steps between whole numbers, which compress well, where that loses nothing. Otherwise as JSON."""
    lists = [curve.time_s, curve.angle_deg, curve.speed_rpm]
    if len(set(map(len, lists))) == 1 and (np.abs(table := np.array(lists, dtype=float)) < 1e4).all():
        whole = np.rint(table * _CURVE_SCALES)
        if (whole / _CURVE_SCALES == table).all():
            steps = np.diff(whole, prepend=0).astype("<i4").tobytes()
            return zlib.compress(_CURVE_HEAD.pack(0, curve.at_s) + steps, 1)
    return zlib.compress(msgspec.json.encode(curve), 1)


def curve_of(packed: bytes) -> StopCurve:
    data = zlib.decompress(packed)
    if data[0]:
        return msgspec.json.decode(data, type=StopCurve)
    whole = np.frombuffer(data, "<i4", offset=_CURVE_HEAD.size).reshape(3, -1).cumsum(axis=1)
    time_s, angle_deg, speed_rpm = (whole / _CURVE_SCALES).tolist()
    return StopCurve(at_s=_CURVE_HEAD.unpack_from(data)[1], time_s=time_s, angle_deg=angle_deg, speed_rpm=speed_rpm)


def pack_states(states: Sequence[TwinState]) -> bytes:
    """Their figures are kept to seven digits."""
    uncertain = sorted(set().union(*(state.uncertainty for state in states)))
    table = np.array([(*_of_state(state), *map(state.uncertainty.get, uncertain)) for state in states], dtype=float)
    with np.errstate(over="ignore"):
        figures = table.astype("<f4").tobytes()
    return msgspec.msgpack.encode(([state.at_s for state in states], _STATE_FIELDS, uncertain, figures))


def states_of(packed: bytes | str) -> list[TwinState]:
    if isinstance(packed, str):
        return msgspec.json.decode(packed, type=list[TwinState])
    times_s, names, uncertain, figures = msgspec.msgpack.decode(packed)
    states = []
    for at_s, row in zip(times_s, np.frombuffer(figures, "<f4").reshape(len(times_s), -1).tolist(), strict=True):
        fields: dict[str, Any] = {
            name: value if math.isfinite(value) else None for name, value in zip(names, row, strict=False)
        }
        sds = {name: sd for name, sd in zip(uncertain, row[len(names) :], strict=True) if math.isfinite(sd)}
        fields |= {"at_s": at_s, "uncertainty": sds, "run": None if fields["run"] is None else bool(fields["run"])}
        states.append(TwinState(**fields))
    return states


def _joined(kind: type[_R], row: Row) -> _R:
    columns = dict(zip(_COLUMNS[kind], row, strict=False))
    if isinstance(record := row[-1], str):
        count = "strokes" if kind is Stop else "number"  # It may have been corrected since.
        fields = msgspec.json.decode(record) | ({} if columns[count] is None else {count: columns[count]})
    else:
        fields = packing.unpack(record) | columns
    return msgspec.convert(fields, kind, strict=False)
