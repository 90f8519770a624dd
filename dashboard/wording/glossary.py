"""What the words on the pages mean. docs/glossary.md says the same, and a test holds the two together."""

from twin.quantities import QUANTITIES

_WORDS = {
    "Act now": "A stop over a limit, a latch or sensor fault, a loss of friction, a brake at its limit, or a lock-out",
    "Plan work": "A finding that is not urgent, a limit that is forecast to come soon, or a repair that did not help",
    "No data": "Nothing has come from the press for a while, so its stops are not measured and its figures are old",
    "Look over": "An alert has passed, and nobody has acknowledged it",
    "Learning": "The press has no baseline yet",
    "No finding": "Nothing was found in what could be measured. A press can have faults that its signals do not show",
    "Running": "The press has made a stroke or a stop in the last 2 minutes",
    "Standing": "Data comes, but shows no stroke. The flywheel may be turning, and the press may start at any moment",
    "Silent": "Nothing comes from the press, so it is not known whether it runs",
    "Activity": "Whether the press is running, standing or silent",
    "Lag": "How old the newest sample was when the service took it. A gateway's wrong clock shows here too",
    "Gaps": "Stretches without usable samples. A stop that spans one is marked, not measured",
    "Repeats": "Messages that came twice, and were used once",
    "Refused": "Messages that could not be used",
    "Waiting": "Entries in the outbox that the target has not taken yet",
    "Dropped": "Entries that a full outbox pushed out",
    "Rejected": "Entries that the target would not take",
    "Crank": "The shaft that moves the slide. One turn makes one stroke",
    "Flywheel": "The wheel that the motor keeps turning, and from which a stroke takes its energy",
    "RMS difference": "How far the twin usually is from a sensor: the root of the mean square",
    "Parts lost a shift at full rate": "What mending that part would give back, at the shortest cycle",
    "Stop time used": "The stop time from which a stop test works out the guard's distance",
    "Standard deviation": "How far single stops scatter around their mean",
    "Store": "The SQLite file that holds the plant's record",
    "Target": "Where the outbox delivers to: InfluxDB, MQTT or people",
    "Baseline": "The press in good order, against which health is measured",
    "Case": "The alerts of one fault of one press, with all that people did about it",
    "In hand": "Who has the case, its work order, and any repair that is recorded for it",
    "Margin to the limit": "How much room the usual stop leaves under its nearest limit, as a share of that limit",
    "Service due": "When the first limit is expected. There is a 10 % chance that it comes sooner, and 10 % later",
    "Kind": "Of a stop: top, mid-stroke or inch. Of a stroke: single, continuous, interrupted or inching",
}
MEANINGS = {quantity.title: quantity.help for quantity in reversed(QUANTITIES.values())} | _WORDS
_SAME = {f"{part} due": "Service due" for part in ("Lining", "Muffler", "Valve")} | {
    "Drive train's ringing": "Ringing",
    "Most single strokes within the limits": "Single strokes a minute",
    "Strokes a minute": "Single strokes a minute",
    "Angle, twin against encoder": "RMS difference",
    "Current, twin against sensor": "RMS difference",
}


def meaning(title: str) -> str:
    """Of a title, with or without its unit. Empty if the glossary lacks it."""
    return MEANINGS.get(_SAME.get(title) or title.partition(", ")[0], "")
