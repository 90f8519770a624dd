"""The plant and its presses, as plant.toml describes them."""

from pydantic import Field

from ingest.config import Config, PressConfig, load_config
from ingest.config import Plant as PlantSettings
from presstwin.api import arguments


class Press(PressConfig):
    """One [[press]] of plant.toml. Its keys are attributes, as in `press.brake.wear_limit_mm`."""

    plant: PlantSettings = Field(exclude=True)
    """The [plant] table, whose time zone and shift length hold for this press."""


class Plant:
    """A checked plant.toml: its `presses`, and all its tables in `config`."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.presses = [self._with_plant(press) for press in config.presses]

    def press(self, press_id: str | None = None) -> Press:
        """The press with this id, or the only one if no id is given."""
        return self._with_plant(self.config.press(press_id))

    def _with_plant(self, press: PressConfig) -> Press:
        plant = self.config.plant
        return Press.model_construct(press.model_fields_set, **dict(press), plant=plant).worded_in(plant.inches)

    def __repr__(self) -> str:
        return f"<Plant of {', '.join(press.id for press in self.presses)}>"


def load_plant(path: arguments.PathLike) -> Plant:
    """Read and check plant.toml. An InputError lists every mistake in it.

    >>> import presstwin
    >>> plant = presstwin.load_plant("examples/plant.toml")
    >>> plant.press("stamp-160").nominal_force_kn
    1600.0
    """
    return Plant(load_config(arguments.path("path", path)))


def checked_press(press: object) -> Press:
    return arguments.of_type("press", press, Press, 'one from load_plant("plant.toml").press("ID")')
