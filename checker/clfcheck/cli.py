"""The `clfcheck` command, which is also `clfcert check`."""

from pathlib import Path
from typing import Annotated

import typer

from .checking import check
from .report import exit_code_of


def check_command(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Certificates, or folders of them.")],
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each file.")] = 120,
) -> None:
    """Check certificates in exact arithmetic."""
    verdicts = []
    for path in paths:
        for file in sorted(path.glob("*.json")) if path.is_dir() else [path]:
            report = check(file, time_limit=time_limit)
            print(report.text)
            verdicts.append(report.verdict)
    raise typer.Exit(exit_code_of(verdicts))


def main() -> None:
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.command(no_args_is_help=True)(check_command)
    app(prog_name="clfcheck")
