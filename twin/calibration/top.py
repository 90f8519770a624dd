"""The top position, from where forming slows the flywheel.

Where the crank comes to rest is no guide, since that is the overrun to be measured. Forming ends shortly before the
bottom, by an angle that depends on the die, so this finds a gross error and not a fine one.
"""

import math

import numpy as np

from twin.calibration.bins import BINS_A_TURN, Bins
from twin.calibration.results import Estimate
from twin.description import Press

KEY = "sensors.top_count"
LEAD_DEG = (0.0, 12.0, 35.0)
"""From the end of the flywheel's fall in speed to the bottom: least, usual and most."""
LEAST_FALL = 0.015
REGAINED = 0.6
"""No flywheel wins back this share of its fall within an eighth of a turn, at any angle."""
FEWEST_STROKES = 3
BY_GAUGE = "Set it with a dial gauge on the slide"


def fit_top(press: Press, bins: Bins) -> Estimate:
    described, per_turn = press.sensors.top_count, press.sensors.crank_counts_per_turn
    if bins.top_lost:
        return Estimate(key=KEY, described=described, reason="the counter may have wrapped or been reset in a gap")
    # The mean change of speed at each angle, over all strokes.
    gain = np.diff(np.where(bins.engaged, bins.crank_rad_s, np.nan)) / press.synchronous_crank_rad_s
    seen = np.isfinite(gain)
    turns = (bins.crank_rad[1:] + bins.crank_rad[:-1])[seen] / (2 * math.tau)
    places = np.floor(turns * BINS_A_TURN).astype(int) % BINS_A_TURN
    passes = np.bincount(places, minlength=BINS_A_TURN)
    often = passes >= max(FEWEST_STROKES, passes.max() / 3)
    losses = np.where(often, -np.bincount(places, gain[seen], BINS_A_TURN) / np.maximum(passes, 1), 0)
    # The deepest fall within a quarter turn.
    span = BINS_A_TURN // 4
    falls = np.cumsum(np.lib.stride_tricks.sliding_window_view(np.tile(losses, 2), span)[:BINS_A_TURN], axis=1)
    start, length = np.unravel_index(falls.argmax(), falls.shape)
    if falls[start, length] < LEAST_FALL:
        reason = f"no forming load shows where the bottom is. {BY_GAUGE}"
        return Estimate(key=KEY, described=described, reason=reason)
    if falls[:, : span // 2].min() < -REGAINED * falls[start, length]:
        reason = (
            f"the count swings, as with backlash, a chain or a PLC's scan, which hides where forming ends. {BY_GAUGE}"
        )
        return Estimate(key=KEY, described=described, reason=reason)
    ends = start + 1 + int(np.argmax(falls[start] >= 0.9 * falls[start, length]))
    least_deg, usual_deg, most_deg = LEAD_DEG
    error_deg = math.remainder(ends * 360 / BINS_A_TURN + usual_deg - 180, 360)
    offsets_deg = error_deg + np.array([least_deg - usual_deg, 0, most_deg - usual_deg])
    low, value, high = np.round(described + offsets_deg / 360 * per_turn).tolist()
    return Estimate(
        key=KEY,
        described=described,
        value=value,
        low=low,
        high=high,
        change=not low <= described <= high,
        note=f"from where forming ends, which is too rough for an overrun. {BY_GAUGE}",
    )
