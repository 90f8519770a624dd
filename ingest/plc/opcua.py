"""OPC UA: a session, in the clear or with certificates and a login, in which values are read."""

import hashlib
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from asyncua import Client, ua
from asyncua.crypto import security_policies
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from ingest.config.plc import MAX_SAMPLES, Plc
from ingest.config.secrets import read_secret
from ingest.plc.connection import TIMEOUT_S, Unreadable, as_written
from twin.errors import InputError

PASSWORD_VARIABLE = "PRESSTWIN_PLC_PASSWORD"
SESSION_S = 60
"""A PLC has few sessions, and keeps that of a lost connection for this long."""
POLICIES = (
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
    security_policies.SecurityPolicyBasic256Sha256,
)
"""The best first."""

_LOGIN = f"Check the user name, and the password in {PASSWORD_VARIABLE} or in password_file"
_TRUST = "Have the PLC trust the bridge's certificate, and check the dates on both"
_MENDS = {"Identity": _LOGIN, "UserAccess": _LOGIN, "Certificate": _TRUST, "Security": _TRUST}
"""By a word in the name of the status."""
_TAG_MENDS = {
    "BadNodeIdUnknown": "Check the tag with `presstwin inspect`",
    "BadUserAccessDenied": "Let the bridge's user read it",
    "BadNotReadable": "Let the bridge's user read it",
}


class Identity(NamedTuple):
    uri: str
    certificate: bytes
    key: bytes
    """Both as DER."""


class OpcUa:
    def __init__(self, plc: Plc) -> None:
        """Raises InputError for a certificate, key or password that cannot be used."""
        self._plc, self._identity = plc, _identity(plc)
        self._password = read_secret(
            None if plc.password_file else PASSWORD_VARIABLE, plc.password_file, "password_file"
        )
        if plc.username and not self._password:
            raise InputError(
                f"{plc.username!r} has no password. Set {PASSWORD_VARIABLE}, or password_file under [press.plc]"
            )
        parts = urlsplit(plc.url)
        self._url = (
            parts if parts.port else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:{plc.address.port}")
        ).geturl()
        self.client = self._new_client()
        self.namespaces: list[str] = []

    async def open(self) -> None:
        with self.explained():
            endpoints = await self._new_client().connect_and_get_server_endpoints()
            client = self.client = self._new_client()
            if self._identity:
                await self._secure(self._identity, endpoints)
            elif all(each.SecurityMode != ua.MessageSecurityMode.None_ for each in endpoints):
                raise InputError(
                    f"{self._plc.url} takes only secured connections. Give a certificate and its key: see docs/plc.md"
                )
            if self._plc.username and self._password:
                client.set_user(self._plc.username)
                client.set_password(self._password)
            await client.connect()
            self.namespaces = await client.get_namespace_array()

    async def close(self) -> None:
        with suppress(Exception):
            await self.client.disconnect()

    async def numbers(self, tags: Sequence[str]) -> dict[str, float]:
        values = {}
        for tag, value in zip(tags, await self._values(tags), strict=True):
            if not (isinstance(value, int | float) and math.isfinite(value)):
                raise Unreadable(f"{tag!r} holds no single number. Check the tag with `presstwin inspect`")
            values[tag] = value
        return values

    async def array(self, tag: str, count: int | None) -> list[float]:
        (values,) = await self._values([tag])
        if not (isinstance(values, list) and values and isinstance(values[0], int | float)):
            raise Unreadable(f"{tag!r} holds no array of numbers. Check the tag with `presstwin inspect`")
        if len(values) < (count or 0) or len(values := values[:count]) > MAX_SAMPLES:
            raise Unreadable(
                f"{tag!r} holds {len(values):,} values. Give samples under [press.plc.capture]: "
                f"no more than that, and no more than {MAX_SAMPLES:,}"
            )
        return values

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turns the library's errors into sentences."""
        url = self._plc.url
        try:
            yield
        except InputError:
            raise
        except ua.UaStatusCodeError as error:
            status = ua.StatusCode(error.code).name
            mend = next((mend for word, mend in _MENDS.items() if word in status), "See the PLC's diagnostics")
            raise InputError(f"{url} refused: {status}. {mend}") from None
        except Exception as error:  # Its parser raises whatever it meets in bytes that are not OPC UA.
            number = error.errno if isinstance(error, OSError) else None
            why = os.strerror(number) if number and number > 0 else "it does not answer, or not in OPC UA"
            trust = " and trusts the bridge's certificate" if self._identity and not number else ""
            raise InputError(
                f"cannot reach {url}: {why}. Check the address, and that its server is on{trust}"
            ) from None

    def _new_client(self) -> Client:
        client = Client(self._url, timeout=TIMEOUT_S, watchdog_intervall=TIMEOUT_S)
        client.name = client.description = "presstwin"
        client.application_uri = self._identity.uri if self._identity else "urn:presstwin"
        client.session_timeout = 1000 * SESSION_S
        return client

    async def _secure(self, identity: Identity, endpoints: list[ua.EndpointDescription]) -> None:
        url, mode = self._plc.url, ua.MessageSecurityMode.SignAndEncrypt
        offered = {each.SecurityPolicyUri: each.ServerCertificate for each in endpoints if each.SecurityMode == mode}
        policy = next((each for each in POLICIES if offered.get(each.URI)), None)
        if policy is None:
            raise InputError(
                f"{url} offers no encryption that is still sound. Turn on Basic256Sha256 with Sign & Encrypt"
            )
        chain = offered[policy.URI] or b""
        theirs = chain[: 4 + int.from_bytes(chain[2:4])]  # Its issuers may follow.
        if (digest := hashlib.sha256(theirs).hexdigest()) != self._plc.server_sha256:
            what = "is not the one given" if self._plc.server_sha256 else "is not known yet"
            raise InputError(
                f"{url} shows a certificate that {what}. If the PLC's "
                f'own has the thumbprint (SHA-1) {hashlib.sha1(theirs).hexdigest()}, give server_sha256 = "{digest}"'
            )
        await self.client.set_security(policy, identity.certificate, identity.key, server_certificate=theirs, mode=mode)

    async def _values(self, tags: Sequence[str]) -> list[object]:
        nodes = list(map(self.node, tags))
        with self.explained():
            answers = await self.client.uaclient.read_attributes(nodes, ua.AttributeIds.Value)
        for tag, answer in zip(tags, answers, strict=True):
            # An uncertain value is often the last one from before the server lost its device.
            if answer.StatusCode and not answer.StatusCode.is_good():
                mend = _TAG_MENDS.get(answer.StatusCode.name, "Check that the PLC runs, and that its server reaches it")
                raise Unreadable(f"{tag!r} has the quality {answer.StatusCode.name}. {mend}")
        return list(map(value_of, answers))

    def node(self, tag: str) -> ua.NodeId:
        text = tag
        if tag.startswith("nsu="):
            uri, _, name = tag.removeprefix("nsu=").partition(";")
            if uri not in self.namespaces:
                raise Unreadable(f"the PLC has no namespace {uri!r}. Check the tag with `presstwin inspect`")
            text = f"ns={self.namespaces.index(uri)};{name}"
        try:
            return ua.NodeId.from_string(text)
        except (ua.UaError, ValueError):
            raise Unreadable(f"{tag!r} is no node id. Check the tag with `presstwin inspect`") from None


def value_of(answer: ua.DataValue) -> object:
    value = answer.Value and answer.Value.Value
    if isinstance(value, float) and answer.Value and answer.Value.VariantType == ua.VariantType.Float:
        return as_written(value)
    return value


def _identity(plc: Plc) -> Identity | None:
    if not (plc.cert_file and plc.key_file):
        return None
    der, pkcs8 = serialization.Encoding.DER, serialization.PrivateFormat.PKCS8
    try:
        text = Path(plc.cert_file).read_bytes()
        own = x509.load_pem_x509_certificate(text) if b"-----BEGIN" in text else x509.load_der_x509_certificate(text)
        key = serialization.load_pem_private_key(Path(plc.key_file).read_bytes(), None)
        names = own.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        uri = names.get_values_for_type(x509.UniformResourceIdentifier)[0]
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Check cert_file and key_file") from None
    except (ValueError, TypeError):
        raise InputError(
            "cert_file must be a certificate, and key_file its unencrypted PEM key. See docs/plc.md"
        ) from None
    except (x509.ExtensionNotFound, IndexError):
        raise InputError(f"{plc.cert_file} names no application's URI, which OPC UA needs. See docs/plc.md") from None
    if not isinstance(key, RSAPrivateKey) or key.public_key() != own.public_key():
        raise InputError(f"{plc.key_file} is not the RSA key of {plc.cert_file}. Give the two that were made together")
    return Identity(uri, own.public_bytes(der), key.private_bytes(der, pkcs8, serialization.NoEncryption()))
