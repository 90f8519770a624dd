"""The names that are taken for each role without any setting: stems as `names.stem` gives them, best first."""

# No name is here whose polarity or place is in doubt, such as "brake" or "pressure".
SIGNALS = {
    "crank_count": ("crank", "crankcount", "crankcounts", "crankcounter", "crankencoder", "crankangle"),
    "run": ("run", "runcommand", "runcmd"),
    "motor_current_a": ("motorcurrent", "motorcurrenta", "motorcurrentrms", "current", "motor"),
    "flywheel_count": ("flywheel", "flywheelcount", "flywheelcounts", "flywheelencoder", "flywheelangle"),
    "air_pressure_mpa": ("airpressure", "airpressurempa", "brakepressure"),
}

# Of two times, a file's is the one that is likelier to hold a date, and a message's the one likelier to be a number.
_TIME, _WRITTEN, _COUNTED, _UNIX = ("time", "timestamp"), ("datetime", "times"), ("ts", "t"), ("epoch", "unixtime")
_COLUMN_TIME = (*_TIME, *_WRITTEN, *_COUNTED, "elapsed", "elapsedtime", *_UNIX)
_TRANSLATED_TIME = ("zeit", "zeitstempel", "uhrzeit", "время")
DATE = ("date", "datum", "дата")
FILE_TIME = (*_COLUMN_TIME, *_TRANSLATED_TIME, *DATE)
MESSAGE_TIME = ("t0", *_TIME, *_COUNTED, *_WRITTEN, "timestamps", *_UNIX)
MESSAGE_RATE = ("ratehz", "sampleratehz")

REPORTED = {
    "stop_time_s": ("stoptime", "stoppingtime", "laststoptime"),
    "stop_angle_deg": ("stopangle", "stoppingangle", "laststopangle"),
    "overrun_deg": ("overrun", "overrunangle"),
    "strokes": ("strokes", "strokecount", "strokecounter"),
    "stop_number": ("stopnumber", "stopcount", "stopcounter"),
}
STOP_LOG = {
    "date": DATE,
    "time": ("at", "when", *_COLUMN_TIME, *_TRANSLATED_TIME),
    "stop_time": ("stoptime", "stoppingtime", "nachlaufzeit", "anhaltezeit"),
    "stop_angle": ("stopangle", "stoppingangle", "nachlaufwinkel"),
    "overrun": ("overrun", "overrunangle"),
    "strokes": ("strokes", "strokecount", "strokecounter", "hübe", "hubzähler"),
    "kind": ("kind", "stopkind", "stoptype"),
    "press": ("press", "pressid", "pressname", "machine", "machineid", "presse", "maschine"),
}
FITTERS_SHEET = {
    "air_gap_mm": ("airgap", "gap", "luftspalt", "lüftspalt"),
    "lining_mm": ("lining", "liningthickness", "belagdicke", "belagstärke"),
    "stop_time_s": STOP_LOG["stop_time"],
    **{role: STOP_LOG[role] for role in ("date", "time", "press")},
    "person": ("person", "by", "fitter", "measuredby"),
    "note": ("note", "notes", "comment", "remark", "remarks"),
}
