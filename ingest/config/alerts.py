"""The `[alerts]` table of plant.toml."""

from typing import Self

from pydantic import Field, model_validator

from twin.alerts.records import Severity
from twin.alerts.settings import AlertRules
from twin.description import Section


class NotifySettings(Section):
    """An Apprise URL holds its password, so plant.toml only says where to find it."""

    name: str = Field(pattern=r"^[\w.-]{1,40}$", description="1 to 40 letters, digits, dots or dashes, for the log")
    url_variable: str | None = Field(
        None, description="the name of the environment variable that holds the Apprise URL"
    )
    url_file: str | None = Field(None, description="the path of a file that holds the Apprise URL")
    severity: Severity = Field("warning", description="the least severity that is sent")
    presses: list[str] = Field(["*"], description='ids or patterns, as in ["hall1-*"]')

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.url_variable is None) == (self.url_file is None):
            raise ValueError("give either url_variable or url_file")
        # Not a pattern on the field, whose message would repeat what may be the URL itself.
        if self.url_variable is not None and not self.url_variable.isidentifier():
            raise ValueError("url_variable must be the name of an environment variable. Put the URL in that variable")
        return self


class AlertSettings(AlertRules):
    may_be_silent: list[str] = Field([], description="ids or patterns of presses whose silence is no cause for alarm")
    notify: list[NotifySettings] = Field([], max_length=50, description="one [[alerts.notify]] table for each address")

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({target.name for target in self.notify}) < len(self.notify):
            raise ValueError("two [[alerts.notify]] tables have the same name. Give each its own")
        return self
