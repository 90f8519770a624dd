"""A simulated plant whose stream, broker, disk and service suffer a seeded mix of faults.

Each episode brings every press one fault of its stream, and most bring one of the whole plant in the middle of that.
"""

import random
import resource
import time
from collections import Counter
from contextlib import suppress

import psutil

from benchmarks import load
from ingest.mqtt.payload import samples_topic
from ingest.mqtt.publisher import Publisher
from ingest.store import reading
from ingest.store.alerts import LARGEST_PAGE, search_alerts
from ingest.store.database import open_store
from twin.records import STOP_QUANTITIES

PRESSES, EPISODE_S = 16, 12
BLOCKS = round(EPISODE_S / load.BLOCK_S)
SETTINGS = "[service]\nreorder_window_s = 1\nsave_every_s = 1\n"
OF_A_STREAM = ("repeats", "reordering", "backlog", "clock step")
OF_THE_PLANT = ("service killed", "second process killed", "broker restarted", "disk full")
PATIENCE_S = 120


class Stream:
    def __init__(self, source, chance):
        self.source, self._chance, self._offset_s = source, chance, 0.0
        self.withheld = []

    def episode(self, number, fault):
        chance, first = self._chance, number * BLOCKS
        at = chance.randrange(4, BLOCKS // 2)
        blocks = []
        for place in range(BLOCKS):
            if place == at and fault == "clock step":
                self._offset_s += chance.choice((-1, 1)) * chance.choice((0.4, 3.3, 47.1, 3600))
            t0 = self.source.start_s + self._offset_s + (first + place) * load.BLOCK_S
            blocks.append(
                (samples_topic(self.source.id), b'{"t0":%.6f%b' % (t0, self.source.tape.tails[first + place]))
            )
        self.end_s = t0 + load.BLOCK_S
        some = slice(at, at + chance.randint(1, BLOCKS // 3))
        if fault == "repeats":
            blocks[some.stop : some.stop] = blocks[some]
        elif fault == "reordering":
            blocks[some] = chance.sample(blocks[some], len(blocks[some]))
        elif fault == "backlog":
            self.withheld, blocks[some] = blocks[some], []
        return blocks


def soak(faults, seed, tell=lambda line: None):
    """Returns the faults by kind, and how the store differs from an undisturbed twin."""
    chance, done = random.Random(seed), Counter()
    episodes = -(-faults // (PRESSES + 1))
    tapes = load.tapes(EPISODE_S * (episodes + 2))
    sources = load.sources(PRESSES, tapes, round(time.time()) - 86_400, 5)
    streams = [Stream(source, chance) for source in sources]
    mishaps = [each for _ in range(episodes) for each in chance.sample(OF_THE_PLANT, len(OF_THE_PLANT))]
    with load.plant(PRESSES, settings=SETTINGS) as plant:
        for number in range(episodes + 2):
            calm = number in (0, episodes + 1)
            kinds = [None if calm else chance.choice(OF_A_STREAM) for _ in streams]
            parts = [stream.episode(number, kind) for stream, kind in zip(streams, kinds, strict=True)]
            messages = [part[place] for place in range(2 * BLOCKS) for part in parts if place < len(part)]
            mishap = None if calm else mishaps.pop(0)
            _send_through(plant, messages, chance.randrange(len(messages)), mishap, chance)
            withheld = [message for stream in streams for message in stream.withheld]
            _wait_for(plant, streams)
            _send(plant, withheld)
            for stream in streams:
                stream.withheld = []
            done.update(filter(None, [*kinds, mishap]))
            tell(f"{done.total()} faults: {mishap}, {kinds}")
        with suppress(AssertionError):
            plant.service.wait_for(lambda: not _differences(plant, sources), "the last backlog", PATIENCE_S / 4)
        return done, _differences(plant, sources)


def _send(plant, messages):
    with Publisher(plant.broker.url) as publisher:
        for message in messages:
            publisher.send(*message)


def _send_through(plant, messages, cut, mishap, chance):
    service = plant.service
    _send(plant, messages[:cut])
    time.sleep(chance.uniform(0, 0.6))
    if mishap == "service killed":
        service.kill()
        service.start()
    elif mishap == "second process killed":
        for child in psutil.Process(service.process.pid).children():
            if "spawn_main" in " ".join(child.cmdline()):
                child.kill()
    elif mishap == "broker restarted":
        plant.broker.stop()
        plant.broker.start()
    elif mishap == "disk full":
        before = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (20_000, before[1]))
    _send(plant, messages[cut:])
    if mishap == "disk full":
        time.sleep(chance.uniform(1, 3))
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, before)


def _wait_for(plant, streams):
    def stored():
        reached = plant.ask("SELECT last_sample_s FROM presses JOIN summaries USING (press) ORDER BY id")
        return all(abs((at_s or 0) - stream.end_s) < 0.01 for (at_s,), stream in zip(reached, streams, strict=True))

    with suppress(AssertionError):
        plant.service.wait_for(stored, "an episode", PATIENCE_S)


def _differences(plant, sources):
    found = []
    with open_store(plant.service.data) as db:
        for source, summary in zip(sources, reading.summaries(db), strict=True):
            tape, stops = source.tape, list(reading.stops(db, source.id))
            numbers = sorted(stroke.number for stroke in reading.latest_strokes(db, source.id, 10**6))
            alerted = Counter()
            for alert in search_alerts(db, press_id=source.id, page_size=LARGEST_PAGE).alerts:
                alerted[alert.cause] += alert.occurrences * (alert.cause in STOP_QUANTITIES)
            unlike = [(one, other) for one, other in zip(stops, tape.records, strict=False) if not _alike(one, other)]
            for what, stored, undisturbed in (
                ("refusals", summary.refusals, 0),
                ("the count of strokes", summary.strokes, tape.strokes),
                ("strokes", numbers, list(range(1, max(len(numbers), tape.strokes - 1) + 1))),
                ("the count of stops", len(stops), len(tape.records)),
                ("a stop", *(unlike[0] if unlike else (None, None))),
                ("stops that alerted", +alerted, Counter(name for stop in tape.records for name in stop.exceeded)),
            ):
                if stored != undisturbed:
                    found.append(f"{source.id}, {what}: {stored}, and undisturbed {undisturbed}")
    return found


def _alike(one, other):
    """Unix time rounds the samples' times, which moves the end of a fit by a small part of its uncertainty."""
    figures = [(getattr(one, name), getattr(other, name), other.uncertainty.get(name)) for name in STOP_QUANTITIES]
    close = all(a == b or (None not in (a, b) and abs(a - b) <= sd / 4) for a, b, sd in figures)
    return close and (one.kind, one.exceeded, one.strokes) == (other.kind, other.exceeded, other.strokes)
