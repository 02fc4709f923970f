"""`clfcert export`."""

from pathlib import Path
from typing import Annotated

import typer

from clfcheck.terminal import printable

from ..using.controller.kinds import Kind
from .checked import CertificatePath, TimeLimit, plain_errors, valid_certificate

CAUTION = "The proof is about exact arithmetic. The header lists what running it in floating point assumes."


def export_command(
    path: CertificatePath,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")],
    controller: Annotated[
        Kind | None,
        typer.Option(
            case_sensitive=False,
            help="By default the first that applies of constant, periodic, event, min-norm.",
        ),
    ] = None,
    time_limit: TimeLimit = 120,
) -> None:
    """Write a certificate's controller as C99 with no dependencies."""
    with plain_errors():
        written = valid_certificate(path, time_limit).export(output, controller)
    for file in written:
        typer.echo(printable(f"Wrote {file}"))
    typer.echo(CAUTION)
