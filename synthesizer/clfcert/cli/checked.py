"""What `simulate`, `report` and `export` share: check the certificate first, and fail in plain words."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from clfcheck.terminal import printable

if TYPE_CHECKING:
    from ..api.certificate import Certificate

BAD_INPUT = 2

CertificatePath = Annotated[Path, typer.Argument(metavar="CERT", help="The certificate.")]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="For checking the certificate.")]


def valid_certificate(path: Path, time_limit: float) -> "Certificate":
    """Exits with the code that `check` would give, unless the certificate is valid."""
    from clfcheck import check

    if not time_limit > 0:
        raise ValueError(f"--time-limit must be positive, not {time_limit}")
    report = check(path, time_limit=time_limit)
    if not report:
        typer.echo(f"{report.text}\nRefused: only a valid certificate gives a controller.", err=True)
        raise typer.Exit(report.exit_code)
    from ..api.certificate import Certificate

    return Certificate(report)


def require_outputs(certificate: Path, *outputs: Path | None) -> None:
    """Before any long work, refuse an output that cannot be written or would replace a file in use."""
    from ..storage import require_writable

    taken = {os.path.realpath(certificate): "the certificate"}
    for output in filter(None, outputs):
        if (real := os.path.realpath(output)) in taken:
            raise ValueError(f"{output} would replace {taken[real]}: choose another name")
        taken[real] = "the other output"
        require_writable(output)


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except (ValueError, OSError) as error:
        reason = f"cannot write {error.filename}: {error.strerror}" if isinstance(error, OSError) else error
        typer.echo(printable(f"error: {reason}"), err=True)
        raise typer.Exit(BAD_INPUT) from None
