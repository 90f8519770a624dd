"""The paths and names of release 0.1.0 that have moved. They still work, with a DeprecationWarning.

The table covers every package of the product, and stands here because all of them import `twin`.
"""

import importlib.util
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

MOVED = {
    # Packages and modules. A module that is not listed went with its package.
    "dashboard.wording.quantities": "twin.quantities",
    "ingest.alerts": "ingest.delivery.notifications",
    "ingest.alerts.settings": "ingest.config.alerts",
    "ingest.alerts.stage": "ingest.service.alerts",
    "ingest.analysis": "ingest.onboarding.analysis",
    "ingest.csv_writer": "ingest.files.csv_writer",
    "ingest.demo": "presstwin.demo",
    "ingest.encoding": "ingest.config.encoding",
    "ingest.fleet": "ingest.store.fleet",
    "ingest.health": "ingest.store.tracking",
    "ingest.health.feed": "ingest.store.tracking.records",
    "ingest.health.follower": "ingest.store.tracking.press",
    "ingest.health.keeper": "ingest.store.tracking.plant",
    "ingest.history": "ingest.onboarding.history",
    "ingest.history.stop_logs": "ingest.files.stop_logs",
    "ingest.influx": "ingest.delivery.influx",
    "ingest.influx.settings": "ingest.config.influxdb",
    "ingest.mqtt.settings": "ingest.config.mqtt",
    "ingest.outbox": "ingest.delivery",
    "ingest.outbox.stage": "ingest.delivery.queues",
    "ingest.patterns": "ingest.config.patterns",
    "ingest.problems": "ingest.channels.problems",
    "ingest.secrets": "ingest.config.secrets",
    "ingest.service.batch": "ingest.store.batch",
    "ingest.service.fingerprints": "ingest.channels.fingerprints",
    "ingest.service.presence": "ingest.store.presence",
    "ingest.service.sequencer": "ingest.channels.released",
    "ingest.service.settings": "ingest.config.service",
    "ingest.setup": "ingest.onboarding.drafting",
    "ingest.sheets": "ingest.files.series",
    "ingest.simulated": "presstwin.simulated",
    "ingest.store.settings": "ingest.config.retention",
    "ingest.survey": "ingest.onboarding.survey",
    "ingest.train_file": "ingest.config.train",
    "twin.health.drift": "twin.health.start_up",
    "twin.health.robust": "twin.robust",
    "twin.health.work": "twin.health.recent_work",
    "twin.history": "presstwin.demo.past",
    "twin.kalman.compiling": "twin.compiling",
    # Single names.
    "dashboard.answers.compare:quantity": "twin.quantities:QUANTITIES.__getitem__",
    "dashboard.answers.press:OF_THE_BRAKE": "twin.quantities:OF_THE_BRAKE",
    "dashboard.answers.what_if:SHOWN": "twin.quantities:FORESEEN",
    "ingest.health:HealthKeeper": "ingest.store.tracking:PlantHealth",
    "ingest.health.follower:Follower": "ingest.store.tracking.press:StoredTracker",
    "ingest.health.keeper:HealthKeeper": "ingest.store.tracking:PlantHealth",
    "twin.health.drift:DAY_S": "twin.units:DAY_S",
    "twin.health.drift:PER": "twin.health.slow_filter:PER",
    "ingest.service.fingerprints:sample_digest": "ingest.channels.released:sample_digest",
    "ingest.service.pipeline:refusal": "ingest.store.refusals:refusal",
    "twin.physics.latch:jamming_angle_rad": "twin.description.wedge:jamming_angle_rad",
    "twin.whatif.outcome:OF_THE_STOP": "twin.quantities:STOP_SIZES",
}
_LOST_A_NAME = {old.partition(":")[0] for old in MOVED if ":" in old}


def _new_path(module: str) -> str | None:
    package, _, name = module.rpartition(".")
    if module in MOVED or not package:
        return MOVED.get(module)
    moved_to = _new_path(package)
    return moved_to and f"{moved_to}.{name}"


def _warn(old: str, new: str) -> None:
    warnings.warn(f"{old} is now {new}".replace(":", "."), DeprecationWarning, stacklevel=3)


class _Forwarding(ModuleType):
    """A module that looks for what it lacks in the table, and then at its new path."""

    def __getattr__(self, name: str) -> object:
        old, path = f"{self.__name__}:{name}", _new_path(self.__name__)
        if old in MOVED:
            _warn(old, MOVED[old])
            return pkgutil.resolve_name(MOVED[old])
        if path is None or f"{self.__name__}.{name}" in MOVED or name == "__path__":
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        module = importlib.import_module(path)
        if name == "__all__":
            return getattr(module, name, [each for each in vars(module) if not each.startswith("_")])
        return getattr(module, name)


class _InPlace(SourceFileLoader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Forwarding(spec.name)


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if new := _new_path(name):
            found = importlib.util.find_spec(new)
            return found and ModuleSpec(name, self, is_package=found.submodule_search_locations is not None)
        spec = PathFinder.find_spec(name, path) if name in _LOST_A_NAME else None
        if spec and spec.origin:
            spec.loader = _InPlace(name, spec.origin)
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Forwarding(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        _warn(module.__name__, str(_new_path(module.__name__)))


def install() -> None:
    sys.meta_path.insert(0, _OldPaths())
