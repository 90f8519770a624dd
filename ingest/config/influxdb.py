"""The `[influxdb]` table of plant.toml."""

from typing import Literal

from pydantic import Field

from twin.description import Section
from twin.units import DAY_S


class InfluxSettings(Section):
    url: str | None = Field(None, description="http://HOST:PORT or https://HOST:PORT")
    api: Literal["v2", "v1"] = Field("v2", description='"v2" for InfluxDB 2 and 3, "v1" for InfluxDB 1')
    bucket: str = Field("presstwin", min_length=1, max_length=200, description="the bucket, or the database")
    org: str = Field("presstwin", min_length=1, max_length=200, description="InfluxDB 2's organisation")
    username: str | None = Field(None, description="InfluxDB 1's user, whose password then stands for the token")
    token_file: str | None = Field(None, description="the path of a file that holds the token")
    ca_file: str | None = Field(None, description="the path of the PEM certificate that signed the server's")
    state_every_s: float = Field(1.0, ge=0, le=DAY_S, description="the seconds between the twin's states; 0 is none")
    backlog_mb: float = Field(1000.0, ge=0.01, le=1e6, description="how many MB may wait in the store during an outage")
