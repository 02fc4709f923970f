"""Steps that tie sines, cosines and quotients to polynomials."""

import math
from collections.abc import Callable

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric import IN_FLOATS, Dynamics, on_grid, polynomial_text, short, text_of, truncated
from clfcert.numeric.dynamics import constant_value
from clfcheck.core.algebra import constant_of
from clfcheck.core.functions import FUNCTIONS
from clfcheck.core.model import Model
from clfcheck.engines.functions import general_atoms

from .draft import Draft
from .extent import Extent
from .frame import Frame

Lemma = Callable[[Draft, str, Poly], bool]  # Tries to add the named fact "polynomial > 0" to the draft.
HIGHEST_ORDER = 9


def enclose_constant(draft: Draft, frame: Frame, index: int) -> None:
    kind, angle = _atom(draft, index)
    if FUNCTIONS[kind].parity is None or not angle.is_constant():
        return _enclose_by_cells(draft, frame, index)
    value = IN_FLOATS[kind].atom(IN_FLOATS[kind].variable(float(constant_of(angle))))
    middle, width = on_grid(value, -7), fmpq(1, 10**5)
    name, variable = f"range.z{index + 1}", draft.replay.ring.gen(index)
    ends = {"low": text_of(middle - width), "high": text_of(middle + width)}
    draft.add({"rule": "constant", "name": name, "atom": str(variable), **ends})
    draft.supports.append((name,))
    frame.images[index], frame.orders[index] = middle + width * variable, (angle, 0)
    frame.reaches[index] = 1


def _enclose_by_cells(draft: Draft, frame: Frame, index: int) -> None:
    name, variable = f"range.z{index + 1}", draft.replay.ring.gen(index)
    middle = constant_value(draft.replay.model, variable, 7)
    width = short(1e-5 * abs(float(middle)), 1) if middle else fmpq(2)
    step = {"rule": "cells", "name": name, "of": polynomial_text(variable - middle), "within": []}
    draft.add(step | {"about": {}, "constant": text_of(width**2)})
    draft.supports.append((name,))
    frame.images[index], frame.orders[index] = middle + width * variable, (0 * variable + 1, 0)
    frame.reaches[index] = 1


def enclose_wave(draft: Draft, frame: Frame, index: int, extent: Extent, lemma: Lemma) -> None:
    """Add Taylor enclosures of several orders, over the range of the angle on the set."""
    kind, angle = _atom(draft, index)
    is_odd = FUNCTIONS[kind].parity == 1  # A sine. Its cosine is the next atom, and they share a bound.
    variable, within = draft.replay.ring.gen(index), f"angle.z{index + is_odd}"
    radius, reach = None, extent.reach(angle)
    for slack in (1.0001, 1.03, 1.3, 2):
        trial = short(reach * slack, 5, math.ceil)
        bound = trial**2 - angle**2
        if trial <= 3 + fmpq(14, 100) and (
            (within in draft.facts and draft.facts[within].poly == bound) or lemma(draft, within, bound)
        ):
            radius = trial
            break
    for order in range(int(is_odd), HIGHEST_ORDER + 1, 2):
        name = f"taylor{order}.z{index + 1}"
        step = {"rule": "taylor", "name": name, "atom": str(variable), "order": str(order)}
        if radius is None:
            step["low"] = text_of(fmpq(-1, math.factorial(order)))
        else:
            top = 1 / fmpq(math.factorial(order))
            drop = -sum((-(radius**2)) ** j / math.factorial(order + 2 * j) for j in range(1, 12))
            low = top - short(float(drop) * (1 + 1e-9), 5, math.ceil)
            step |= {"low": text_of(low), "radius": text_of(radius), "within": within}
        draft.add(step)
        draft.supports += [(name,)] + [(f"{name}.upper",), (f"{name}.lower",)] * (order > 1)
    # This gives angle^2 - sine^2 >= 0, which stays useful after an envelope has cut its degree.
    if is_odd and radius is not None and angle.total_degree() > 1:
        name = f"taylor1.z{index + 1}"
        low = next(step["low"] for step in draft.steps if step["name"] == name)
        terms = [{"facts": [name], "weight": "1"}, {"facts": [f"{name}.upper"], "weight": f"1 + {low}"}]
        draft.add({"rule": "sum", "name": f"{name}.size", "terms": terms})
        draft.supports.append((f"{name}.size",))
    # The new variable is what is left after the constant and linear terms, scaled to about one.
    framed, reach = frame(angle), reach if radius is None else float(radius)
    if not is_odd:
        start, rest, power = framed * 0 + 1, min(reach**2 / 2, 2), 2
    elif angle.total_degree() == 1:
        start, rest, power = framed, reach - math.sin(min(reach, math.pi)) if reach > 0.1 else reach**3 / 6, 3
    else:
        start, power = truncated(framed, 1), 1
        rest = extent.reach(frame.inverse()(framed - start)) + reach**3 / 6
    width = short(rest, 1)
    frame.images[index], frame.orders[index] = start + width * variable, (angle, power)
    frame.reaches[index] = rest / float(width)


# A quotient needs no enclosure, as its denominator is cleared. fits.py takes out every other function.
ENCLOSURES = {"sin": enclose_wave, "cos": enclose_wave}


def clear_quotients(draft: Draft, sign_of: Callable[[Poly], int], lemma: Lemma) -> bool:
    """Multiply the hypotheses by their denominators, once those are shown to keep one sign."""
    ring, states = draft.replay.ring, len(draft.replay.model.problem.states)
    quotients = {i: d for i, (kind, d) in enumerate(draft.replay.model.atoms, states) if kind == "reciprocal"}
    general = general_atoms(draft.replay.model) if quotients else set()
    quotients = {i: d for i, d in quotients.items() if i not in general}
    for index in sorted(quotients, reverse=True):  # Outer ones first: their denominators may hold inner ones.
        polys = [draft.facts[name].poly for name in draft.hypotheses]
        if all(poly.degrees()[index] <= 0 for poly in polys):
            continue
        divisor = quotients[index] * sign_of(quotients[index])
        # Denominators that differ by a constant factor are cleared together.
        group = [i for i, d in quotients.items() if (d % divisor).is_zero() and (d // divisor).is_constant()]
        power = max(sum(int(powers[i]) for i in group) for poly in polys for powers in poly.monoms())
        if not lemma(draft, f"divisor.z{index + 1}", divisor):
            return False
        cleared = []
        for name, poly in zip(draft.hypotheses, polys, strict=True):
            terms = [{"facts": [name, *[f"divisor.z{index + 1}"] * power], "weight": "1"}]
            rest = poly * divisor**power
            for i in group:
                quotient = ring.constant(0)
                while (degree := int(rest.degrees()[i])) > 0:
                    part = (rest // ring.gen(i) ** degree) / quotients[i] * ring.gen(i) ** (degree - 1)
                    quotient, rest = quotient + part, rest - part * (ring.gen(i) * quotients[i] - 1)
                terms.append({"facts": [f"reciprocal.z{i + 1}"], "times": polynomial_text(-quotient)})
            cleared.append(f"{name}.z{index + 1}")
            draft.add({"rule": "sum", "name": cleared[-1], "terms": terms})
        draft.hypotheses = cleared
    return True


def sign_at(model: Model, state: list[fmpq], poly: Poly) -> int:
    dynamics = Dynamics(model)
    point = np.array([float(x - c) for x, c in zip(state, model.problem.center, strict=True)])
    return 1 if dynamics.evaluator([poly])(dynamics.lifted(point))[0] > 0 else -1


def _atom(draft: Draft, index: int) -> tuple[str, Poly]:
    model = draft.replay.model
    return model.atoms[index - len(model.problem.states)]
