import logging
from types import SimpleNamespace

from ingest.service.lag import LOOK_EVERY_S, LagWatch
from ingest.store.batch import Batch

NOW_S = 1.8e9


def told(caplog, *rounds):
    """The first words of what is logged, given the lag of each press in each round."""
    caplog.set_level(logging.INFO, "presstwin")
    watch = LagWatch()
    for number, lags_s in enumerate(rounds):
        batch = Batch(NOW_S + number * LOOK_EVERY_S, True)
        for press, lag_s in enumerate(lags_s):
            batch.updates.append(
                SimpleNamespace(press=SimpleNamespace(id=str(press)), samples=250, last_sample_s=batch.now_s - lag_s)
            )
        watch.watch(batch)
    return [" ".join(message.split()[:3]) for message in caplog.messages]


def test_a_growing_lag_is_told_at_each_doubling_and_its_end_once(caplog):
    rounds = [[lag_s] for lag_s in (0.2, 6, 9, 13, 20, 4, 0.3, 0.3)]
    assert told(caplog, *rounds) == ["6 s behind", "13 s behind", "caught up with"]


def test_one_wrong_clock_is_no_lag_of_the_service(caplog):
    assert told(caplog, [0.2, 3600, 0.3], [0.2, 3600]) == []


def test_a_time_scale_of_the_source_s_own_has_no_lag(caplog):
    assert told(caplog, [NOW_S - 100]) == []
