"""`presstwin forecast`: remaining life from any logged table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import presstwin
from presstwin.file_options import DateOrderOption, DecimalOption, EncodingOption, SheetOption
from presstwin.options import JsonOption
from presstwin.output import LIMIT_EXCEEDED, print_json, print_table, warn, warn_left_out
from twin.notices import ADVICE_ONLY

if TYPE_CHECKING:
    from ingest.files.series import Log
    from twin.forecast import Remaining


def forecast(
    file: Annotated[Path, typer.Argument(help="A table with a header row, such as a sheet of stop times.")],
    x: Annotated[str, typer.Option("--x", help="The column of strokes, hours or dates.")],
    y: Annotated[str, typer.Option("--y", help="The column of readings.")],
    limit: Annotated[float, typer.Option(help="The reading at which life ends, in the unit of --y.")],
    by: Annotated[str | None, typer.Option(help="The column that names each press or part.")] = None,
    lower: Annotated[
        bool | None, typer.Option("--lower/--upper", help="The kind of limit. By default the readings decide.")
    ] = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    json: JsonOption = False,
) -> None:
    """Forecast what is left until a logged reading reaches its limit."""
    result = presstwin.forecast(
        file, x, y, limit, by, lower=lower, date_order=date_order, decimal=decimal, sheet=sheet, encoding=encoding
    )
    log, falling, forecasts = result.log, result.falling, result.remaining
    if log.code_page:
        warn(f"{file}: read as {log.code_page}. If the names look wrong, give --encoding")
    warn_left_out(file, log.problems)
    entries = {name: _entry(log, name, remaining, falling) for name, remaining in forecasts.items()}
    if json:
        print_json(entries)
    else:
        side = "falls" if falling else "rises"
        print(f"{'Days' if log.dated else x} left after the last row, until {y} {side} to {limit:g}\n")
        _print_entries(entries, by or "series")
        print(f"\nThe end should come between early (p10) and late (p90), with a chance of 80 %.\n{ADVICE_ONLY}")
    if any(remaining.method == "reached" for remaining in forecasts.values()):
        raise typer.Exit(LIMIT_EXCEEDED)


def _entry(log: "Log", name: str, remaining: "Remaining", falling: bool) -> dict[str, Any]:
    from ingest.files.series import date_of

    xs, ys = log.series[name]
    left = {"p10": remaining.p10, "p50": remaining.p50, "p90": remaining.p90}
    entry: dict[str, Any] = {"remaining": {key: _rounded(value, 6) for key, value in left.items()}}
    if log.dated:
        entry["dates"] = {key: date_of(xs[-1] + days) if days else None for key, days in left.items()}
    last = {"x": date_of(xs[-1]) if log.dated else float(xs[-1]), "y": float(ys[-1])} if len(xs) else None
    return entry | {
        "last": last,
        "limit_kind": "lower" if falling else "upper",
        "method": remaining.method,
        "lives_used": remaining.lives_used,
        "reason": remaining.reason,
    }


def _print_entries(entries: dict[str, dict[str, Any]], heading: str) -> None:
    """The most urgent comes first."""
    rows = []
    for name, entry in entries.items():
        cells = [_cell(value, entry.get("dates", {}).get(key)) for key, value in entry["remaining"].items()]
        last = entry["last"] and f"{entry['last']['y']:g} at {str(entry['last']['x']).removesuffix('.0')}"
        rows.append((entry["remaining"]["p10"], [name, last, *cells, entry["reason"]]))
    rows.sort(key=lambda row: (row[0] is None, row[0]))
    print_table([heading, "last reading", "early", "likely", "late", "basis"], [cells for _, cells in rows])


def _cell(left: float | None, day: object) -> str | None:
    if left is None:
        return None
    return f"{left:,.0f} ({day})" if day else f"{_rounded(left, 3):,.12g}"


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else float(f"{value:.{digits}g}")
