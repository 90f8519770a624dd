"""The manual against the code: its links, paths, commands, examples and lists."""

import pkgutil
import re
import shlex
import subprocess
import sys
import tomllib
from functools import cache
from typing import get_args

import pytest
from typer.main import get_command

from ingest.config import Config
from ingest.config.keys import in_own_units
from presstwin.cli import build_app
from presstwin.demo.past.story import STORIES
from tests.conftest import ROOT
from twin.alerts import rules
from twin.alerts.blind import MISSED
from twin.description import LIMITED
from twin.health.brake_signs import CHECKS
from twin.health.records import CAUSE_TITLES, Cause, Repair

README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
EVERY_PAGE = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
PACKAGES = ("twin", "ingest", "dashboard", "presstwin")
FOLDERS = (*PACKAGES, ".ci", "benchmarks", "deploy", "docs", "examples", "grafana", "tests")
TOPIC = re.compile(r"presstwin/.*(samples|health|alerts|services.*)")
GONE = "with no replacement:"
"""In upgrading.md, the names after these words must no longer exist."""


def text_of(page):
    return page.read_text(encoding="utf-8")


def anchors(page):
    prose = re.sub(r"```.*?```", "", text_of(page), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.+)$", prose, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def code_in(text):
    """Each line of a code block, and each span in backticks."""
    text = text.replace("\\\n", "")
    fenced = "".join(re.findall(r"^```\w*\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    rest = re.sub(r"^```.*?^```", "", text, flags=re.DOTALL | re.MULTILINE)
    found = [*fenced.splitlines(), *re.findall(r"^ {4}(.+)", rest, re.MULTILINE), *re.findall(r"`([^`]+)`", rest)]
    return [" ".join(each.split()).removeprefix("$ ") for each in found]


def rows(text):
    return [line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("| ")]


def resolves(name):
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


@cache
def program():
    return get_command(build_app())


def flags_of(command):
    """With those of the commands under it."""
    own = {flag for one in command.params for flag in one.opts + one.secondary_opts}
    return own.union({"--help"}, *map(flags_of, getattr(command, "commands", {}).values()))


def flags_in(line):
    return set(re.findall(r"(?<![\w-])--[a-z][\w-]*", line))


@EVERY_PAGE
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in text_of(README)] == []


def test_every_page_that_the_source_names_exists():
    sources = "".join(text_of(path) for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    named = set(re.findall(r"docs/[\w/-]+\.md", sources))
    assert named and [path for path in named if not (ROOT / path).exists()] == []


@EVERY_PAGE
def test_every_path_shown_exists(page):
    words = {word.strip("'\"(),") for code in code_in(text_of(page)) for word in code.split()}
    paths = {word for word in words if re.match(rf"({'|'.join(FOLDERS)})/[\w*]", word) and not TOPIC.fullmatch(word)}
    assert [path for path in paths if not any(ROOT.glob(path.replace("NNN", "*")))] == []


@EVERY_PAGE
def test_every_python_name_shown_exists(page):
    shown = code_in(text_of(page).partition(GONE)[0])
    names = [code for code in shown if re.fullmatch(rf"({'|'.join(PACKAGES)})(\.\w+)+", code)]
    assert [name for name in names if name != "presstwin.sqlite" and not resolves(name)] == []
    modules = re.findall(r"python -m ([\w.]+)", " ".join(shown))
    assert [name for name in modules if not (ROOT / f"{name.replace('.', '/')}.py").exists()] == []


@pytest.mark.filterwarnings("ignore:.* is now .*:DeprecationWarning")
def test_what_the_upgrade_calls_gone_is_gone():
    names = code_in(text_of(DOCS / "upgrading.md").partition(GONE)[2])
    assert names and [name for name in names if resolves(name)] == []


@pytest.mark.slow
@EVERY_PAGE
def test_every_command_shown_exists_with_its_flags(page):
    for code in code_in(text_of(page)):
        if found := re.search(r"(?:^|service )presstwin ([a-z][^#]*)", code):
            command, words = program(), found[1].split()
            while hasattr(command, "commands") and words and words[0][0].isalpha():
                command = command.commands[words.pop(0)]
            assert flags_in(found[1]) <= flags_of(command), code


@EVERY_PAGE
def test_every_flag_named_alone_exists(page):
    named = flags_in(" ".join(code for code in code_in(text_of(page)) if code.startswith("--")))
    scripts = "".join(text_of(path) for folder in ("benchmarks", "examples") for path in (ROOT / folder).glob("*.py"))
    of_uv = {"--compile-bytecode"}
    assert named - flags_of(program()) - flags_in(scripts) - of_uv == set()


def test_the_readmes_make_targets_exist():
    shown = {code.split()[1] for code in code_in(text_of(README)) if code.startswith("make ")}
    assert shown and shown <= set(re.findall(r"^(\w+):", text_of(ROOT / "Makefile"), re.MULTILINE))


def merged(table, other):
    both = {key: merged(table[key], other[key]) for key in table.keys() & other.keys() if isinstance(table[key], dict)}
    return table | other | both


@pytest.mark.parametrize(
    "example",
    [
        pytest.param(example, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, example in enumerate(re.findall(r"```toml\n(.*?)```", text_of(page), re.DOTALL))
    ],
)
def test_every_toml_example_loads(example):
    """An example shows only some tables, so it is laid over a press of the examples that has the same kind of drive."""
    document = tomllib.loads(example)
    shown = document.get("press", {})
    if isinstance(shown, dict):
        files = (ROOT / "examples" / name for name in ("plant.toml", "other-drives.toml"))
        presses = [press for path in files for press in tomllib.loads(text_of(path))["press"]]
        kind = shown.get("drive", {}).get("kind", "friction")
        press = next(press for press in presses if press["drive"]["kind"] == kind)
        if "slide" in shown:
            del press["slide"]
        document["press"] = [merged(press, shown)]
    assert Config.model_validate(in_own_units(document, Config)).presses


def commands_on_examples():
    """A command that reads from a device is left to that example's own test."""
    for page in PAGES:
        for number, code in enumerate(code_in(text_of(page))):
            if re.match(r"presstwin .* examples/|python examples/", code) and "/dev/" not in code:
                yield pytest.param(shlex.split(code, comments=True), id=f"{page.stem}-{number}")


@pytest.mark.slow
@pytest.mark.parametrize("words", list(commands_on_examples()))
def test_every_command_on_the_examples_runs(words, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    arguments = words[1:] if words[0] == "python" else ["-m", *words]
    done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True)
    status = 1 if words[1] in ("analyze", "forecast") else 0  # the examples' worn brakes are over their limits
    assert done.returncode == status and done.stdout and "Traceback" not in done.stderr, done.stderr


def test_every_alert_and_finding_has_its_advice():
    advice, _, checks = text_of(DOCS / "what-to-do.md").partition("## When the signals fit")
    titles = {row[1].strip("`"): row[0] for row in rows(advice) if row[1].startswith("`") and len(row) == 4}
    of_rules = re.findall(r'cause="(\w+)"', "".join(map(text_of, (ROOT / "twin/alerts").glob("*.py"))))
    assert set(titles) == {*get_args(Cause), *LIMITED, *rules.FAULTS, rules.SILENT, *rules.BLIND, MISSED, *of_rules}
    assert {cause: titles[cause] for cause in CAUSE_TITLES} == CAUSE_TITLES
    urgent = {row[1].strip("`") for row in rows(advice.partition("## Warnings")[0])[1:]}
    assert urgent == {*LIMITED, *rules.FAULTS, *rules.URGENT_FINDINGS}
    assert {row[0].strip("`") for row in rows(checks)[1:]} == set(CHECKS)


@pytest.mark.parametrize(("page", "kinds"), [("health.md", Cause), ("maintenance.md", Repair)])
def test_every_kind_of_finding_and_repair_is_explained(page, kinds):
    assert set(get_args(kinds)) - set(code_in(text_of(DOCS / page))) == set()


def test_the_map_has_every_part_on_its_floor():
    table = rows(text_of(DOCS / "architecture.md").partition("## The map")[2].partition("\n## ")[0])
    shown = {
        part: int(row[1]) if row[1].isdigit() else None for row in table for part in re.findall(r"`(\w+\.\w+)`", row[0])
    }
    parts = {
        f"{package}.{path.parent.name}": None for package in PACKAGES for path in (ROOT / package).glob("*/__init__.py")
    }
    for contract in tomllib.loads(text_of(ROOT / "pyproject.toml"))["tool"]["importlinter"]["contracts"]:
        for package in contract.get("containers", []):
            for floor, layer in enumerate(reversed(contract["layers"]), 1):
                parts |= {f"{package}.{name}": floor for name in re.findall(r"\w+", layer)}
    assert shown == parts


def test_the_demo_page_has_a_row_for_each_press():
    table = rows(text_of(DOCS / "demo.md").partition("## What to look at")[2].partition("\n## ")[0])
    assert len(table[1:]) == len(STORIES)
