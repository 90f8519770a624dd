"""Buffers of samples around each stop give the stops of the whole recording."""

import pytest

from tests.gateways import plant
from tests.live import minute, undisturbed
from tests.plcs import Rig, buffers
from tests.service import PRESS_ID

pytestmark = pytest.mark.slow


def started(db, crank='"s=C"', rate_hz=1000):
    settings = f"""
    [press.channels]
    crank_count = {crank}
    run = "s=R"
    [press.plc]
    url = "opc.tcp://plc.example"
    capture = {{ counter = "s=N", last_sample = "s=L", rate_hz = {rate_hz} }}
    """
    return Rig(db, plant({PRESS_ID: settings}), N=0, L=0, C=[0] * 10, R=[False] * 10).run()


def play(rig, captured, before_each=lambda number: True):
    start_s = rig.unix_s
    for number, (last, counts, run) in enumerate(captured, 1):
        rig.run(start_s + last / 1000 - rig.unix_s)
        if before_each(number):
            rig.tags |= {"N": number, "L": last, "C": counts, "R": run}
    return rig.run(15)


def assert_the_recordings_stops(rig, expected=None):
    expected = expected or undisturbed().stops
    assert [(stop.kind, stop.exceeded) for stop in rig.stops()] == [(stop.kind, stop.exceeded) for stop in expected]
    for name in ("stop_time_s", "braking_angle_deg", "overrun_deg"):
        found, wanted = ([getattr(stop, name) or 0 for stop in stops] for stops in (rig.stops(), expected))
        assert found == pytest.approx(wanted, rel=0.005), name
    assert rig.causes() == ""


@pytest.mark.parametrize("length", [1000, 2000, 6000], ids=["the stop", "the stroke", "overlapping"])
def test_buffers_of_any_length_give_the_recordings_stops(db, length):
    rig = play(started(db), buffers(minute(), length))
    assert_the_recordings_stops(rig)
    assert set(rig.alerts()) == {"braking_angle_deg", "overrun_deg"}


def test_a_resolvers_angle_does_too(db):
    captured = [(last, [count % 4096 for count in counts], run) for last, counts, run in buffers(minute(), 2000)]
    assert_the_recordings_stops(play(started(db, '{ from = "s=C", wraps_at = 4096 }'), captured))


def test_a_restarted_bridge_repeats_no_stop_and_a_missed_one_is_told(db):
    rig = started(db)

    def before_each(number):
        if number == 3:
            rig.restart_bridge().run(0.6)
        return number != 6

    play(rig, buffers(minute(), 4500), before_each)
    assert_the_recordings_stops(rig, [stop for number, stop in enumerate(undisturbed().stops, 1) if number != 6])
    assert "counted 1 stop that" in rig.alerts()["stops_missed"].evidence


def test_a_stop_that_outlasts_its_buffer_is_not_given_a_time(db):
    rig = play(started(db), buffers(minute(), 2000, after=200))
    assert len(rig.stops()) > 5 and {stop.stop_time_s for stop in rig.stops()} == {None}
    assert rig.alerts()


def test_a_wrong_rate_is_told(db):
    rig, (_, counts, run) = started(db, rate_hz=2000), next(buffers(minute(), 2000))
    for number in range(1, 5):
        assert "plc_unread" not in rig.alerts()
        rig.run(61, N=number, L=61_000 * number, C=counts, R=run)
    assert "about 1000 samples a second" in rig.alerts()["plc_unread"].evidence


@pytest.mark.parametrize(("tags", "words"), [({"L": 0}, "the old number"), ({"R": [True] * 9}, "differ in length")])
def test_a_buffer_that_cannot_be_placed_is_told(db, tags, words):
    rig = started(db).run(15, **{"N": 1, "L": 10, "C": [5] * 10} | tags)
    assert words in rig.alerts()["plc_unread"].evidence
