import pytest

from ingest.store import writing
from ingest.store.database import open_store, transaction
from tests.ingest.store.tracking.stored import PRESS


@pytest.fixture
def db(tmp_path):
    with open_store(tmp_path, create=True) as db:
        db.execute("PRAGMA synchronous = OFF")
        with transaction(db):
            writing.register_press(db, PRESS, simulated=True)
        yield db
