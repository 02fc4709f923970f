"""`clfcert report`."""

from pathlib import Path
from typing import Annotated

import typer

from clfcheck.terminal import printable

from .checked import CertificatePath, TimeLimit, plain_errors, require_outputs, valid_certificate
from .conduct import progress_printer


def report_command(
    path: CertificatePath,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="PAGE.html", help="The page to write.")],
    time_limit: TimeLimit = 120,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
) -> None:
    """Present a certificate as one HTML page that works offline."""
    with plain_errors():
        require_outputs(path, output)
        from ..storage import write_atomically

        (progress := progress_printer(quiet))("checking the certificate")
        certificate = valid_certificate(path, time_limit)
        write_atomically(output, certificate._use.page(certificate._report, progress).encode())
    typer.echo(printable(f"Wrote {output}"))
