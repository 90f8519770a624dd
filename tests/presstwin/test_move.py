"""Two services on one broker and one InfluxDB, and a press that moves between them while it runs."""

import pytest

from ingest.mqtt.payload import decode_block, encode_block, samples_topic
from ingest.mqtt.publisher import Publisher
from tests.commands import presstwin
from tests.servers import InfluxDB, Mosquitto
from tests.service import (
    PRESS_ID,
    RunningService,
    file_stops,
    influx_table,
    plant_with,
    read_recording,
    subscription,
    undisturbed_alerts,
)
from twin.signals import join

SIZE = 250


@pytest.mark.slow
def test_a_press_moves_in_the_middle_of_a_stop_and_nothing_is_lost(tmp_path):
    payloads = [encode_block(block, 1000) for block in read_recording().cut(SIZE)]
    whole = join([decode_block(payload).block for payload in payloads])
    expected = file_stops(whole)
    cut = int(expected[len(expected) // 2].at_s * 1000) // SIZE + 1
    with Mosquitto(tmp_path) as broker, InfluxDB(tmp_path) as influx, Publisher(broker.url) as publisher:

        def service(hall, *press_ids):
            (tmp_path / hall).mkdir(exist_ok=True)
            config = plant_with(tmp_path / hall, influx_table(influx))
            options = [word for press_id in press_ids for word in ("--presses", press_id)]
            return RunningService(tmp_path / hall, broker.url, *options, config=config)

        def send(part, press_id=PRESS_ID):
            for payload in part:
                publisher.send(samples_topic(press_id), payload)
            publisher.flush()

        def move(*options):
            return presstwin("move", PRESS_ID, "--from", old.data, "--to", new.data, *options)

        with service("old", "rig-40", PRESS_ID) as old:
            old.wait_for_log()
            send(payloads[: cut - 40])
            with service("new", "planet-100", PRESS_ID) as new:
                new.wait_for_log()
                send(payloads[:80], "planet-100")
                send(payloads[cut - 40 : cut - 20])
                new.wait_for_samples(20 * SIZE)
            send(payloads[cut - 20 : cut])
            old.wait_for_samples(cut * SIZE)
            assert "another service" in move("--replace").stderr
        send(payloads[cut : cut + 20])
        assert "--replace" in move().stderr
        assert move("--replace").returncode == 0

        with service("old", "rig-40") as old, service("new", "planet-100", PRESS_ID) as new:
            send(payloads[cut + 20 :])
            send(payloads[:80], "rig-40")
            new.wait_for_samples(len(whole))
            old.wait_for_samples(80 * SIZE, "rig-40")
            assert new.stops() == expected
            assert new.alerts() == undisturbed_alerts(expected, tmp_path / "undisturbed")
            assert (new.summary().samples, new.summary().gaps) == (len(whole), 0)
            assert [press["id"] for press in old.json("status")["presses"]] == ["rig-40"]
            old.wait_until_delivered()
            new.wait_until_delivered()
            with subscription(broker, f"presstwin/{PRESS_ID}/alerts") as next_document:
                assert next_document()["alerts"][0]["severity"] == "urgent"
            with subscription(broker, f"presstwin/{PRESS_ID}/health") as next_document:
                assert next_document(lambda health: (health["at_s"] or 0) >= expected[-2].at_s)["recent"]
            counts = {
                row["press"]: row["count"] for row in influx.rows("SELECT count(measured) FROM stop GROUP BY press")
            }
            stored = {"rig-40": old.stops("rig-40"), "planet-100": new.stops("planet-100"), PRESS_ID: expected}
            assert counts == {press_id: len(stops) for press_id, stops in stored.items()}
