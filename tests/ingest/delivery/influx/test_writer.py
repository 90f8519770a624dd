"""Version 1's API against a real InfluxDB; version 2's against a stand-in that hands its lines to the real one."""

import json
import math
from urllib.parse import parse_qs, urlsplit

import pytest

from ingest.delivery.influx.writer import TOKEN_VARIABLE
from ingest.store import alerting
from ingest.store.health import health_history
from ingest.store.maintenance import record_maintenance
from tests.ingest.store.tracking.stored import PRESS, catch_up, store
from tests.servers import InfluxDB, Webhook, fetch
from tests.service import influx_table
from tests.sources import PLANT
from tests.stages import START_S, bench, plant_at, stop_at
from tests.twin.health.records import Recorder
from twin.errors import InputError
from twin.health.records import Health, Maintenance, Quantiles, RemainingLife
from twin.records import Results, Stroke, TwinState
from twin.simulator.fleet import plant_toml

pytestmark = pytest.mark.slow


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


@pytest.mark.parametrize(
    "refusal",
    [
        (400, """{"code": "invalid", "message": "unable to parse 'stop': invalid number"}"""),
        (400, '{"error": "parsing failed", "data": {"line_number": 1, "error_message": "invalid column type"}}'),
        (400, '{"code": "invalid", "message": "write buffer error: parsing for line protocol failed"}'),
        (413, ""),
    ],
)
def test_the_v2_api_with_a_server_that_refuses_whole_requests(influx, v2, tmp_path, monkeypatch, refusal):
    monkeypatch.setenv(TOKEN_VARIABLE, "hunter2")
    v2.answer = lambda request: refusal if "angle_deg=13" in request.body else (204, "")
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


@pytest.mark.parametrize(
    "answer",
    [
        (400, "Client sent an HTTP request to an HTTPS server"),
        (400, '{"error": "Authorization header was malformed and should be in the form: Bearer <token>"}'),
        (400, '{"error": "invalid character in database name: line 1", "data": null}'),
        (422, '{"error": "Adding a new database would exceed limit of 5 databases"}'),
        (404, "{}"),
        (503, ""),
    ],
)
def test_a_wrong_address_token_or_name_costs_no_points(v2, tmp_path, answer):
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


def test_a_value_that_has_become_null_does_not_stay_beside_the_new_ones(influx, tmp_path):
    life = RemainingLife(reason="A trend.", strokes=Quantiles(p10=1, p50=2, p90=3))
    for health in (Health(at_s=START_S, brake_wear_mm=2.0, life=life), Health(at_s=START_S, exhaust_factor=1.0)):
        with bench(tmp_path, influx_table(influx)) as service:
            service.batch(health={"rig-40": health})
            service.drain("influxdb")
    health, forecast = (influx.rows(f"SELECT * FROM {name}")[-1] for name in ("health", "forecast"))
    assert (health["brake_wear_mm"], health["exhaust_factor"]) == (None, 1)
    assert (forecast["in_sight"], forecast["strokes_p50"]) == (0, None)


def reline_recorded_late(service, stops_since):
    """Health is reported at every fifth stop, of this press and of another. Returns the time of the reline."""
    recorder = Recorder(PRESS)

    def work(stops, **growing_to):
        store(service.db, recorder, stops, **growing_to)
        health = catch_up(service.db, recorder)
        service.batch(health={PRESS.id: health, "press-1": health})

    work(30)
    work(100, wear=0.2)
    work(5)
    relined_s, recorder.wear = recorder.at_s + 60, 0.0
    for _ in range(stops_since // 5):
        work(5)
    reline = Maintenance(at_s=relined_s, kind="lining_changed", person="Fitter")
    record_maintenance(service.db, PRESS.id, reline, recorder.at_s + 60)
    service.batch(health={PRESS.id: catch_up(service.db, recorder)})
    service.drain("influxdb")
    return relined_s


@pytest.mark.slow
@pytest.mark.parametrize("stops_since", [0, 60])
def test_the_wear_since_a_reline_is_replaced_and_all_else_is_kept(influx, tmp_path, stops_since):
    with bench(tmp_path, influx_table(influx), plant_at("O'Neil's\\thall, east", plant_toml())) as service:
        since_ns = round(1e9 * (reline_recorded_late(service, stops_since) - (0 if stops_since else 61)))
        hours = health_history(service.db, PRESS.id, from_s=since_ns / 1e9 + 3600)

    def wear_mm(press_id, side):
        rows = influx.rows(f"SELECT * FROM health WHERE press = '{press_id}' AND time {side} {since_ns}")
        return [row["brake_wear_mm"] or 0 for row in rows]

    assert max(wear_mm(PRESS.id, ">")) < 0.5 < 2 < min(wear_mm("press-1", ">"))
    assert len(wear_mm(PRESS.id, ">")) >= max(len(hours) - 1, 1)
    assert wear_mm(PRESS.id, "<") == wear_mm("press-1", "<") != []


@pytest.mark.parametrize("status", [204, 404])
def test_the_v2_api_is_asked_to_erase_and_one_that_cannot_still_gets_the_points(v2, tmp_path, caplog, status):
    asked = []
    v2.answer = lambda request: (asked.append(request) or status, "") if "/delete" in request.path else (204, "")
    with bench(tmp_path, v2.table, plant_at("north", plant_toml())) as service:
        reline_recorded_late(service, 0)
    assert [(each.path, json.loads(each.body)["predicate"]) for each in asked] == [
        ("/api/v2/delete?org=presstwin&bucket=presstwin", f'_measurement="{name}" AND site="north" AND press="press-4"')
        for name in ("health", "forecast")
    ]
    assert v2.received[-1].body.startswith("health,")
    assert ("cannot erase" in caplog.text) == (status == 404)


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
