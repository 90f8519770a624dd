"""Words that stand wherever a limit or a distance is shown."""

ADVICE_ONLY = "presstwin only advises. It is no safety device and does not replace a brake monitor or an inspection."
STILL_ACT = "If it is the right press, do not dismiss a warning for that: a faulty drive or sensor can look the same."
