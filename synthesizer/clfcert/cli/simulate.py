"""`clfcert simulate`."""

import re
from fractions import Fraction
from pathlib import Path
from typing import Annotated

import typer

from ..using.controller.kinds import MAX_STEPS, Kind
from .checked import CertificatePath, TimeLimit, plain_errors, require_outputs, valid_certificate

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def simulate_command(
    path: CertificatePath,
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="STATE",
            help="Such as 0.5,-1 or x=0.5,y=-1. By default, on the edge of the basin.",
        ),
    ] = None,
    controller: Annotated[
        Kind | None,
        typer.Option(
            case_sensitive=False, help="By default the first that applies of constant, event, min-norm."
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.csv", help="Write the trajectory.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw it, as PNG, SVG or PDF.")
    ] = None,
    duration: Annotated[
        float | None,
        typer.Option(metavar="TIME", help="By default until arrival, and for a region goal as long again."),
    ] = None,
    max_steps: Annotated[int, typer.Option(metavar="N", min=1, help="Of the integrator.")] = MAX_STEPS,
    time_limit: TimeLimit = 120,
) -> None:
    """Run a certificate's controller on the true dynamics."""
    with plain_errors():
        if plot and plot.suffix.lower() not in PLOT_SUFFIXES:
            raise ValueError(f"the name of the plot must end in one of {', '.join(PLOT_SUFFIXES)}")
        state = None if start is None else parse_state(start)
        require_outputs(path, output, plot)
        certificate = valid_certificate(path, time_limit)
        run = certificate.simulate(state, controller, duration=duration, max_steps=max_steps)

        from ..using.simulation.summary import summary

        typer.echo(summary(certificate._basin.model, run))
        if output:
            run.save(output)
        if plot:
            from ..using.report.figures import save_run

            save_run(certificate._basin, run, plot)


def parse_state(text: str) -> list[float] | dict[str, float]:
    """Numbers in the order of the states, or name=number pairs, apart by commas, semicolons or spaces."""
    tidy = re.sub(r"\s*([=/])\s*", r"\1", text.replace("−", "-")).strip("[]() ")
    entries = [entry.rpartition("=") for entry in re.split(r"\s*[,;]\s*|\s+", tidy)]
    names, values = [name for name, _, _ in entries], [_number(value) for _, _, value in entries]
    if not any(names):
        return values
    if not all(names) or len(set(names)) < len(names):
        raise ValueError("--from must name each state once, as x=0.5,y=-1, or name none, as 0.5,-1")
    return dict(zip(names, values, strict=True))


def _number(text: str) -> float:
    try:
        return float(Fraction(text) if "/" in text else text)
    except (ValueError, ArithmeticError):
        raise ValueError(f"--from needs numbers, such as 0.5,-1 or x=0.5,y=-1; found {text[:40]!r}") from None
