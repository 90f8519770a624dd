"""Where the broker is and how to log in to it."""

import os
import socket
import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from ingest.config.mqtt import MqttSettings
from ingest.config.secrets import read_secret
from twin.errors import InputError

USERNAME_VARIABLE = "PRESSTWIN_MQTT_USERNAME"
PASSWORD_VARIABLE = "PRESSTWIN_MQTT_PASSWORD"
KEEPALIVE_S = 30
HANDSHAKE_S = 15.0
LOGIN_HINT = f"Check the user name, and the password in {PASSWORD_VARIABLE} or in password_file under [mqtt]"

FILTERS_A_REQUEST = 8
"""AWS IoT takes no more."""
TLS_VERDICT_S = 1.0
"""How long a broker is given to object to a TLS handshake."""

V5, V311 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311
VERSIONS = {"auto": (V5, V311), "5": (V5,), "3.1.1": (V311,)}
"""By `protocol` under [mqtt], in the order in which they are tried."""

_CERTIFICATE_HINT = "Check cert_file and key_file under [mqtt]"
_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Broker:
    """Neither `str` nor `repr` shows the password."""

    host: str
    port: int
    tls: ssl.SSLContext | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    def client(self, protocol: MQTTProtocolVersion, client_id: str = "", session: bool = True) -> Client:
        """A client that is not yet connected. With an id and `session`, the broker keeps its session."""
        clean = None if protocol == V5 else not (client_id and session)
        client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=clean, protocol=protocol)
        if self.username is not None:
            client.username_pw_set(self.username, self.password)
        if self.tls is not None:
            client.tls_set_context(self.tls)
        return client

    def why_not(self, answer: ReasonCode | OSError | None) -> str:
        """Why a connection failed, from the broker's refusal, the network's error, or the lack of either."""
        if isinstance(answer, ReasonCode):
            hint = "Change protocol under [mqtt]" if is_wrong_version(answer) else LOGIN_HINT
            return f"{self} refused the connection: {answer}. {hint}"
        cut_off = answer is None or isinstance(answer, ssl.SSLError | ConnectionResetError | BrokenPipeError)
        alert = self._tls_alert() if cut_off else ""
        if "certificate required" in alert:
            return f"{self} wants a client certificate. {_CERTIFICATE_HINT}"
        if "handshake failure" in alert:  # All that TLS 1.2 says of a missing certificate.
            return f"{self} ended the TLS handshake, and probably wants a client certificate. {_CERTIFICATE_HINT}"
        if "certificate" in alert or "unknown ca" in alert:
            return f"{self} does not accept the client certificate ({alert}). {_CERTIFICATE_HINT}"
        if answer is None:
            return f"{self} does not answer in MQTT. Check the port, and whether it needs mqtts://"
        return f"cannot reach {self}: {answer}. Start the broker, or check its address"

    def _tls_alert(self) -> str:
        """What the broker says to a bare handshake. In TLS 1.3 that comes afterwards, and paho drops it."""
        if self.tls is None:
            return ""
        try:
            with (
                socket.create_connection((self.host, self.port), TLS_VERDICT_S) as plain,
                self.tls.wrap_socket(plain, server_hostname=self.host) as connection,
            ):
                connection.recv(1)
        except OSError as error:
            return str(getattr(error, "reason", "")).partition("_ALERT_")[2].lower().replace("_", " ")
        return ""


def is_wrong_version(answer: ReasonCode | None) -> bool:
    """Some brokers refuse a version by hanging up."""
    return answer is None or answer == "Unsupported protocol version"


def in_requests(filters: Sequence[str]) -> list[list[str]]:
    return [list(filters[at : at + FILTERS_A_REQUEST]) for at in range(0, len(filters), FILTERS_A_REQUEST)]


def find_broker(url: str | None = None, settings: MqttSettings | None = None) -> Broker:
    """The broker at `url`, or else the one in the settings, with its secrets read."""
    settings = settings or MqttSettings()
    url = url or settings.broker
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        port = _PORTS[parts.scheme] if parts.port is None or parts.scheme not in _PORTS else parts.port
        host = (parts.hostname or "").encode("idna").decode()
    except (ValueError, KeyError):
        host, port = "", 0
    if not host or not port or parts.path.strip("/") or parts.query or parts.fragment:
        # The address is not repeated, since a mistyped one may hold a password.
        raise InputError("the broker's address cannot be read. Write mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")
    if parts.password is not None:
        raise InputError(
            "the broker's address holds a password, which anyone who lists processes can read. "
            f"Put it in {PASSWORD_VARIABLE}, or in a file named by password_file under [mqtt]"
        )
    username = unquote(parts.username) if parts.username else os.environ.get(USERNAME_VARIABLE) or settings.username
    password = read_secret(PASSWORD_VARIABLE, settings.password_file, "[mqtt] password_file")
    if password is not None and username is None:
        raise InputError(f"there is a broker password but no user name. Set {USERNAME_VARIABLE}, or [mqtt] username")
    if parts.scheme == "mqtt" and (settings.ca_file or settings.cert_file):
        raise InputError("[mqtt] names certificates, but the address is not encrypted. Begin it with mqtts://")
    return Broker(host, port, _tls(settings) if parts.scheme == "mqtts" else None, username, password)


def _tls(settings: MqttSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except (OSError, ValueError) as error:
        raise InputError(
            f"[mqtt] ca_file, cert_file or key_file cannot be used: {error}. Give the paths of unencrypted PEM files"
        ) from None
    return context
