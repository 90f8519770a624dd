"""Version 1's API against a real InfluxDB; version 2's against a stand-in that hands its lines to the real one."""

import math
from urllib.parse import parse_qs, urlsplit

import pytest

from ingest.delivery.influx.writer import TOKEN_VARIABLE
from ingest.store import alerting
from tests.servers import InfluxDB, Webhook, fetch
from tests.service import influx_table
from tests.sources import PLANT
from tests.stages import START_S, bench, plant_at, stop_at
from twin.errors import InputError
from twin.records import Results, Stroke, TwinState


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influx")) as server:
        yield server


@pytest.fixture
def influx(server):
    server.rows("DROP DATABASE presstwin")
    server.rows("CREATE DATABASE presstwin")
    return server


@pytest.fixture
def v2():
    with Webhook() as stand_in:
        stand_in.table = f'[influxdb]\nurl = "http://127.0.0.1:{stand_in.port}"\n'
        yield stand_in


def test_users_text_stays_text(influx, tmp_path):
    press_id, note = 'a b,c=d"\\ Ж\\', 'said "no",\nstop x=1 \\'
    plant = PLANT.replace('"rig-40"', f"'{press_id}'")
    with bench(tmp_path, influx_table(influx), plant_at("Hall 1, east", plant)) as service:
        service.stop(press_id, 20, stop_time_s=math.nan, kind=None)
        alerting.acknowledge(service.db, 1, "O'Fitter", note)
        service.drain("influxdb")
    (stop,) = influx.rows("SELECT * FROM stop")
    assert (stop["press"], stop["site"], stop["kind"]) == (press_id.replace("\\", "/"), "Hall 1, east", "unknown")
    assert (stop["time"], stop["braking_angle_deg"], stop["limit_braking_angle_deg"]) == (int(START_S) * 10**9, 20, 15)
    assert "stop_time_s" not in stop
    assert influx.rows("SELECT note FROM alert WHERE person != ''")[0]["note"] == note.replace("\n", " ")


def test_states_are_thinned(influx, tmp_path):
    unknown = dict.fromkeys(["flywheel_rpm", "motor_torque_nm", "belt_slip", "load_torque_nm", "brake_torque_nm"])
    states = [TwinState(at_s=START_S + n / 8, run=True, crank_angle_deg=n, crank_rpm=0, **unknown) for n in range(24)]
    with bench(tmp_path, influx_table(influx)) as service:
        for start in range(0, 24, 3):
            service.batch({"rig-40": Results(states=states[start : start + 3])})
        service.drain("influxdb")
    assert [row["crank_angle_deg"] for row in influx.rows("SELECT * FROM twin_state")] == [0, 8, 16]


def test_rejected_points_are_counted_and_block_nothing(influx, tmp_path, caplog):
    fetch(f"{influx.url}/write?db=presstwin&precision=s", f'stroke number="text" {START_S:.0f}'.encode())
    strokes = [Stroke(at_s=START_S + n, number=n, mode="single") for n in range(3)]
    with bench(tmp_path, influx_table(influx)) as service:
        service.batch({"rig-40": Results(stops=[stop_at(START_S)], strokes=strokes)})
        service.drain("influxdb")
        service.batch({"rig-40": Results(stops=[stop_at(3e10), stop_at(START_S + 1)])})
        service.drain("influxdb")
        assert service.queue("influxdb").rejected == 4
    assert len(influx.rows("SELECT measured FROM stop")) == 2
    assert "field type conflict" in caplog.text


def test_the_v2_api_with_a_server_that_refuses_whole_requests(influx, v2, tmp_path, monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, "hunter2")
    v2.answer = lambda request: (400, '{"message": "no"}') if "angle_deg=13" in request.body else (204, "")
    with bench(tmp_path, v2.table) as service:
        service.batch({"rig-40": Results(stops=[stop_at(START_S + n, n) for n in range(20)])})
        service.drain("influxdb")
        assert service.queue("influxdb").rejected == 1
    for request in v2.received:
        url = urlsplit(request.path)
        assert (url.path, request.headers["Authorization"]) == ("/api/v2/write", "Token hunter2")
        assert parse_qs(url.query) == {"org": ["presstwin"], "bucket": ["presstwin"], "precision": ["ns"]}
        fetch(f"{influx.url}/write?db=presstwin", request.body.encode())
    assert [row["braking_angle_deg"] for row in influx.rows("SELECT * FROM stop")] == [*range(13), *range(14, 20)]


@pytest.mark.parametrize("answer", [(400, "Client sent an HTTP request to an HTTPS server"), (404, "{}"), (503, "")])
def test_a_wrong_address_costs_no_points(v2, tmp_path, answer):
    v2.answer = lambda _: answer
    with bench(tmp_path, v2.table) as service:
        service.stop()
        service.run_until(lambda: service.queue("influxdb").problem)
        del v2.answer
        service.drain("influxdb")
        assert service.queue("influxdb").rejected == 0
    assert "\nstop," in "\n" + v2.received[0].body


def test_hours_of_outage_are_caught_up_and_a_full_queue_drops_the_oldest(influx, tmp_path, caplog):
    influx.stop()
    for name, limit in (("roomy", ""), ("tight", "backlog_mb = 0.01")):
        with bench(tmp_path / name, influx_table(influx) + limit, plant_at(name)) as service:
            for _ in range(360):
                service.batch({"rig-40": Results(stops=[stop_at(service.now_s + n, 10) for n in range(5)])}, 60)
            assert (service.queue("influxdb").bytes < 11_000) == (service.queue("influxdb").dropped > 0) == bool(limit)
    influx.start()
    for name in ("roomy", "tight"):
        with bench(tmp_path / name, influx_table(influx)) as service:
            service.drain("influxdb")
    roomy, tight = (influx.rows(f"SELECT measured FROM stop WHERE site = '{name}'") for name in ("roomy", "tight"))
    assert len(roomy) == 1800 > len(tight) > 0
    assert tight == roomy[-len(tight) :]
    assert "its queue is full" in caplog.text


def test_a_login(tmp_path, monkeypatch, caplog):
    with InfluxDB(tmp_path, password="right:pass") as influx:
        tables = influx_table(influx) + 'username = "admin"'
        monkeypatch.setenv(TOKEN_VARIABLE, "hunter2")
        with bench(tmp_path, tables) as service:
            service.stop()
            service.run_until(lambda: "401" in (service.queue("influxdb").problem or ""))
        monkeypatch.setenv(TOKEN_VARIABLE, "right:pass")
        with bench(tmp_path, tables) as service:
            service.drain("influxdb")
        assert len(influx.rows("SELECT * FROM stop")) == 1
    assert "hunter2" not in caplog.text


@pytest.mark.parametrize("url", ["127.0.0.1:1", "http://me:hunter2@127.0.0.1:1", "http://127.0.0.1:hunter2", "http://"])
def test_an_address_that_cannot_be_used_is_refused_at_the_start(tmp_path, url):
    with pytest.raises(InputError, match="Write http") as refusal, bench(tmp_path, f'[influxdb]\nurl = "{url}"'):
        pass
    assert "hunter2" not in str(refusal.value)
