"""A short form of benchmarks/soak.py."""

import resource

import pytest

from tests.soak import OF_A_STREAM, OF_THE_PLANT, soak


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="another process's file size limit cannot be set here")
def test_mixed_faults_leave_the_stops_strokes_and_alerts_of_an_undisturbed_stream():
    done, differences = soak(faults=68, seed=1)
    assert set(done) == {*OF_A_STREAM, *OF_THE_PLANT}
    assert differences == []
