"""The service's figures for Prometheus."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from ingest.channels.problems import RefusalKind
from ingest.store.batch import Batch
from ingest.store.outbox import Queue
from twin.errors import InputError

_OF_EACH_PRESS = (
    (GaugeMetricFamily, "lag_seconds", "Age of the newest sample when it was committed"),
    (GaugeMetricFamily, "last_received_timestamp_seconds", "When a sample was last used"),
    (CounterMetricFamily, "samples", "Samples that the twin took"),
    (CounterMetricFamily, "stops", "Stops stored"),
    (CounterMetricFamily, "gaps", "Gaps and clock jumps"),
    (CounterMetricFamily, "repeats", "Repeated blocks that were dropped"),
)


@dataclass(slots=True)
class _Tally:
    """Plain numbers, since they change with every block and are read only at a scrape."""

    lag_seconds: float | None = None
    last_received_timestamp_seconds: float | None = None
    samples: int = 0
    stops: int = 0
    gaps: int = 0
    repeats: int = 0


class Metrics:
    """Further figures may be added to `registry`."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.subscribed = self._gauge("subscribed", "1 while the service is subscribed at the broker")
        self.store_writable = self._gauge("store_writable", "0 while the store cannot be written")
        self.healthy = self._gauge("healthy", "1 while `presstwin healthcheck` passes")
        self._tallies: defaultdict[str, _Tally] = defaultdict(_Tally)
        self._messages = self._counter("messages", "Messages committed and acknowledged")
        self._refusals = self._counter("refusals", "Messages that were refused", "kind")
        self._batch = Histogram(
            "presstwin_batch_seconds", "From a batch's receipt to its commit", registry=self.registry
        )
        for kind in get_args(RefusalKind):
            self._refusals.labels(kind)
        self._alert_changes = self._counter("alert_changes", "Changes of alerts", "severity", "event")
        self.queues: list[Queue] = []
        """The outbox as of the last commit."""
        self.registry.register(self)

    def collect(self) -> Iterator[Metric]:
        tallies = self._tallies.copy()  # a scrape has a thread of its own
        for kind, name, meaning in _OF_EACH_PRESS:
            family = kind(f"presstwin_{name}", meaning, labels=["press"])
            for press_id, tally in tallies.items():
                if (figure := getattr(tally, name)) is not None:
                    family.add_metric([press_id], figure)
            yield family
        queues = self.queues
        for kind, name, meaning, values in (
            (GaugeMetricFamily, "entries", "Entries that wait for delivery", [q.entries for q in queues]),
            (GaugeMetricFamily, "bytes", "The size of what waits", [q.bytes for q in queues]),
            (GaugeMetricFamily, "failing", "1 while deliveries fail", [q.problem is not None for q in queues]),
            (CounterMetricFamily, "dropped", "Entries that a full queue pushed out", [q.dropped for q in queues]),
            (CounterMetricFamily, "rejected", "Points that the target would not take", [q.rejected for q in queues]),
        ):
            family = kind(f"presstwin_outbox_{name}", meaning, labels=["target"])
            for queue, value in zip(queues, values, strict=True):
                family.add_metric([queue.target], value)
            yield family

    def count(self, batch: Batch) -> None:
        now_s = time.time()
        if batch.messages:
            self._messages.inc(batch.messages)
            self._batch.observe(now_s - batch.now_s)
        for refusal in batch.refusals:
            self._refusals.labels(refusal.kind).inc()
        for _, alert, change in batch.alert_changes:
            self._alert_changes.labels(alert.severity, change.event).inc()
        for update in batch.updates:
            tally = self._tallies[update.press.id]
            tally.samples += update.samples
            tally.stops += len(update.new_stops)
            tally.gaps += len(update.results.gaps)
            tally.repeats += update.repeats
            if update.samples and update.last_sample_s is not None:
                tally.lag_seconds, tally.last_received_timestamp_seconds = now_s - update.last_sample_s, now_s

    @contextmanager
    def served(self, host: str, port: int) -> Iterator[None]:
        try:
            server, _ = start_http_server(port, host, self.registry)
        except (OSError, UnicodeError) as error:
            raise InputError(f"cannot serve metrics at {host}:{port}: {error}. Choose another --metrics-port") from None
        try:
            yield
        finally:
            server.shutdown()
            server.server_close()

    def _gauge(self, name: str, meaning: str) -> Gauge:
        return Gauge(f"presstwin_{name}", meaning, registry=self.registry)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"presstwin_{name}", meaning, labels, registry=self.registry)
