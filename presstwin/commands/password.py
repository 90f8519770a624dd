"""`presstwin password`: a dashboard user's password, stored as a hash."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from twin.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(password)


def password(
    name: Annotated[str | None, typer.Argument(help="The user to add, or whose password changes.")] = None,
    users_file: Annotated[
        Path | None, typer.Option(help="The dashboard's users file. Passwords that it holds in the clear are hashed.")
    ] = None,
) -> None:
    """Hash a dashboard user's password, which is asked for or piped in. Without a file, print the entry."""
    from dashboard.serving.logins import hashed_entry, write_users

    if name is None and users_file is None:
        raise InputError("give a user's name, or --users-file to hash the passwords that a file holds")
    entry = None if name is None else hashed_entry(name, _asked_for())
    if users_file is None:
        print(entry)
    else:
        users = write_users(users_file, entry)
        print(f"{users_file} holds only hashes, for {', '.join(users)}. Start the dashboard again.")


def _asked_for() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline()
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
