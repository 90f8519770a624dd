"""Recordings in order of time, through the same twin as a live stream."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ingest.config.source import PressConfig
from ingest.files import Recording
from ingest.onboarding.history.archive import Archive, Tally
from ingest.onboarding.survey.plausibility import contradictions
from ingest.onboarding.survey.trial import start_of
from twin.errors import InputError
from twin.records import Results
from twin.stream import PressTwin

# Further apart, two files are not one stream: the logger and its counter may have been restarted between them.
SEAM_S = 1.0
CLOCK_SLACK_S = 300.0
LATCH_FAULTS = "the latch missed a stroke or made one unasked, which raises no alert here. See `presstwin analyze`"

Progress = Callable[[Path, float], None]


@dataclass(frozen=True)
class DatedRecording:
    recording: Recording
    shift_s: float
    """What makes its times Unix time."""
    first_s: float
    tally: Tally


def check_not_future(at_s: float, path: Path) -> None:
    if at_s > time.time() + CLOCK_SLACK_S:
        when = f"{datetime.fromtimestamp(min(at_s, 2e11), UTC):%Y-%m-%d %H:%M} UTC"
        raise InputError(f"{path}: it reaches to {when}, which is still to come. Check its dates and their time zone")


def prepare(recording: Recording, press: PressConfig, start_s: float | None, force: bool) -> DatedRecording:
    """Dates the recording, and refuses one that contradicts the description."""
    path, block = recording.path, start_of(recording)
    if recording.epoch_s is None and start_s is None:
        raise InputError(
            f"{path}: its times have no date. Give that of its first row, as in --start '2026-02-01 14:30'"
        )
    faults = contradictions(block, press)
    if not force and (grave := [fault for fault in faults if fault.serious or fault.doubtful]):
        raise InputError(f"{path}: {grave[0].text}. If file and description are both right, give --force")
    shift_s = (recording.epoch_s or 0.0) if start_s is None else start_s - float(block.time_s[0])
    check_not_future(block.time_s[-1] + shift_s, path)
    tally = Tally(file=str(path), kind="recording", notes=[fault.text for fault in faults])
    return DatedRecording(recording, shift_s, float(block.time_s[0] + shift_s), tally)


class _Stream:
    """Files that follow on from each other or overlap."""

    def __init__(self, press: PressConfig, archive: Archive, tally: Tally) -> None:
        self.twin, self.tally = PressTwin(press), tally
        self._archive, self._number = archive, 0

    def store(self, results: Results) -> None:
        numbers = [self._number, *(stroke.number for stroke in results.strokes)]
        self._number = numbers[-1]
        self._archive.add_results(results, np.diff(numbers).tolist(), self.tally)
        if results.faults and LATCH_FAULTS not in self.tally.notes:
            self.tally.notes.append(LATCH_FAULTS)


def import_recordings(
    files: Sequence[DatedRecording], press: PressConfig, archive: Archive, progress: Progress
) -> None:
    stream: _Stream | None = None
    for file in sorted(files, key=lambda file: file.first_s):
        if stream and file.first_s > (stream.twin.last_time_s or -np.inf) + SEAM_S:
            stream.store(stream.twin.finish())
            stream = None
        stream = stream or _Stream(press, archive, file.tally)
        stream.tally = file.tally
        archive.begin_file()
        _feed(file, stream, progress)
    if stream:
        stream.store(stream.twin.finish())


def _feed(file: DatedRecording, stream: _Stream, progress: Progress) -> None:
    recording, tally, repeats = file.recording, file.tally, 0
    tally.from_s = file.first_s
    # Half a sample at 10 kHz: two exports round one time differently.
    seen_s = (stream.twin.last_time_s or -np.inf) + 5e-5
    for block in recording:
        time_s = block.time_s + file.shift_s
        tally.to_s = float(time_s[-1])
        check_not_future(tally.to_s, recording.path)
        # At Unix time, a float no longer tells apart samples that are under a microsecond from each other.
        fresh = (time_s > seen_s) & (np.diff(time_s, prepend=-np.inf) > 0)
        repeats += int(np.count_nonzero(~fresh))
        seen_s = max(seen_s, tally.to_s)
        stream.store(stream.twin.feed(replace(block, time_s=time_s)[fresh]))
        progress(recording.path, recording.progress)
    tally.notes += [str(problem) for problem in recording.problems]
    if repeats:
        tally.notes.append(f"{repeats} samples overlap another file, and were read once")
