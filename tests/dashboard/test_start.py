"""What is ready by the time that the dashboard answers."""

import os

import pytest

from tests.dashboard.browsers import running_dashboard

pytestmark = pytest.mark.slow


def test_no_view_can_meet_a_library_that_is_half_imported(tmp_path):
    log = tmp_path / "imports.log"
    listing_imports = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    with log.open("w") as errors, running_dashboard(None, tmp_path, stderr=errors, env=listing_imports):
        finished = {line.rpartition("|")[2].strip() for line in log.read_text().splitlines()}
    assert {"pandas.core.api", "pandas.io.api", "sklearn.covariance._robust_covariance"} <= finished
    assert "WARNING" not in log.read_text()
