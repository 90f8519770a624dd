"""The `[press.plc]` table of plant.toml: where `presstwin bridge` reads a press, and how tags are written."""

import re
from typing import Annotated, Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from twin.description import Section

OPC_UA, MODBUS = "opc.tcp", "modbus"
MAX_SAMPLES = 30_000

_PORTS = {OPC_UA: 4840, MODBUS: 502}
_LOGIN = ("username", "password_file", "cert_file", "key_file", "server_sha256")
_FORMATS = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f", "float64": "d"}
_REGISTER = re.compile(rf"(coil|discrete) ([0-9]{{1,5}})|(holding|input) ([0-9]{{1,5}}) ({'|'.join(_FORMATS)})")
_NODE = re.compile(r"(ns=[0-9]{1,5};|nsu=[^;]+;)?(i=[0-9]{1,10}|[sgb]=.+)")


class Address(NamedTuple):
    scheme: str
    host: str
    port: int


class Register(NamedTuple):
    table: str
    address: int
    form: str
    """As in the `struct` module. A bit has none."""


def address_of(url: str) -> Address:
    """Its errors do not repeat the text, which may hold a password."""
    if "@" in url:
        raise ValueError(
            "the PLC's address holds a login. Give the user name apart from it, and the password in a file"
        )
    try:
        parts = urlsplit(url)
        port = _PORTS[parts.scheme] if parts.port is None else parts.port
        if parts.scheme in _PORTS and port and parts.hostname and parts.hostname.encode("idna") and url.isprintable():
            return Address(parts.scheme, parts.hostname, port)
    except (ValueError, KeyError):
        pass
    raise ValueError("the PLC's address cannot be read. Write opc.tcp://HOST:PORT or modbus://HOST:PORT")


def register_of(tag: str) -> Register:
    if not (found := _REGISTER.fullmatch(tag)):
        raise ValueError(
            f'{tag[:80]!r} is no Modbus tag. Write the table, the address from 0 and the type, as in "holding 100 '
            f'uint16", "input 8 float32", "coil 3" or "discrete 3". The types are {", ".join(_FORMATS)}'
        )
    return Register(found[1] or found[3], int(found[2] or found[4]), _FORMATS.get(found[5], ""))


def _readable(url: str) -> str:
    address_of(url)
    return url


def _digest(text: str) -> str:
    digits = re.sub(r"[: ]", "", text).lower()
    if not re.fullmatch(r"[0-9a-f]{64}", digits):
        raise ValueError("give the 64 hexadecimal digits of the SHA-256 fingerprint, which `presstwin inspect` shows")
    return digits


class Capture(Section):
    """A buffer of samples around each stop. [press.channels] names its arrays."""

    counter: str = Field(description="the tag that counts up when a new buffer is complete")
    rate_hz: float = Field(ge=100, le=100_000, description="the samples that the PLC takes in a second")
    samples: int | None = Field(None, ge=10, le=MAX_SAMPLES, description="the length of each array")
    last_sample: str = Field(description="the tag that holds the running 32-bit number of its last sample")


class Plc(Section):
    url: Annotated[str, AfterValidator(_readable)] = Field(description="opc.tcp://HOST:PORT or modbus://HOST:PORT")
    poll_s: float = Field(0.2, ge=0.02, le=10, description="the seconds between two readings")
    patience_s: float = Field(10.0, ge=0.1, le=3600, description="the seconds for which a fault may last untold")
    capture: Capture | None = None
    username: str | None = Field(None, min_length=1, description="the name to log in with")
    password_file: str | None = Field(None, description="the path of a file that holds the password")
    cert_file: str | None = Field(None, description="the path of the bridge's certificate, PEM or DER")
    key_file: str | None = Field(None, description="the path of its unencrypted PEM key")
    server_sha256: Annotated[str, AfterValidator(_digest)] | None = Field(
        None, description="the fingerprint of the server's certificate"
    )
    unit_id: int = Field(1, ge=0, le=255, description="the Modbus unit")
    word_order: Literal["high_first", "low_first"] = Field("high_first", description="of a number in several registers")

    @property
    def address(self) -> Address:
        return address_of(self.url)

    @model_validator(mode="after")
    def _fits_protocol(self) -> Self:
        if self.address.scheme == MODBUS:
            if login := self.present(*_LOGIN):
                raise ValueError(f"Modbus TCP has no login or encryption. Remove {', '.join(login)}")
            if self.capture and not self.capture.samples:
                raise ValueError("Modbus does not tell an array's length. Give samples under [press.plc.capture]")
        elif others := sorted({"unit_id", "word_order"} & self.model_fields_set):
            raise ValueError(f"only Modbus has {' and '.join(others)}. Remove that")
        elif self.present(*_LOGIN) and self.absent("cert_file", "key_file"):
            raise ValueError("a login goes only over an encrypted connection. Give both cert_file and key_file")
        elif self.password_file and not self.username:
            raise ValueError("there is a password but no user name. Give username")
        return self

    def check_tag(self, tag: str, count: int = 1) -> None:
        """`count` is the length of an array."""
        if self.address.scheme == OPC_UA:
            if len(tag) > 280 or not _NODE.fullmatch(tag):
                raise ValueError(
                    f'{tag[:80]!r} is no node id, such as "ns=3;s=StopTime". `presstwin inspect` lists them'
                )
            return
        register = register_of(tag)
        if register.address + count * width_of(register) > 2**16:
            raise ValueError(f"{tag!r} reaches beyond the last Modbus address, 65535. Count from 0 in each table")


def width_of(register: Register) -> int:
    """In addresses."""
    return {"i": 2, "f": 2, "d": 4}.get(register.form.lower(), 1)
