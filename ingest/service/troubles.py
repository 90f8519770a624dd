"""Every trouble that the service knows, in the words that a person gets."""

from functools import partial

from ingest.delivery.notifications.notifier import NAME_PREFIX
from ingest.delivery.troubles import Trouble
from ingest.store.refusals import Refusal
from twin.alerts.records import Alert

BROKER, RIVAL, STORE = "broker", "client_id", "store"

_BLIND = "No stop is judged meanwhile, and no alert is raised."
_LOST = "A stop over its limit may have been missed."

STARTING = Trouble(key="starting", title="The service is starting", cause="the service is starting")
STALLED = Trouble(
    key="stalled",
    title="The service is stuck",
    cause="the service does not finish its round. See its log, check the disk, and restart it",
    effect=_BLIND,
)

failed = partial(Trouble, key="failed", title="The service has ended with an error", effect=_BLIND)
broker_away = partial(Trouble, key=BROKER, title="No data from the MQTT broker", effect=_BLIND)
rival = partial(Trouble, key=RIVAL, title="Another program has the service's client id", effect=_LOST)
lost_session = partial(Trouble, key="session", title="The MQTT broker has lost the service's session", effect=_LOST)
unwritable = partial(
    Trouble,
    key=STORE,
    title="The store cannot be written",
    effect="No alert is raised while a write waits. The broker keeps the messages, as far as its queue goes.",
)


def refused(refusal: Refusal) -> Trouble:
    """Of a press that this service watches."""
    return Trouble(
        key=f"refused/{refusal.press_id}",
        title=f"{refusal.press_id}: Messages were refused",
        cause=_refusal(refusal, f"of {refusal.press_id}"),
        effect=f"{_LOST} `presstwin status` lists the refused messages.",
        severity="warning",
        press_id=refusal.press_id,
    )


def stray(refusal: Refusal) -> Trouble:
    """It may well be meant for another service, so it leaves this one healthy."""
    return Trouble(
        key="refused",
        title="Messages for no known press were refused",
        cause=_refusal(refusal, f"on {refusal.topic}"),
        effect="If they come from a press, its stops are not being measured here.",
        severity="warning",
        blinds=False,
    )


def dropped(target: str) -> Trouble:
    return Trouble(
        key=f"dropped/{target}",
        title=f"Data for {target} was dropped",
        cause=f"entries for {target} were dropped, by its full queue or by the target. See `presstwin status`",
        effect="The store still has the stops and alerts.",
        severity="warning",
    )


def undelivered(target: str, why: str) -> Trouble:
    to_people = target.startswith(NAME_PREFIX)
    return Trouble(
        key=undelivered_key(target),
        title=f"Nothing reaches {target}",
        cause=f"{target}: {why}",
        effect="What waits is kept, and tried again.",
        severity="urgent" if to_people else "warning",
        blinds=to_people,
    )


def undelivered_key(target: str) -> str:
    return f"delivery/{target}"


def unwatched(alert: Alert) -> Trouble:
    return Trouble(
        key=f"unwatched/{alert.press_id}/{alert.cause}",
        title=f"{alert.press_id}: {alert.title}",
        cause=f"a limit of {alert.press_id} cannot be watched: {alert.title} (alert {alert.id})",
        severity=alert.severity,
        press_id=alert.press_id,
    )


def _refusal(refusal: Refusal, whose: str) -> str:
    text = f"a message {whose} was refused ({refusal.kind}): {refusal.cause.rstrip('.')}"
    return "".join(letter if letter.isprintable() else " " for letter in text)
