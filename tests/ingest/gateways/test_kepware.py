"""Kepware's IoT Gateway. Its samples are tried with the other formats."""

from ingest.gateways.sniffing import sniff
from tests.gateways import START_S, Bench, as_json, gateway

SETTINGS = f'{gateway()}[press.reported]\nstop_time_s = {{ from = "Press7.StopTime", unit = "ms" }}\n'


def scan(second, number, time_ms, good=True):
    t = 1000 * (START_S + second)
    values = [
        {"id": "Hall.Press7.StopCount", "v": number, "q": good, "t": t},
        {"id": "Hall.Press7.StopTime", "v": time_ms, "q": good, "t": t + 3},
    ]
    return {"timestamp": t + 9000, "values": values}


def test_every_scan_gives_each_stop_once_at_its_own_time(db):
    sent = [scan(0, 0, 0), scan(1, 1, 173), scan(2, 1, 173), {"timestamp": 1, "values": []}, scan(3, 2, "173")]
    bench = Bench(db, SETTINGS).send(as_json(sent), 4).wait(1)
    assert [(stop.at_s - START_S, stop.stop_time_s) for stop in bench.stops()] == [(1, 0.173), (3, 0.173)]
    assert bench.causes() == ""


def test_a_bad_value_is_no_stop_and_is_told(db):
    bench = Bench(db, SETTINGS).send(as_json([scan(1, 1, 173, good=False)])).wait(1)
    assert (bench.stops(), "was bad" in bench.causes()) == ([], True)


def test_another_template_is_refused_by_name(db):
    bench = Bench(db, SETTINGS).send(as_json([{"values": [{"id": "StopTime", "v": 173, "q": "so-so"}]}]))
    assert "standard template" in bench.causes()


def test_inspect_names_the_format_and_its_tags():
    found = sniff(*as_json([scan(1, 1, 173)])[0])
    assert (found.format, found.tags["Hall.Press7.StopTime"].values, found.notes) == ("kepware", [173], [])
