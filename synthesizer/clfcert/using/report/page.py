"""The report: one HTML page that needs no network and runs no script."""

import base64
import re
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files

from matplotlib.figure import Figure

from clfcheck import Report
from clfcheck.core.certificate import Certificate
from clfcheck.wording import theorem

from ..controller.basin import Basin
from ..controller.kinds import TITLES, Kind
from ..controller.laws import applicable, choose
from ..simulation.closed_loop import simulate
from ..simulation.summary import controller_text, measurements, state_text
from . import figures
from .markup import part, table, text
from .plane import planes
from .statement import model_section, obligations_section, theorem_section

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
TABLE_STEPS, TABLE_ENCORE = 10_000, 200


def page(basin: Basin, report: Report) -> str:
    certificate = basin.model.certificate
    sections = {
        "Basin and trajectories": _pictures(basin),
        "Model": model_section(certificate.problem),
        "Theorem": theorem_section(certificate, basin.model.claim),
        "Obligations": obligations_section(certificate, basin.model.claim, report),
        "Simulated and certified": _comparisons(basin),
    }
    return assembled(certificate, sections)


def assembled(certificate: Certificate, sections: dict[str, Iterator[str]]) -> str:
    title = text(certificate.problem.name or "Certificate")
    verdict = " ".join(theorem(certificate)).replace("<=", "≤")
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        f"<title>{title}: clfcert report</title>",
        f"<style>\n{files(__package__).joinpath('page.css').read_text('utf-8')}</style>\n</head>\n<body>",
        f"<header><h1>{title}</h1><p>{text(' '.join(certificate.problem.description.split()))}</p></header>",
        f'<p class="verdict"><strong>Valid.</strong> {text(verdict)}</p>',
    ]
    for heading, parts in sections.items():
        lines += [f"<section><h2>{heading}</h2>", *parts, "</section>"]
    return "\n".join([*lines, "</body>\n</html>\n"])


def _pictures(basin: Basin) -> Iterator[str]:
    model, kind = basin.model, choose(basin.model, None)
    states = model.problem.states
    yield f"<p>Simulated in floating point from the edge of the basin, under {TITLES[kind]}."
    if len(states) > 2:
        through = text(state_text(model, basin.bottom.round(9) + model.center))
        yield (
            f"With {len(states)} states, each picture of the sets is a <strong>slice</strong> through the "
            f"lowest point of V ({through}). Trajectories start in the slice and leave it, so they are "
            "<strong>projections</strong>, and may cross outlines that they do not really cross."
        )
    yield '</p><div class="figures">'
    shading = {Kind.MIN_NORM: " Shading gives the input.", Kind.CONSTANT: ""}.get(
        kind, " Colours give the action that a switch there would pick."
    )
    every_run = []
    for shown in planes(len(states)):
        runs = figures.runs_in_plane(basin, kind, shown)
        every_run += runs
        names = " and ".join(states[i] for i in shown)
        caption = f"{'A slice of the' if len(states) > 2 else 'The'} basin, in {names}."
        yield figure_markup(
            figures.plane_figure(basin, kind, shown, runs), caption + shading * (len(shown) > 1)
        )
        if len(states) == 2 and model.problem.target is not None:
            close_up = figures.plane_figure(basin, kind, shown, runs, close_up=True)
            yield figure_markup(close_up, "The same, near the target.")
    is_cut = any(run.ending != "finished" for run in every_run)
    cut = " Some runs were stopped early, to keep the page small." * is_cut
    yield figure_markup(figures.values_figure(basin, every_run), f"V over time along the trajectories.{cut}")
    yield "</div>"


def figure_markup(figure: Figure, caption: str) -> str:
    source = "data:image/svg+xml;base64," + base64.b64encode(figures.image_bytes(figure, "svg")).decode()
    caption = text(caption)
    return f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'


def _comparisons(basin: Basin) -> Iterator[str]:
    model, start = basin.model, basin.starts(1)[0]
    place = text(state_text(model, start + model.center))
    yield f"<p>One run under each controller that applies, from {place}.</p>"
    for kind in applicable(model):
        run = simulate(basin, kind, start, max_steps=TABLE_STEPS, encore=TABLE_ENCORE)
        note = f'<p class="note">Stopped early, at time {run.time[-1]:.4g}: {run.ending}.</p>'
        note *= run.ending != "finished"
        title = controller_text(model, kind)
        yield part(text(title[0].upper() + title[1:]), measured_table(measurements(model, run)) + note)


def measured_table(rows: Iterable[Sequence[str]]) -> str:
    # A line may break at a hyphen, but not at a minus sign.
    cells = [[re.sub(r"(?<=\de)-", "−", text(cell)) for cell in row] for row in rows]
    return table(["", "Simulated", "Certified"], cells)
