"""Real servers for tests, on free loopback ports."""

import getpass
import json
import os
import shutil
import socket
import socketserver
import subprocess
import threading
import time
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import pytest


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what="the condition", timeout_s=180):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        time.sleep(0.02)
    return value


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def program(name):
    """The path of an installed program. Without it, the test is skipped."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or pytest.skip(f"{name} is not installed")


class Server:
    """A program that listens at `port`. Also a context manager."""

    _process = None

    @property
    def pid(self):
        return self._process.pid

    def start(self):
        self._process = subprocess.Popen(self._command, stdout=subprocess.DEVNULL)
        wait_until(lambda: self._process.poll() is not None or listens(self.port), f"{self._command[0]} to listen")
        assert self._process.poll() is None, f"{self._command[0]} did not start"

    def stop(self):
        if self._process is not None:
            self._process.terminate()
            self._process.wait(60)
            self._process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


class Mosquitto(Server):
    """A broker that drops nothing and keeps its queues over `stop()` and `start()`.

    `settings` are further lines of mosquitto.conf.
    """

    def __init__(self, folder, *settings, anonymous=True):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        folder = folder / f"mosquitto-{self.port}"
        folder.mkdir(parents=True)
        self._config = folder / "mosquitto.conf"
        self._command = [program("mosquitto"), "-c", self._config]
        lines = [
            f"user {getpass.getuser()}",
            f"log_dest file {folder}/mosquitto.log",
            "max_queued_messages 0",
            "persistence true",
            f"persistence_location {folder}/",
            "autosave_interval 1",
            "set_tcp_nodelay true",
            f"allow_anonymous {str(anonymous).lower()}",
            f"listener {self.port} 127.0.0.1",
            *settings,
        ]
        self._config.write_text("\n".join(lines) + "\n")


class Epmd(Server):
    """Erlang's name server. Left to itself, Erlang starts one that listens everywhere and stays behind."""

    def __init__(self):
        self.port = free_port()
        self._command = [program("epmd"), "-address", "127.0.0.1", "-port", str(self.port)]


class RabbitMQ(Server):
    """RabbitMQ with its MQTT plugin and no other listener. It keeps its queues over `stop()` and `start()`."""

    def __init__(self, folder, epmd):
        # The command on the PATH would change to the system's user and folders.
        script = Path("/usr/lib/rabbitmq/bin/rabbitmq-server")
        if not script.exists():
            pytest.skip("rabbitmq-server is not installed")
        self.port, distribution = free_port(), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        folder = folder / f"rabbitmq-{self.port}"
        folder.mkdir(parents=True)
        (folder / "plugins").write_text("[rabbitmq_mqtt].\n")
        (folder / "env.conf").touch()
        (folder / "rabbitmq.conf").write_text(
            f"listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{self.port}\nmqtt.allow_anonymous = true\n"
            "disk_free_limit.absolute = 1MB\n"
        )
        node = f"test{self.port}@localhost"
        # A node that is named from the start skips the checks in which RabbitMQ listens on every address.
        erlang = f"-sname {node} -start_epmd false -kernel inet_dist_use_interface {{127,0,0,1}} +S 1 +sbwt none"
        erlang += f" -kernel inet_dist_listen_min {distribution} -kernel inet_dist_listen_max {distribution}"
        environment = {
            "PATH": os.environ["PATH"],
            "HOME": folder,
            "LANG": "C.UTF-8",
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_EPMD_PORT": epmd.port,
            "RABBITMQ_NODENAME": node,
            "RABBITMQ_DIST_PORT": distribution,
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": erlang,
            "RABBITMQ_CONF_ENV_FILE": folder / "env.conf",
            "RABBITMQ_CONFIG_FILE": folder / "rabbitmq.conf",
            "RABBITMQ_ADVANCED_CONFIG_FILE": folder / "advanced.config",
            "RABBITMQ_ENABLED_PLUGINS_FILE": folder / "plugins",
            "RABBITMQ_MNESIA_BASE": folder / "mnesia",
            "RABBITMQ_LOG_BASE": folder / "log",
        }
        self._command = ["env", "-i", "-C", folder, *(f"{name}={value}" for name, value in environment.items()), script]


class InfluxDB(Server):
    """InfluxDB 1.x with the database presstwin, which it keeps over `stop()` and `start()`."""

    def __init__(self, folder, password=None):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._login = {"u": "admin", "p": password} if password else {}
        folder = folder / f"influxdb-{self.port}"
        folder.mkdir(parents=True)
        self._command = [program("influxd"), "-config", folder / "influxdb.conf"]
        (folder / "influxdb.conf").write_text(
            f'reporting-enabled = false\nreporting-disabled = true\nbind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{folder}/meta"\n'
            f'[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\n'
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n'
            f"auth-enabled = {str(bool(password)).lower()}\n"
            '[monitor]\nstore-enabled = false\n[logging]\nlevel = "error"\nsuppress-logo = true\n'
        )

    def __enter__(self):
        self.start()
        if self._login:
            self.rows(f"CREATE USER admin WITH PASSWORD '{self._login['p']}' WITH ALL PRIVILEGES")
        self.rows("CREATE DATABASE presstwin")
        return self

    def rows(self, query):
        """Each row as a dict, with its series' tags."""
        options = urlencode({"db": "presstwin", "epoch": "ns", **self._login})
        (result,) = json.loads(fetch(f"{self.url}/query?{options}", urlencode({"q": query}).encode()))["results"]
        assert "error" not in result, (query, result)
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]


def fetch(url, body=None):
    with build_opener(ProxyHandler({})).open(url, body, timeout=60) as answer:
        return answer.read().decode()


class Sink(socketserver.ThreadingTCPServer):
    """A server in this process that keeps what it is sent in `received`. A context manager."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), self.Handler)
        self.port = self.server_address[1]
        self.received = []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class Webhook(Sink):
    """`answer(request)` gives the status and the body. A request is kept if the status is a success."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.do_POST()

        def do_POST(self):
            self.body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            status, text = self.server.answer(self)
            if status < 300:
                self.server.received.append(self)
            self.send_response(status)
            self.send_header("Content-Length", str(len(text)))
            self.end_headers()
            self.wfile.write(text.encode())

        def log_message(self, *_):
            pass

    def answer(self, request):
        return 204, ""

    @property
    def apprise_url(self):
        return f"json://127.0.0.1:{self.port}/hook-secret"

    def messages(self):
        return [json.loads(request.body) for request in self.received]

    def titles(self):
        return [message["title"] for message in self.messages()]


class MailSink(Sink):
    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 sink\r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    mail = b"".join(iter(self.rfile.readline, b".\r\n"))
                    self.server.received.append(message_from_bytes(mail, policy=policy.default))
                self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")
