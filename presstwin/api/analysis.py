"""A recording to its stops, health and findings."""

from collections.abc import Sequence

from ingest.onboarding.analysis import Analysis, Progress, analyse
from presstwin.api.arguments import PathOrFrame, source
from presstwin.api.plant import Press, checked_press


def analyze(
    recording: PathOrFrame,
    press: Press,
    *,
    baseline: "PathOrFrame | None" = None,
    readings: "PathOrFrame | None" = None,
    progress: Progress = lambda path, share: None,
    others: Sequence[Press] = (),
) -> Analysis:
    """Measure every stop in a recording, and say why the brake is slow.

    `baseline` is a recording of the same press in good order. Without it, only changes within `recording` can show.
    `readings` is a fitter's sheet: time, and any of air_gap_mm, lining_mm and stop_time_s. Each of the three is a
    file's path or a pandas DataFrame. `progress` is told the file that is being read and the share that is done.
    If the signals contradict the description, the result has a `misfit`, which names those of `others` that fit.

    >>> import presstwin
    >>> press = presstwin.load_plant("examples/plant.toml").press("stamp-160")
    >>> worn, new = "examples/simulated-worn-brake.csv.gz", "examples/simulated-new-brake.csv.gz"
    >>> result = presstwin.analyze(worn, press, baseline=new)
    >>> [finding.cause for finding in result.findings]
    ['brake_wear', 'slow_exhaust']
    >>> len(result.stops_frame()) == len(result.stops)
    True
    """
    plant = checked_press(press).plant
    return analyse(
        source("recording", recording),
        press,
        plant.timezone,
        baseline=None if baseline is None else source("baseline", baseline),
        readings=None if readings is None else source("readings", readings),
        shift_hours=plant.shift_hours,
        progress=progress,
        others=[checked_press(other) for other in others],
    )
