"""How a press's data arrives: which channel is which signal, how times are written, how files are saved."""

import codecs
import re
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from ingest.config.hours import HolidayText, ShiftText
from ingest.config.plc import Plc
from twin.description import Press, Section
from twin.records import StopKind


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'{name!r} is no time zone. Give an IANA name, such as "Europe/Berlin" or "UTC"') from None
    return name


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'{name!r} is no text encoding. Try "utf-8", "utf-16", "cp1252" or "cp1251"') from None
    return codecs.lookup(name).name


_TOPIC_FILTER = r"((\+|[^/+#]*)/)*(\+|#|[^/+#]*)"
_SPARKPLUG_TOPIC = r"spBv1\.0/[^/+#]+/[^/#]+/[^/+#]+(/[^/+#]+)?"

Timezone = Annotated[str, AfterValidator(_known_zone)]
TimeUnit = Literal["s", "ms", "us", "ns", "min", "h", "excel", "filetime", "labview"]


class Channel(Section):
    """One signal's origin. The signal is `scale` x reading + `offset`, in `unit`."""

    source: str | None = Field(None, alias="from", min_length=1, description="the column, tag or JSON path")
    scale: float = Field(1.0, description="what a reading is multiplied by, such as amperes per volt")
    offset: float = Field(0.0, description="what is added after scaling")

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, given: object) -> object:
        return {"from": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _scales(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale = 0 would erase the signal. Remove it, or give the sensor's own factor")
        return self

    @property
    def rescaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0)


class SwitchedChannel(Channel):
    invert: bool = Field(False, description="true for a counter that counts down, or a valve signal that is low to run")
    threshold: float | None = Field(None, description="the level between low and high, after scale and offset")
    hysteresis: float = Field(0.0, ge=0, description="the width of the band around threshold in which nothing switches")
    on_change: bool = Field(False, description="true if a reading is sent at the moment of each change, not polled")


class CounterChannel(SwitchedChannel):
    kind: Literal["counter", "pulse_level", "pulse_time", "pulse_interval"] = Field(
        "counter", description="what the channel holds"
    )
    unit: Literal["count", "deg", "rad", "turn"] | None = Field(None, description="the unit after scale and offset")
    wraps_at: float | None = Field(
        None, gt=0, description="the reading at which the counter shows zero again, such as 4096 or 32767"
    )

    @model_validator(mode="after")
    def _one_meaning(self) -> Self:
        if (self.kind == "pulse_level") != (self.threshold is not None):
            raise ValueError('kind = "pulse_level" and threshold go together: give the level between slot and tooth')
        if self.kind != "counter" and (self.unit or self.wraps_at):
            raise ValueError('unit and wraps_at describe kind = "counter". Remove them for pulses')
        return self


class CurrentChannel(Channel):
    unit: Literal["A", "mA", "kA"] | None = Field(
        None, description="the unit after scale and offset; for a transformer's volts give scale in A per V"
    )
    waveform: bool = Field(False, description="true if the channel is the raw alternating current, not its RMS")
    # The default is whole cycles of both 50 and 60 Hz, and short beside the flywheel's recovery.
    rms_window_s: float = Field(
        0.1, ge=0.01, le=1, description="the time in seconds over which a waveform's RMS is taken"
    )


class PressureChannel(Channel):
    unit: Literal["MPa", "kPa", "Pa", "bar", "mbar", "psi", "kgf/cm2"] | None = Field(
        None, description="the unit of gauge pressure after scale and offset"
    )


class Channels(Section):
    crank_count: CounterChannel = CounterChannel()
    run: SwitchedChannel = SwitchedChannel()
    motor_current_a: CurrentChannel = CurrentChannel()
    flywheel_count: CounterChannel = CounterChannel()
    air_pressure_mpa: PressureChannel = PressureChannel()
    ignore: list[Literal["run", "motor_current_a", "flywheel_count", "air_pressure_mpa"]] = Field(
        [], description="signals that are not to be read, though a channel has their name"
    )


class TimeSettings(Section):
    source: str | None = Field(None, alias="from", min_length=1, description="the column that holds the time")
    unit: TimeUnit | None = Field(None, description="the unit of a time that is written as a number")
    date_order: Literal["day_first", "month_first"] | None = Field(None, description="how 01/02/2026 is read")
    timezone: Timezone | None = Field(None, description="the zone of this source's clock, if it is not the plant's")
    rate_hz: float | None = Field(None, gt=0, le=1e7, description="samples a second, for a file without times")


class FileSettings(Section):
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = Field(
        None, description='the text encoding, such as "cp1251"'
    )
    separator: Literal[",", ";", "\t", "|", " "] | None = Field(None, description="what stands between the cells")
    decimal: Literal[".", ","] | None = Field(None, description="the decimal mark")
    sheet: str | None = Field(None, description="the workbook's sheet, or the TDMS file's group")


class Gateway(Section):
    topic: str | list[str] | None = Field(None, description="the MQTT topic, or a list of them; + and # are wildcards")
    match: dict[str, str | int] = Field(
        {}, description='what marks this press\'s data on a shared topic, such as { press = "P7" }'
    )
    rate_hz: float | None = Field(None, ge=1, le=1e6, description="samples a second in a tag that holds a list")
    stamped: Literal["first", "last"] = Field("first", description="the sample of a list that its time belongs to")
    rebirth: bool = Field(True, description="false if a Sparkplug edge node must never be asked for a rebirth")

    @property
    def topics(self) -> list[str]:
        return [self.topic] if isinstance(self.topic, str) else self.topic or []

    @model_validator(mode="after")
    def _can_be_subscribed(self) -> Self:
        for topic in self.topics:
            if not (0 < len(topic) <= 1000 and topic.isprintable() and re.fullmatch(_TOPIC_FILTER, topic)):
                raise ValueError(f"{topic[:80]!r} is no MQTT topic. + stands for one whole level, and # for the rest")
            if topic.startswith("$share/"):
                raise ValueError("a shared subscription would split the press's samples. Give the topic itself")
            if topic.startswith("spBv1.0/") and (len(self.topics) > 1 or not re.fullmatch(_SPARKPLUG_TOPIC, topic)):
                raise ValueError(
                    'give one Sparkplug topic without wildcards: "spBv1.0/GROUP/DDATA/NODE/DEVICE" for a device, '
                    'or "spBv1.0/GROUP/NDATA/NODE" for the node\'s own metrics'
                )
        return self


class StopTimeChannel(Channel):
    unit: Literal["s", "ms", "us"] | None = Field(None, description="the unit after scale and offset")


class Reported(Section):
    """The tags of a PLC that measures each stop itself, and sends no samples."""

    stop_time_s: StopTimeChannel = StopTimeChannel()
    stop_angle_deg: Channel = Channel()
    overrun_deg: Channel = Channel()
    strokes: Channel = Channel()
    stop_number: Channel = Channel()
    kind: StopKind | None = Field(None, description="the kind of every stop that the PLC reports")
    cyclic: bool = Field(False, description="true if the latest stop's figures are sent again and again")


def named_tags(table: Channels | Reported) -> dict[str, str]:
    """Each role that has a `from`, with it."""
    ignored = table.ignore if isinstance(table, Channels) else ()
    return {
        role: each.source for role, each in table if isinstance(each, Channel) and each.source and role not in ignored
    }


class PressConfig(Press):
    """A press's description together with the settings of its data source."""

    channels: Channels = Channels()
    time: TimeSettings = TimeSettings()
    file: FileSettings = FileSettings()
    gateway: Gateway | None = None
    reported: Reported | None = None
    working_hours: list[ShiftText] | None = Field(None, max_length=100, description="shifts, in place of the plant's")
    holidays: list[HolidayText] | None = Field(None, max_length=1000, description="days off, in place of the plant's")
    plc: Plc | None = None

    @classmethod
    def _may_lack_machine(cls, table: dict[str, Any]) -> bool:
        plc = table.get("plc")
        return table.get("reported") is not None or (isinstance(plc, dict) and "capture" not in plc)

    @model_validator(mode="after")
    def _bridge_has_its_tags(self) -> Self:
        if not (plc := self.plc):
            return self
        if self.gateway:
            raise ValueError("the bridge publishes on the press's own topic. Remove [press.gateway] or [press.plc]")
        if bool(self.reported) == bool(plc.capture):
            raise ValueError("the bridge reads either [press.reported] or [press.plc.capture]. Give one of the two")
        tags = named_tags(self.reported or self.channels)
        if plc.capture:
            if "crank_count" not in tags:
                raise ValueError('a capture needs the crank. Under [press.channels] write crank_count = "TAG"')
            for tag in (plc.capture.counter, plc.capture.last_sample):
                plc.check_tag(tag)
        elif tags.keys() <= {"strokes", "stop_number"}:
            raise ValueError('the bridge has no figure to read. Under [press.reported] write stop_time_s = "TAG"')
        for tag in tags.values():
            plc.check_tag(tag, (plc.capture and plc.capture.samples) or 1)
        return self
