"""The S-procedure: weights for some quadratic facts, and a Gram matrix for each term in the clock.

Only the weights are rounded. The Gram matrices are what is then left, exactly.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpz
from flint import fmpq_mpoly as Poly

from clfcert.making.proving.draft import Step
from clfcert.numeric.arrays import Array
from clfcert.numeric.clock import Clock
from clfcert.numeric.decimals import polynomial_text, short, text_of
from clfcheck.core.problem import Interval

from .forms import Form, Inequalities, spread_over
from .frame import DIGITS, Frame, middle

Names = tuple[str, ...]


def term(names: Names, weight: fmpq | int = 1) -> Step:
    return {"facts": list(names), "weight": text_of(fmpq(weight))}


class Quadratics(NamedTuple):
    """Products of facts, as exact forms over some polynomials. `span` is the clock's range, which the facts
    `early` and `late` give."""

    frame: Frame
    exact: dict[Names, Array]
    over: list[Poly]
    span: Interval


def contradiction(facts: Quadratics, main: Names, is_tight: bool, clock: Clock) -> list[Step] | None:
    """The terms of a `squares` step, in which `main` has the weight 1. If it `is_tight`, all vanishes at the
    centre, and `main` must be strict."""
    frame, exact, over, span = facts
    _whiten(frame, exact.get(("level",), exact.get(("ball",))), float(middle(span)))
    if is_tight:  # A fact with room to spare at the centre can only do harm.
        exact = {names: form for names, form in exact.items() if not form[:, 0].any()}
    forms = {names: frame.floats(form) for names, form in exact.items()}
    rows = np.any([form.rows for form in forms.values()], axis=0) | (np.arange(frame.size) < (not is_tight))
    program, size = Inequalities(), float(np.abs(forms[main].powers).max()) or 1.0
    index, margin = program.multiple(np.diag(rows * 1.0), cost=-1)
    program.require(Form.known(np.eye(1)[None] * 1e-3) - Form({index: np.ones((1, 1, 1, 1))}), [])
    others = [names for names in forms if names != main]
    places = program.require(forms[main] * (-1 / size) - margin, [forms[n] for n in others], span)
    solution = program.solve(clock, 1e-12, 0.8)
    if solution is None or not solution[index] > 0:
        return None

    degree, width = max(map(len, exact.values())) - 1, span.high - span.low
    terms, weights = [], {main: [fmpq(1)]}
    for names, (place, unit) in zip(others, places, strict=True):
        is_felt = solution[place] > solution[index] * 1e-3
        weights[names] = [short(w * unit * size, DIGITS) for w in solution[place] * is_felt]
    if not is_tight:
        exact[()], weights[()] = frame.exact(frame.offsets[0]), [short(solution[index] * size / 4, 1)]
    grams = np.full((degree + 1, frame.size, frame.size), fmpq(0))
    for names, multiplier in weights.items():
        own = np.tensordot(
            spread_over(span, len(exact[names]), degree + 1 - len(multiplier)), exact[names], 1
        )
        for k, weight in ((k, weight) for k, weight in enumerate(multiplier) if weight):
            grams[k : k + len(own)] -= own * weight
            timing = ("early",) * k + ("late",) * (len(multiplier) - 1 - k)
            terms.append(term(names + timing, weight / width ** len(timing)))
    texts = [polynomial_text(over[row]) for row in np.flatnonzero(rows)]
    for k, gram in enumerate(grams[:, rows][:, :, rows] / width**degree):
        terms += [{"facts": ["early"] * k + ["late"] * (degree - k), "gram": _gram(gram, texts)}] * bool(
            texts
        )
    return terms


def _whiten(frame: Frame, level: Array | None, moment: float) -> None:
    """Scale the frame so that the set of a quadratic fact, within the box, is about a unit ball."""
    if level is not None:
        matrix = -frame.floats(level).at(moment).powers[0]
        values, vectors = np.linalg.eigh(matrix[1:, 1:])
        sizes = 1 + np.abs(values)
        change = np.eye(frame.size)
        change[1:, 1:] = vectors / np.sqrt(sizes) @ vectors.T
        change[1:, 0] = -(vectors / sizes) @ vectors.T @ matrix[1:, 0]
        frame.scaling = frame.scaling @ change


def _gram(matrix: Array, over: list[str]) -> dict[str, Any]:
    denominator = fmpz(math.lcm(*(int(entry.q) for entry in matrix.ravel())))
    rows = [" ".join(str(entry * denominator) for entry in row[: i + 1]) for i, row in enumerate(matrix)]
    return {"over": over, "unit": text_of(fmpq(1, denominator)), "rows": rows}
