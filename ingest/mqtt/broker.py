"""Where the broker is and how to log in to it."""

import os
import ssl
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from ingest.config.mqtt import MqttSettings
from ingest.config.secrets import read_secret
from twin.errors import InputError

USERNAME_VARIABLE = "PRESSTWIN_MQTT_USERNAME"
PASSWORD_VARIABLE = "PRESSTWIN_MQTT_PASSWORD"
KEEPALIVE_S = 30
LOGIN_HINT = f"Check the user name, and the password in {PASSWORD_VARIABLE} or in password_file under [mqtt]"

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

    def client(self, protocol: MQTTProtocolVersion, client_id: str = "") -> Client:
        """A client that is not yet connected. With an id, the broker keeps its session."""
        clean = None if protocol == MQTTProtocolVersion.MQTTv5 else not client_id
        client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=clean, protocol=protocol)
        if self.username is not None:
            client.username_pw_set(self.username, self.password)
        if self.tls is not None:
            client.tls_set_context(self.tls)
        return client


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
