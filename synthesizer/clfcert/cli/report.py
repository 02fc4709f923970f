"""`clfcert report`."""

from pathlib import Path
from typing import Annotated

import typer

from clfcheck.terminal import printable

from .checked import CertificatePath, TimeLimit, plain_errors, require_outputs, valid_certificate


def report_command(
    path: CertificatePath,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="PAGE.html", help="The page to write.")],
    time_limit: TimeLimit = 120,
) -> None:
    """Present a certificate as one HTML page that works offline."""
    with plain_errors():
        require_outputs(path, output)
        valid_certificate(path, time_limit).report(output)
    typer.echo(printable(f"Wrote {output}"))
