"""The frequency of a dying vibration in an encoder's readings.

The angle is fitted as a cubic, for the drive's own motion, plus one damped sine. Counting alone leaves an error within
half a count, and no sine in such an error is larger than 2 / pi counts: ringing has to stay above that.
"""

import math
from collections.abc import Callable

import numpy as np

from twin.records import Record
from twin.signals import Floats

TREND_TERMS = 4
COUNTING_SINE = 2 / math.pi  # counts
COUNTING_VARIANCE = 1 / 12  # counts²
FEWEST_CYCLES = 3
FEWEST_SAMPLES_PER_CYCLE = 4
FEWEST_SAMPLES, MOST_SAMPLES = 32, 200_000
MOST_MISFIT = 0.45  # counts, or...
MOST_MISFIT_SHARE = 0.3  # ...this share of the ringing
MOST_STEPS, SETTLED, NUDGE = 60, 1e-6, 1e-6
LEAST_DECAY = 0.2  # over the window. A vibration that keeps its size is forced, and says nothing about stiffness.


class Ringing(Record, frozen=True, kw_only=True):
    frequency_hz: float
    """The natural frequency, without damping's small part in what is seen."""
    uncertainty_hz: float
    """One standard deviation."""
    damping: float
    """As a share of critical damping."""
    amplitude_rad: float
    """At the window's start."""


def ringing_frequency(
    time_s: Floats, angle_rad: Floats, count_rad: float, lowest_hz: float = 0.0, highest_hz: float = math.inf
) -> Ringing | None:
    """None where no ringing stands out from the counting. `count_rad` is the angle of one count.

    The window should begin once the crank has engaged or come to rest, and end before the load or the next start.
    A frequency above half the sampling rate would be taken for its alias.
    """
    if not FEWEST_SAMPLES <= len(time_s) <= MOST_SAMPLES or not np.isfinite(time_s + angle_rad).all():
        return None
    window_s = float(time_s[-1] - time_s[0])
    if not (window_s > 0 and count_rad > 0):
        return None
    # From here on, time is in windows and angle in counts.
    time = (time_s - time_s[0]) / window_s
    trend = np.linalg.qr(np.vander(2 * time - 1, TREND_TERMS))[0]
    wobble = _without(trend, (angle_rad - angle_rad[0]) / count_rad)
    fewest = max(FEWEST_CYCLES, lowest_hz * window_s)
    most = min(len(time) / FEWEST_SAMPLES_PER_CYCLE, highest_hz * window_s)
    if np.ptp(wobble) < 2 * COUNTING_SINE or (guess := _strongest_cycles(time, wobble, fewest, most)) is None:
        return None

    def fit(unknowns: Floats) -> tuple[Floats, Floats]:
        waves = _without(trend, _waves(time, *unknowns))
        sizes = np.linalg.lstsq(waves, wobble, rcond=None)[0].astype(float)
        return wobble - waves @ sizes, sizes

    if (found := _least_squares(lambda unknowns: fit(unknowns)[0], np.array([guess, 2.0]))) is None:
        return None
    (cycles, decay), (misfit, sizes), jacobian = found[0].tolist(), fit(found[0]), found[1]
    if not (fewest <= cycles <= most and decay > LEAST_DECAY):
        return None
    amplitude = math.hypot(*sizes)
    if amplitude * math.exp(-decay * FEWEST_CYCLES / cycles) < COUNTING_SINE:
        return None
    if misfit.std() > max(MOST_MISFIT, MOST_MISFIT_SHARE * (wobble - misfit).std()):
        return None
    cycles_spread, decay_spread = _spreads(jacobian, misfit)
    if not decay > 3 * decay_spread:
        return None
    natural = math.hypot(cycles, decay / math.tau)
    return Ringing(
        frequency_hz=natural / window_s,
        uncertainty_hz=cycles_spread / window_s,
        damping=decay / math.tau / natural,
        amplitude_rad=amplitude * count_rad,
    )


def _least_squares(misfit_of: Callable[[Floats], Floats], unknowns: Floats) -> tuple[Floats, Floats] | None:
    """The unknowns and the Jacobian, by Levenberg and Marquardt. SciPy has the method, but is slow to import."""
    misfit, damping, jacobian = misfit_of(unknowns), 1e-3, None
    for _ in range(MOST_STEPS):
        if jacobian is None:
            jacobian = np.array([misfit_of(nudged) - misfit for nudged in unknowns + NUDGE * np.eye(2)]).T / NUDGE
        curvature, downhill = jacobian.T @ jacobian, -misfit @ jacobian
        step = np.linalg.solve(curvature + np.diag(damping * curvature.diagonal() + 1e-12), downhill)
        if step @ downhill <= SETTLED * (misfit @ misfit):
            return unknowns, jacobian
        trial = misfit_of(unknowns + step)
        if trial @ trial < misfit @ misfit:
            unknowns, misfit, damping, jacobian = unknowns + step, trial, damping / 10, None
        else:
            damping = max(10 * damping, 0.1)
    return None


def _without(trend: Floats, values: Floats) -> Floats:
    return values - trend @ (trend.T @ values)


def _waves(time: Floats, cycles: float, decay: float) -> Floats:
    # The fit may try a growing wave, which must not overflow.
    wave = np.exp((2j * math.pi * cycles - max(decay, -20.0)) * time)
    return np.column_stack([wave.real, wave.imag])


def _strongest_cycles(time: Floats, wobble: Floats, fewest: float, most: float) -> float | None:
    even = np.linspace(0, 1, len(time))
    size = 1 << (4 * len(time)).bit_length()
    # Ringing is at the window's start, so the end is faded out.
    spectrum = np.abs(np.fft.rfft(np.interp(even, time, wobble) * (1 - even), size))
    cycles = np.fft.rfftfreq(size, even[1])
    band = (cycles >= fewest) & (cycles <= most)
    return float(cycles[band][spectrum[band].argmax()]) if band.any() else None


def _spreads(jacobian: Floats, misfit: Floats) -> list[float]:
    """Standard deviations of both unknowns. Counting errors of a slow crank come in runs, so they tell less."""
    likeness = min(0.95, max(0.0, float(misfit[1:] @ misfit[:-1]) / (float(misfit @ misfit) + 1e-12)))
    variance = max(float(misfit.var()), COUNTING_VARIANCE) * (1 + likeness) / (1 - likeness)
    return [
        math.sqrt(variance * entry) if entry > 0 else math.inf
        for entry in np.linalg.pinv(jacobian.T @ jacobian).diagonal()
    ]
