"""One message, parsed once however many presses read it."""

from functools import cached_property
from typing import Any

from ingest.config.source import PressConfig
from ingest.gateways import siemens, sparkplug
from ingest.gateways.documents import document_rows, parse_json
from ingest.gateways.rows import Row
from ingest.gateways.sparkplug_payload import read_payload
from ingest.gateways.tags import called
from ingest.mqtt.binary import MARK


class Message:
    """Raises InputError for a payload in no known format."""

    def __init__(self, topic: str, payload: bytes) -> None:
        self.topic, self.payload = topic, payload
        self.address = sparkplug.address_of(topic) if topic.startswith(sparkplug.NAMESPACE) else None
        self.document: Any = None
        self.format = ""
        self.rows: list[Row] = []
        if self.address:
            self.document = read_payload(payload) if sparkplug.is_from_node(self.address) else None
        elif payload.startswith(MARK):
            self.format, self.document = "presstwin", {"converted": True}
        elif payload:  # An empty one only clears a retained message.
            self.document = parse_json(payload)
            if siemens.is_values(self.document) or siemens.is_metadata(self.document):
                self.format = siemens.NAME
            else:
                self.format, self.rows = document_rows(self.document)

    def is_block_for(self, press: PressConfig) -> bool:
        """Whether it holds signals that need no mapping: a replay's, or any if [press.channels] is for files."""
        if self.format != "presstwin" or not isinstance(self.document, dict):
            return False
        crank = press.channels.crank_count.source
        other_names = crank is not None and "crank_count" in self.document and not called(crank, self.rows[0].values)
        return self.document.get("converted") is True or other_names

    @cached_property
    def names(self) -> siemens.Names | None:
        """What Siemens's metadata says; None for any other message."""
        return siemens.read_names(self.document) if siemens.is_metadata(self.document) else None
