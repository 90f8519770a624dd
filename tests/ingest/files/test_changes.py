"""Logs that have a row only at a change."""

import numpy as np
import pytest

from tests.sources import NAMES, assert_same, cells, csv_text, read
from twin.signals import Block

TIME_S = np.arange(3000) / 1000


def stroke(time_s=TIME_S):
    """At rest, then a second of running, a stop of 0.2 s, and rest again."""
    speed = np.interp(time_s, [0.5, 0.7, 1.5, 1.7], [0, 3400, 3400, 0])
    counts = np.floor(np.cumsum(speed) * (time_s[1] - time_s[0]))
    return Block(time_s, counts, ((time_s >= 0.48) & (time_s < 1.47)).astype(float), np.full(len(time_s), 10.0))


def changed(*columns):
    keep = np.any([np.diff(each, prepend=np.nan) != 0 for each in columns], axis=0)
    keep[-1] = True
    return keep


def changes_only(block):
    return block[changed(block.crank_count, block.run)]


@pytest.mark.parametrize("time_s", [TIME_S, TIME_S[::4], TIME_S[::10]], ids=["1 kHz", "250 Hz", "100 Hz"])
def test_the_rows_that_were_left_out_are_put_back(tmp_path, time_s):
    block, problems = read(tmp_path / "log", csv_text(cells(changes_only(stroke(time_s)))))
    assert_same(block, stroke(time_s))
    assert not problems


@pytest.mark.parametrize("layout", ["blank cells", "a row for each tag"])
def test_each_channel_may_have_its_own_changes(tmp_path, layout):
    whole = stroke()
    own = {"run": changed(whole.run), "crank_count": changed(whole.crank_count)}
    rows = [
        [f"{TIME_S[row]:.3f}", *(f"{getattr(whole, name)[row]:.0f}" if own[name][row] else "" for name in own)]
        for row in np.flatnonzero(own["run"] | own["crank_count"])
    ]
    tagged = [[row[0], name, cell] for row in rows for name, cell in zip(own, row[1:], strict=True) if cell]
    text = csv_text(rows, NAMES[:3]) if layout == "blank cells" else csv_text(tagged, ["time", "tag", "value"])
    assert_same(read(tmp_path / "log", text)[0], Block(TIME_S, whole.crank_count, whole.run))


def test_rows_that_were_lost_during_a_stop_stay_a_gap(tmp_path):
    logged = changes_only(stroke())
    block, _ = read(tmp_path / "log", csv_text(cells(logged[(logged.time_s < 1.55) | (logged.time_s > 1.65)])))
    assert not ((block.time_s > 1.55) & (block.time_s < 1.65)).any()


@pytest.mark.parametrize("noise", [0, 0.5])
def test_a_cyclic_logs_gap_at_rest_stays_a_gap(tmp_path, noise):
    whole = stroke()
    whole.motor_current_a[::2] += noise
    logged = whole[(TIME_S < 2) | (TIME_S > 2.5)]
    assert_same(read(tmp_path / "log", csv_text(cells(logged)))[0], logged)


def test_of_a_nights_rest_only_the_ends_are_put_back(tmp_path):
    logged = changes_only(stroke())
    logged.time_s[-1] = 50_000
    block, _ = read(tmp_path / "log", csv_text(cells(logged)))
    (gap,) = np.flatnonzero(np.diff(block.time_s) > 0.0011)
    assert block.time_s[[gap, gap + 1, -1]] == pytest.approx([31.7, 49_999, 50_000], abs=0.05)


def test_a_long_log_is_filled_across_its_chunks(tmp_path):
    one, times = stroke(), 20
    counts = np.concatenate([one.crank_count + turn * one.crank_count[-1] for turn in range(times)]) % 2**16
    whole = Block(np.arange(3000 * times) / 1000, counts, np.tile(one.run, times), np.tile(one.motor_current_a, times))
    assert_same(read(tmp_path / "log", csv_text(cells(changes_only(whole))))[0], whole)
