"""The `[mqtt]` table of plant.toml."""

from typing import Literal

from pydantic import Field

from twin.description import Section

DEFAULT_BROKER = "mqtt://127.0.0.1:1883"


class MqttSettings(Section):
    broker: str = Field(DEFAULT_BROKER, description="mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")
    username: str | None = Field(None, description="the name to log in with")
    password_file: str | None = Field(None, description="the path of a file that holds the password")
    ca_file: str | None = Field(None, description="the path of the PEM certificate that signed the broker's")
    cert_file: str | None = Field(None, description="the path of this client's PEM certificate")
    key_file: str | None = Field(None, description="the path of this client's PEM key")
    protocol: Literal["auto", "5", "3.1.1"] = Field("auto", description="the MQTT version, in quotes")
    client_id: str | None = Field(
        None, min_length=1, max_length=200, description="the name under which the broker keeps the service's messages"
    )
    receive_maximum: int = Field(
        50_000, ge=1, le=65535, description="how many unacknowledged messages an MQTT 5 broker may send"
    )
    max_message_bytes: int = Field(16_000_000, ge=1000, le=256_000_000, description="the largest message in bytes")
    session_days: int = Field(30, ge=1, le=3650, description="the days for which a broker queues for an absent service")
