"""The `[service]` table of plant.toml."""

from pydantic import Field

from twin.description import Section


class ServiceSettings(Section):
    reorder_window_s: float = Field(2.0, ge=0.1, le=600, description="the seconds to wait for a missing block")
    state_every_s: float = Field(0.1, ge=0.005, le=60, description="the seconds between states kept for the live view")
    save_every_s: float = Field(
        10.0, ge=0, le=20, description="the most seconds that results within their limits wait for the store"
    )
    metrics_port: int | None = Field(None, ge=1, le=65535, description="the port at which Prometheus finds the metrics")
    metrics_host: str = Field("127.0.0.1", min_length=1, description="the address at which the metrics are served")
    heartbeat_url_file: str | None = Field(None, description="the path of a file that holds the heartbeat URL")
    heartbeat_every_s: float = Field(60.0, ge=1, le=86_400, description="the seconds between calls of that URL")
