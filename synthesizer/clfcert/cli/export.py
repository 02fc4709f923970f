"""`clfcert export`."""

from pathlib import Path
from typing import Annotated

import typer

from clfcheck.terminal import printable

from ..using.controller.kinds import Kind, Precision
from .checked import CertificatePath, TimeLimit, plain_errors, valid_certificate


def export_command(
    path: CertificatePath,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")],
    controller: Annotated[
        Kind | None,
        typer.Option(
            case_sensitive=False,
            help="By default the first that applies of sampled, constant, periodic, event, min-norm.",
        ),
    ] = None,
    precision: Annotated[
        Precision, typer.Option(case_sensitive=False, help="Single uses float in place of double.")
    ] = Precision.DOUBLE,
    time_limit: TimeLimit = 120,
) -> None:
    """Write a certificate's controller as C99 with no dependencies."""
    with plain_errors():
        certificate = valid_certificate(path, time_limit)
        written = certificate.export(output, controller, precision=precision)
    from ..using.controller.laws import differing_defaults

    if controller is None and (note := differing_defaults(certificate._use.model)):
        typer.echo(note)
    for file in written:
        typer.echo(printable(f"Wrote {file}"))
    typer.echo(certificate._use.rounding)
