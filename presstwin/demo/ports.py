"""Free ports on loopback."""

import socket

from twin.errors import InputError

LOOPBACK = "127.0.0.1"
PORTS_TRIED = 100


def any_free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])


def choose_port(asked: int | None, usual: int) -> int:
    """The port that was asked for, or else the first free one from the usual one on."""
    for port in range(usual, usual + PORTS_TRIED) if asked is None else [asked]:
        try:
            socket.create_server((LOOPBACK, port)).close()
        except OSError as error:
            why = str(error.strerror).partition(" (while")[0]
        else:
            return port
    raise InputError(f"cannot listen on port {port}: {why}. Give another --port")
