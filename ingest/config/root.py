"""The whole of plant.toml: one field for each top-level table."""

from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from ingest.config.alerts import AlertSettings
from ingest.config.hours import HolidayText, ShiftText, WorkingHours, read_holiday, read_shift
from ingest.config.influxdb import InfluxSettings
from ingest.config.mqtt import MqttSettings
from ingest.config.retention import Retention
from ingest.config.service import ServiceSettings
from ingest.config.source import PressConfig, Timezone
from twin.description import Section
from twin.errors import InputError


class Plant(Section):
    name: str | None = Field(None, max_length=200, description="the plant's name")
    site: str | None = Field(None, max_length=200, description="where the plant is")
    timezone: Timezone = Field("UTC", description='an IANA time zone, such as "Europe/Berlin"')
    units: Literal["mm", "inch"] = Field("mm", description="the units in which figures are shown")
    shift_hours: float = Field(8.0, gt=0, le=24, description="the length of a shift in hours")
    working_hours: list[ShiftText] = Field(
        ["00:00-24:00"], max_length=100, description='when presses must send data, as in ["Mon-Fri 06:00-22:00"]'
    )
    holidays: list[HolidayText] = Field([], max_length=1000, description='days off, as in ["12-25", "2027-03-26"]')
    simulated: bool = Field(False, description="true if the data is simulated, so that it is marked as such")

    @property
    def inches(self) -> bool:
        return self.units == "inch"


class Config(Section):
    presses: list[PressConfig] = Field(alias="press", min_length=1, description="one [[press]] table for each press")
    plant: Plant = Plant()
    mqtt: MqttSettings = MqttSettings()
    service: ServiceSettings = ServiceSettings()
    retention: Retention = Retention()
    alerts: AlertSettings = AlertSettings()
    influxdb: InfluxSettings = InfluxSettings()

    def model_post_init(self, _: object) -> None:
        self.presses[:] = [press.worded_in(self.plant.inches) for press in self.presses]

    def working_hours(self, press: PressConfig) -> WorkingHours:
        shifts = self.plant.working_hours if press.working_hours is None else press.working_hours
        holidays = self.plant.holidays if press.holidays is None else press.holidays
        zone = ZoneInfo(self.plant.timezone)
        return WorkingHours(zone, tuple(map(read_shift, shifts)), tuple(map(read_holiday, holidays)))

    def press(self, press_id: str | None = None) -> PressConfig:
        """The press with this id, or the only one if no id is given."""
        matches = [press for press in self.presses if press_id in (None, press.id)]
        if len(matches) == 1:
            return matches[0]
        ids = ", ".join(press.id for press in self.presses)
        cause = "several presses are described" if press_id is None else f"no press has the id {press_id!r}"
        raise InputError(f"{cause}. Choose one with --press: {ids}")
