import pytest

from ingest.store.database import open_store


@pytest.fixture
def db(tmp_path):
    with open_store(tmp_path, create=True) as db:
        yield db
