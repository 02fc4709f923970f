"""The `clfcert` command. Each subcommand has a module here, and imports heavy libraries only when run."""

import sys

import typer

from clfcheck.cli import check_command, run_if_plain
from clfcheck.ending import run_and_exit
from clfcheck.usage import PlainCommand, Version

from .export import export_command
from .init import init_command
from .prove import prove_command
from .report import report_command
from .simulate import simulate_command
from .synth import synth_command

app = typer.Typer(
    help="Find a controller for a switched or control-affine system, and prove it correct.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


@app.callback()
def _options(version: Version = False) -> None:
    """The options that come before a command."""


app.command("init", cls=PlainCommand)(init_command)
for name, command in (
    ("synth", synth_command),
    ("prove", prove_command),
    ("check", check_command),
    ("simulate", simulate_command),
    ("report", report_command),
    ("export", export_command),
):
    app.command(name, cls=PlainCommand, no_args_is_help=True)(command)


def main() -> None:
    run_and_exit(_dispatch)


def _dispatch() -> None:
    if sys.argv[1:2] == ["check"]:
        run_if_plain(sys.argv[2:])
    app()
