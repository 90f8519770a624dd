"""Gathers the commands, and turns bad input into a message and exit status 2."""

import atexit
import gc
import importlib
import inspect
import os
import pkgutil
import sys

import typer

from presstwin import commands
from presstwin.output import escape_missing_characters, warn
from twin.errors import InputError
from twin.notices import ADVICE_ONLY

BAD_INPUT = 2


def build_app() -> typer.Typer:
    app = typer.Typer(
        help=f"A digital twin of crank presses. {ADVICE_ONLY}",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def _options(
        version: bool = typer.Option(False, "--version", callback=_print_version, help="Print the version and stop."),
    ) -> None:
        pass

    for found in pkgutil.iter_modules(commands.__path__):
        module, parent = importlib.import_module(f"{commands.__name__}.{found.name}"), app
        if hasattr(module, "GROUP_HELP"):
            parent = typer.Typer(help=module.GROUP_HELP, no_args_is_help=True, rich_markup_mode=None)
            app.add_typer(parent, name=found.name)
        if hasattr(module, "register"):
            module.register(app)
            continue
        for name, function in vars(module).items():
            if inspect.isfunction(function) and function.__module__ == module.__name__ and not name.startswith("_"):
                parent.command(name.removesuffix("_"))(function)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"presstwin {version('presstwin')}")
        raise typer.Exit


def _tune_interpreter() -> None:
    # The libraries leave a million lasting objects, which Python would search for garbage again and again.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # Every matrix here is small, so further threads would only spin on the cores of other programs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main() -> None:
    _tune_interpreter()
    escape_missing_characters()
    try:
        build_app()(prog_name="presstwin")
    except InputError as error:
        warn(str(error))
        sys.exit(BAD_INPUT)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        warn(f"{where}{error.strerror or error}. Check the path and its permissions.")
        sys.exit(BAD_INPUT)
