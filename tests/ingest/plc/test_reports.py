"""From a PLC's tags through the bridge to stops and alerts, on the test's clock."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.gateways.polls import stops_between
from ingest.plc.connection import Unreadable
from ingest.store.alerting import acknowledge
from tests.plcs import Rig
from twin.errors import InputError

UNCOUNTED = """
[[press]]
id = "p7"
limits = { stop_time_s = 0.25 }
plc = { url = "opc.tcp://plc.example" }
[press.reported]
stop_time_s = { from = "s=T", unit = "ms" }
"""
COUNTED = f'{UNCOUNTED}stop_number = "s=N"\n'


@pytest.fixture
def rig(db):
    return Rig(db, COUNTED, N=7, T=400).run()


def times_ms(rig):
    return [round(1000 * stop.stop_time_s) for stop in rig.run(3).stops("p7")]


def test_each_count_is_one_stop_and_the_one_at_the_start_is_none(rig):
    rig.run(N=8, T=170).run(30).run(3, N=9).run(N=10, T=300)
    assert times_ms(rig) == [170, 170, 300]
    assert (list(rig.alerts()), rig.causes(), rig.summary("p7").repeats) == (["stop_time_s"], "", 0)


def test_the_first_stop_of_a_plc_that_shows_zeros_counts(db):
    assert times_ms(Rig(db, COUNTED, N=0, T=0).run().run(N=1, T=170)) == [170]


@pytest.mark.parametrize(
    "steps",
    [
        [{"T": 300}, {}, {}, {"N": 8}],
        [{"N": 8}, {}, {}, {"T": 300}],
        [{"T": 0}, {}, {"N": 8}, {}, {}, {"T": 300}],
        [{"N": 8, "T": 20}, {"T": 220}, {"T": 300}],
    ],
    ids=["time first", "count first", "cleared at the start", "running timer"],
)
def test_tags_that_are_written_apart_are_one_stop(rig, steps):
    for tags in steps:
        rig.run(0.2, **tags)
    assert (times_ms(rig), list(rig.alerts())) == ([300], ["stop_time_s"])


def test_equal_stops_in_quick_succession_all_count(rig):
    for number in range(8, 28):
        rig.run(0.6, N=number, T=170)
    assert (times_ms(rig), rig.alerts()) == ([170] * 20, {})


def test_without_a_counter_a_stop_is_a_new_figure(db):
    rig = Rig(db, UNCOUNTED, T=150).run().run(T=170).run(20).run(T=0).run(T=172).run(T=170)
    assert (times_ms(rig), rig.alerts()) == ([170, 172, 170], {})


@pytest.mark.parametrize("restarts", [False, True], ids=["running", "restarted"])
def test_missed_stops_are_an_alert_until_it_is_acknowledged(rig, restarts):
    (rig.restart().restart_bridge() if restarts else rig).run(20, N=11, T=170)
    alert = rig.alerts()["stops_missed"]
    assert (times_ms(rig), alert.active, "counted 3 stops" in alert.evidence) == ([170], True, True)
    assert acknowledge(rig.db, alert.id, "Fitter").state == "closed"


def test_a_stop_that_is_counted_and_not_timed_is_missed(rig):
    assert (list(rig.run(3, N=8, T=0).alerts()), times_ms(rig)) == (["stops_missed"], [])


def test_restarts_and_redelivery_add_nothing(rig):
    rig.run(N=8, T=170).run(N=9, T=171).run(N=10, T=172)
    rig.restart().restart_bridge().round(list(rig.sent)).run(10)
    assert (times_ms(rig), rig.alerts()) == ([170, 171, 172], {})


def test_a_cleared_counter_is_no_stop_and_its_numbers_count_again(db):
    rig = Rig(db, COUNTED, N=0, T=0).run().run(N=1, T=170).run(N=2, T=171).run(3, N=0).run(N=1, T=170)
    assert (times_ms(rig), rig.alerts()) == ([170, 171, 170], {})


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        ({"T": Unreadable("'s=T' has the quality BadNoCommunication")}, "BadNoCommunication"),
        ({"N": InputError("cannot reach it")}, "cannot reach it"),
        ({"N": KeyError("surprise")}, "surprise"),
        ({"T": 170}, "but 's=N' did not"),
    ],
)
def test_a_lasting_fault_is_one_alert_that_clears_with_it(rig, tags, words):
    assert rig.run(5, **tags).alerts() == {}
    alerts = rig.run(25).alerts()
    assert (list(alerts), words in alerts["plc_unread"].evidence) == (["plc_unread"], True)
    rig.run(20, N=8, T=180)
    assert (times_ms(rig), [alert.active for alert in rig.alerts().values()]) == ([180], [False])


def test_a_tag_that_never_rests_is_told(rig):
    for time_ms in range(100):
        rig.run(0.2, T=time_ms + 1)
    assert ("change at every poll" in rig.alerts()["plc_unread"].evidence, rig.stops("p7")) == (True, [])


def test_an_idle_press_is_not_silent(db):
    assert Rig(db, f"{COUNTED}[alerts]\nsilent_s = 8", N=7, T=170).run(30).alerts() == {}


def test_a_plc_that_is_off_at_night_is_told_when_the_shift_begins(db):
    rig = Rig(db, f'{COUNTED}[plant]\nworking_hours = ["04:28-12:00"]', N=InputError("cannot reach it"), T=0)
    assert rig.run(60).alerts() == {}  # from 04:26:40
    assert list(rig.run(40).alerts()) == ["plc_unread"]


@given(st.sampled_from([8, 16, 32]), st.booleans(), st.integers(-5, 5), st.integers(0, 5))
def test_a_counter_is_followed_over_its_wrap(bits, signed, from_top, stops):
    def shown(count):
        return count % 2**bits - signed * 2 ** (bits - 1)

    assert stops_between(shown(from_top), shown(from_top + stops)) == stops
