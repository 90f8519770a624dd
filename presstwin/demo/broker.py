"""An MQTT broker inside this process, on a free loopback port."""

import asyncio
import logging
import threading

from amqtt.broker import Broker

from presstwin.demo.ports import LOOPBACK, any_free_port


def start_broker() -> str:
    """Returns its URL. It keeps nothing on disk, and ends with the process."""
    # amqtt warns of every client that leaves.
    logging.getLogger("amqtt").setLevel(logging.ERROR)
    address, loop = f"{LOOPBACK}:{any_free_port()}", asyncio.new_event_loop()

    async def start() -> None:
        settings = {
            "listeners": {"default": {"type": "tcp", "bind": address}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
        await Broker(settings).start()

    loop.run_until_complete(start())
    threading.Thread(target=loop.run_forever, name="broker", daemon=True).start()
    return f"mqtt://{address}"
