"""ProgPy set to the same task: its Kalman filter over level and pace, then its Monte Carlo predictor.

ProgPy is a toolkit, so the model is ours: the pace wanders by 30 % over the record, and grows with the wear as it
did in the median earlier life. Another model may do better.
"""

import math

import numpy as np
from progpy import LinearModel
from progpy.predictors import MonteCarlo
from progpy.state_estimators import KalmanFilter
from progpy.uncertain_data import MultivariateNormalDist

from twin.forecast.readings import lives_in
from twin.signals import Floats

SAMPLES = 30
STEPS = 15
HORIZON = 10


def progpy_forecast(
    series: tuple[Floats, Floats], limit: float, history: list[tuple[Floats, Floats]]
) -> tuple[float, float, float]:
    readings = lives_in(*series, limit, falling=False)[-1]  # strays are taken out for ProgPy too
    span, scale = readings.x[-1] - readings.x[0], readings.first_gap
    x, gap = (readings.x - readings.x[0]) / span, readings.gap / scale
    x = np.round(x * 2**30) / 2**30  # ProgPy adds its steps up, and takes one too many after a rounding error
    growth = scale * float(np.median([_growth(*life, limit) for life in history])) if history else 0.0
    pace = max(abs(gap[0] - gap[-1]), 0.01)
    noise = max(readings.noise / scale, 0.002)

    class Wear(LinearModel):
        inputs: list[str] = []
        states, outputs, events = ["gap", "pace"], ["gap"], ["limit"]
        A, C, F = np.array([[0.0, -1.0], [0.0, 0.0]]), np.array([[1.0, 0.0]]), np.array([[1.0, 0.0]])
        default_parameters = {"x0": {"gap": gap[0], "pace": pace}, "process_noise": 0}

    class BendingWear(Wear):
        def dx(self, state, load):  # type: ignore[no-untyped-def]
            return self.StateContainer({"gap": -state["pace"], "pace": growth * min(state["pace"], 50) ** 2})

    model = Wear()
    start = MultivariateNormalDist(model.states, np.array([gap[0], pace]), np.diag([noise**2, pace**2]))
    wander = np.diag([1e-12, (0.3 * pace) ** 2 / len(x)])
    kalman = KalmanFilter(model, start, t0=0.0, Q=wander, R=np.array([[noise**2]]))
    for at, reading in zip(x[1:], gap[1:], strict=True):
        kalman.estimate(at, model.InputContainer({}), model.OutputContainer({"gap": reading}))

    now = kalman.x.mean
    step = float(np.clip(now["gap"] / max(now["pace"], 1e-3), 0.05, HORIZON)) / STEPS / (1 + max(growth, 0))
    np.random.seed(0)
    ahead = BendingWear(process_noise={"gap": 0, "pace": 0.3 * pace / math.sqrt(step)})
    got = MonteCarlo(ahead).predict(kalman.x, n_samples=SAMPLES, dt=step, horizon=min(HORIZON, 8 * STEPS * step))
    ends = sorted(math.inf if end is None else (end - step / 2) * span for end in got.time_of_event.key("limit"))
    p10, p50, p90 = (ends[int(share * SAMPLES)] for share in (0.1, 0.5, 0.9))
    return p10, p50, p90


def _growth(x: Floats, y: Floats, limit: float) -> float:
    """The rise of the pace's logarithm for each unit of y, between the two halves of a life."""
    rows = max(3, int(np.argmax(y >= limit)) + 1)
    early, late = slice(0, rows // 2 + 1), slice(rows // 2, rows)
    paces = [np.polyfit(x[part], y[part], 1)[0] for part in (early, late)]
    return math.log(paces[1] / paces[0]) / (y[late].mean() - y[early].mean()) if min(paces) > 0 else 0.0
