"""The small simulated recording in the layouts of other tools. They imitate manuals; no tool wrote them."""

from datetime import UTC, datetime, timedelta

from tests.sources import NAMES, cells, clean

# The second ticks among the rows.
START = datetime(2026, 3, 13, 11, 59, 59, 970_000, UTC)
START_S = START.timestamp()
CHANNELS = NAMES[1:]
ROWS = [row[1:] for row in cells(clean())]


def at(ms, form="%Y-%m-%d %H:%M:%S.%L", hours=0):
    """%L is the milliseconds, and %l the same without leading zeros."""
    moment = START + timedelta(milliseconds=ms, hours=hours)
    part = moment.microsecond // 1000
    return moment.strftime(form.replace("%L", f"{part:03}").replace("%l", str(part)))


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def wide(names, time, *, above=(), below=(), end=(), channels=CHANNELS, cell=lambda name, text: text, mark=","):
    """`time` is a form for `at`, or gives the cells before the channels' from the milliseconds."""
    write = time if callable(time) else lambda ms: at(ms, time)
    rows = (mark.join([str(write(ms)), *map(cell, CHANNELS, row)]) for ms, row in enumerate(ROWS))
    return lines(*above, mark.join([names, *channels]), *below, *rows, *end)


def readings(by_tag=False):
    each = [(ms, name, text) for ms, row in enumerate(ROWS) for name, text in zip(CHANNELS, row, strict=True)]
    return sorted(each, key=lambda reading: reading[1]) if by_tag else each


def long(header, row, by_tag=False, end=()):
    return lines(header, *(row(*reading) for reading in readings(by_tag)), *end)


def blocks(titles, row):
    return "".join(
        lines(*titles(number, name), *(row(ms, text) for ms, tag, text in readings() if tag == name))
        for number, name in enumerate(CHANNELS)
    )


def codesys(flags, ticks):
    def titles(number, name):
        return f"{number}.Variable; PLC_PRG.{name}", f"{number}.Class; 14", f"{number}.Data;"

    top = lines("[key]; [value]", "Version; 0x03050000", "Trigger.Flags; 32", f"Flags; {flags}")
    return top + blocks(titles, lambda ms, text: f"; {ms * ticks}; {text}")


def influx(presses=("P1",)):
    def titles(number, name):
        header = ",result,table,_start,_stop,_time,_value,_field,_measurement,press"
        return "", "#group,false,false,true,true,false,false,true,true,true", "#default,_result,,,,,,,,", header

    def rows(name, press):
        span = "2026-03-13T00:00:00Z,2026-03-14T00:00:00Z"
        own = ((ms, text) for ms, tag, text in readings() if tag == name)
        return (f",,0,{span},{at(ms, '%Y-%m-%dT%H:%M:%S.%LZ')},{text},{name},plc,{press}" for ms, text in own)

    return "".join(lines(*titles(0, name), *rows(name, press)) for press in presses for name in CHANNELS)


def wincc_row(ms, name, text, validity=1):
    days = (START.replace(tzinfo=None) - datetime(1899, 12, 30) + timedelta(milliseconds=ms)) / timedelta(days=1)
    return f'"{name}";"{at(ms, "%d.%m.%Y %H:%M:%S")}";{text};{validity};{days * 1e6:.5f}'.replace(".", ",").replace(
        "13,03,", "13.03."
    )


def twincat_with_blanks(names=CHANNELS):
    def row(key, values):
        return " ".join(f"{key} {value}" for value in values)

    return lines(
        'Name "Scope 1"',
        '"Starttime of export" 134178767999700000 "Friday, March 13, 2026" 11:59:59.970',
        "",
        row("Name", names),
        row("SymbolComment", ["", "the crank's encoder", ""]),
        row("Data-Type", ["BIT", "UINT32", "REAL32"]),
        row("SymbolName", [f"MAIN.{name}" for name in CHANNELS]),
        row("BitMask", ["0xffffffffffffffff"] * 3),
        row("Unit", ["(None)", "(None)", "A (Current)"]),
        row("Unit Offset", [0] * 3),
        "",
        *(row(ms, values) for ms, values in enumerate(ROWS)),
        "EOF",
    )
