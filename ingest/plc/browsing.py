"""The tags of an OPC UA server, for `presstwin inspect`."""

import asyncio
import math
from collections import deque

from asyncua import ua
from msgspec import Struct

from ingest.config.plc import Plc
from ingest.plc.opcua import OpcUa, value_of

MOST_NODES = 5000
"""A large PLC has a hundred thousand, and answers for each in its spare time."""
AT_ONCE = 20
OBJECTS, SERVER, HAS_PROPERTY = "i=85", ua.NodeId.from_string("i=2253"), ua.NodeId.from_string("i=46")


class Tag(Struct, kw_only=True):
    tag: str
    """As `from` takes it."""
    path: str
    type: str | None = None
    value: float | str | None = None
    length: int | None = None
    """Of an array, whose values are not shown."""
    quality: str = "Good"


class Listing(Struct):
    source: str
    tags: list[Tag]
    unopened: list[str]
    """Of a list that is cut short: some nodes below which there is more."""


def list_tags(plc: Plc, under: str | None = None) -> Listing:
    """Every variable below the node `under`, or else below Objects, but for the server's own."""
    return asyncio.run(_list(plc, under))


async def _list(plc: Plc, under: str | None) -> Listing:
    server = OpcUa(plc)
    try:
        await server.open()
        with server.explained():
            return Listing(plc.url, *await _walk(server, server.node(under or OBJECTS)))
    finally:
        await server.close()


async def _walk(server: OpcUa, root: ua.NodeId) -> tuple[list[Tag], list[str]]:
    tags: list[Tag] = []
    waiting, seen = deque([(root, "")]), {root, SERVER}
    while waiting and len(seen) < MOST_NODES:
        parent, above = waiting.popleft()
        children = await server.client.get_node(parent).get_children_descriptions()
        variables = []
        for child in children:
            node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex, child.NodeId.NodeIdType)
            if node in seen or child.ReferenceTypeId == HAS_PROPERTY:
                continue
            if len(seen) == MOST_NODES:
                waiting.appendleft((parent, above))
                break
            seen.add(node)
            path = f"{above}/{child.BrowseName.Name}".removeprefix("/")
            if child.NodeClass == ua.NodeClass.Variable:
                variables.append((node, path))
            elif child.NodeClass == ua.NodeClass.Object:
                waiting.append((node, path))
        for start in range(0, len(variables), AT_ONCE):
            some = variables[start : start + AT_ONCE]
            answers = await server.client.uaclient.read_attributes([node for node, _ in some], ua.AttributeIds.Value)
            for (node, path), answer in zip(some, answers, strict=True):
                tags.append(tag := _described(node, path, answer))
                # A structure's members are tags of their own. So are an array's thousands of numbers on some PLCs.
                if tag.type in (None, "ExtensionObject"):
                    waiting.append((node, path))
    return sorted(tags, key=lambda tag: tag.path), [node.to_string() for node, _ in waiting][:AT_ONCE]


def _described(node: ua.NodeId, path: str, answer: ua.DataValue) -> Tag:
    tag = Tag(tag=node.to_string(), path=path, quality=answer.StatusCode.name if answer.StatusCode else "Good")
    if answer.Value and (value := value_of(answer)) is not None:
        tag.type = answer.Value.VariantType.name
        if isinstance(value, list):
            tag.length = len(value)
        elif isinstance(value, float):
            tag.value = value if math.isfinite(value) else str(value)
        elif isinstance(value, int | str):
            tag.value = value[:40] if isinstance(value, str) else value
    return tag
