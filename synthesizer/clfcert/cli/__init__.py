"""The `clfcert` command. Each subcommand has a module here, and imports heavy libraries only when run."""

import sys

import typer

from clfcheck.cli import check_command, run_if_plain
from clfcheck.ending import run_and_exit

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
app.command("init")(init_command)
app.command("synth", no_args_is_help=True)(synth_command)
app.command("prove", no_args_is_help=True)(prove_command)
app.command("check", no_args_is_help=True)(check_command)
app.command("simulate", no_args_is_help=True)(simulate_command)
app.command("report", no_args_is_help=True)(report_command)
app.command("export", no_args_is_help=True)(export_command)


def main() -> None:
    run_and_exit(_dispatch)


def _dispatch() -> None:
    if sys.argv[1:2] == ["check"]:
        run_if_plain(sys.argv[2:])
    app()
