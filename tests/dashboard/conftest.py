"""One shop is worked out for all tests. Each test, or each served dashboard, gets a copy that it may change."""

import shutil

import pytest

from dashboard.plant import open_plant
from ingest.config import load_config
from tests.dashboard.browsers import chromium, watched_page
from tests.dashboard.shop import write_shop


@pytest.fixture(scope="session")
def original_shop(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    write_shop(folder)
    return folder


@pytest.fixture
def shop(original_shop, tmp_path):
    return shutil.copytree(original_shop, tmp_path / "shop")


@pytest.fixture
def plant(shop):
    with open_plant(load_config(shop / "plant.toml"), shop) as opened:
        yield opened


@pytest.fixture(scope="module")
def context():
    """Its pages share a cache, which halves the time that each takes to load."""
    with chromium() as browser:
        yield browser.new_context(viewport={"width": 1440, "height": 1200})


@pytest.fixture
def page(context):
    context.clear_cookies()
    with watched_page(context) as opened:
        yield opened
