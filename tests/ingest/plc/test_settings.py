"""[press.plc]: what is refused, and in which words."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.config import parse_config
from ingest.config.plc import Plc, address_of, register_of
from ingest.plc import connection
from ingest.plc.bridge import connection_to
from tests.gateways import plant
from twin.errors import InputError

UA, MODBUS = 'url = "opc.tcp://plc.example"\n', 'url = "modbus://plc.example"\n'
CAPTURE = 'capture = { counter = "i=1", last_sample = "i=2", rate_hz = 1000 }\n'
TAG = '[press.reported]\nstop_time_s = "ns=3;s=T"\n'


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (f'url = "http://plc.example"\n{TAG}', "Write opc.tcp://HOST:PORT"),
        (f'url = "opc.tcp://me:secret@plc.example"\n{TAG}', "holds a login"),
        (f'{UA}password = "secret"\n{TAG}', "Did you mean password_file?"),
        (f'{UA}username = "me"\n{TAG}', "only over an encrypted connection"),
        (f'{UA}server_sha256 = "ab"\n{TAG}', "64 hexadecimal digits"),
        (f"{UA}unit_id = 2\n{TAG}", "only Modbus has unit_id"),
        (f'{MODBUS}username = "me"\n{TAG}', "Modbus TCP has no login"),
        (MODBUS + TAG, "'ns=3;s=T' is no Modbus tag"),
        (f'{MODBUS}[press.reported]\nstop_time_s = "holding 65535 float32"', "beyond the last Modbus address"),
        (f'{UA}[press.reported]\nstop_time_s = "StopTime"', "'StopTime' is no node id"),
        (f'{UA}[press.reported]\nstop_number = "i=5"', "no figure to read"),
        (UA, "either [press.reported] or [press.plc.capture]"),
        (UA + CAPTURE, "needs the crank"),
        (MODBUS + CAPTURE, "Give samples"),
        (f'{UA}{TAG}[press.gateway]\ntopic = "a"', "Remove [press.gateway] or [press.plc]"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is_repeated(settings, words):
    with pytest.raises(InputError, match=f"press 'p7': .*{re.escape(words)}") as refused:
        parse_config(plant({"p7": f"[press.plc]\n{settings}"}))
    assert "secret" not in str(refused.value)


@given(st.sampled_from(["", "opc.tcp://", "modbus://[", "holding ", "coil 1"]), st.text(max_size=20))
def test_any_text_is_read_or_refused_with_a_mend(start, rest):
    for read in (address_of, register_of):
        try:
            assert read(start + rest)
        except ValueError as error:
            assert "Write " in str(error) or "Give " in str(error)


@pytest.mark.parametrize(("scheme", "library"), [("opc.tcp", "asyncua"), ("modbus", "pymodbus")])
def test_without_the_extra_it_is_named(monkeypatch, scheme, library):
    monkeypatch.setattr(connection, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=rf"{library}.*pip install '\.\[plc\]'"):
        connection_to(Plc(url=f"{scheme}://plc.example"))
