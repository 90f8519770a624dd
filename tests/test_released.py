"""A program that was written against release 0.1.0 still finds what it imports.

Each line of released.txt is a module that the release offered to other packages, with its functions and classes.
"""

import importlib
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import ROOT
from twin.aliases import MOVED

RELEASED = [line.split() for line in Path(__file__).with_name("released.txt").read_text().splitlines()]

pytestmark = pytest.mark.filterwarnings("ignore:.* is now .*:DeprecationWarning")


def test_every_released_function_and_class_is_found():
    modules = {path: importlib.import_module(path) for path, *_ in RELEASED}
    assert [f"{path}:{name}" for path, *names in RELEASED for name in names if not hasattr(modules[path], name)] == []


def test_each_alias_leads_somewhere_and_hides_no_file():
    for old, new in MOVED.items():
        assert pkgutil.resolve_name(old if ":" in old else f"{old}:") and pkgutil.resolve_name(new)
        path = ROOT.joinpath(*old.split("."))
        assert not path.with_suffix(".py").exists() and not (path / "__init__.py").exists(), old


@pytest.mark.slow
def test_an_old_path_gives_the_same_objects_and_warns_at_the_callers_line():
    program = """
from ingest.alerts import stage
from ingest.outbox import stage as other
from ingest.health import HealthKeeper
from ingest.service.batch import *
import ingest.survey.file, ingest.onboarding.survey.file, ingest.store.batch, ingest.store.tracking
assert stage.AlertStage and other.OutboxStage and Stage is ingest.store.batch.Stage
assert HealthKeeper is ingest.store.tracking.PlantHealth
assert ingest.survey.file.survey_file is ingest.onboarding.survey.file.survey_file
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=ROOT, check=True)
    assert "<string>:2: DeprecationWarning: ingest.alerts.stage is now ingest.service.alerts" in done.stderr
    assert "<string>:4: DeprecationWarning: ingest.health.HealthKeeper is now ingest.store.tracking" in done.stderr


def test_what_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("ingest.survey.nothing")
    with pytest.raises(ImportError):
        from ingest.sheets import nothing  # noqa: F401
