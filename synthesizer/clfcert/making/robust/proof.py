"""The claim about an ellipsoid that shrinks under bounded channels, with the proof that it does."""

import math

import numpy as np
from flint import fmpq, fmpq_mat
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Clock, combination, on_grid, polynomial_text, short, text_of
from clfcheck.core.algebra import constant_of, variables_in
from clfcheck.core.errors import Rejected

from ..claims.easing import Easing
from ..claims.estimates import Estimate
from ..claims.exact_v import ExactV
from ..claims.maker import FULL, Proved
from ..claims.statement import Statement
from ..proving.draft import Draft, Step
from ..proving.effort import Effort
from ..proving.feedback import blend
from ..proving.prover import Prover
from ..proving.waves import over, square
from ..search import Design, Quadratic
from .channels import SECTOR_ORDER, Channels
from .ellipsoids import Ellipsoid

ROUNDING, LEVEL, DECAY_SHARE = 1e-6, fmpq(999, 1000), 0.7


def certify_ellipsoid(channels: Channels, found: Ellipsoid, lambda_: fmpq, clock: Clock) -> Proved | None:
    plant, none = channels.plant, np.zeros(0)
    shape = Quadratic.of_spread(np.zeros(plant.size), found.spread)
    V, epsilon = ExactV.rounding(plant, shape, ROUNDING), short(DECAY_SHARE * found.decay, 2)
    least = np.linalg.eigvalsh(shape.matrix)[0] / 2
    alpha = combination(
        (short(least / w**2, 2) for w in plant.widths), (x**2 for x in V.shifted.context().gens())
    )
    statement = Statement(V, LEVEL, alpha, lambda_, [V.shifted] * plant.actions, [epsilon] * plant.actions)
    design = Design(plant, shape.up_to(float(LEVEL)), np.ones(plant.actions))
    prover = Prover(plant.model, V.poly, LEVEL, clock, Effort(FULL.effort))
    easing = Easing(Estimate(statement, design, none, none, none), prover)
    facts = next(goal for goal in easing.goals() if goal.name == "decrease").facts()
    draft = Draft(prover.replay, dict(facts), [name for name in facts if name.startswith("fails")])
    try:
        steps = _decrease(draft, channels, found, V.shifted, epsilon)
    except Rejected:
        return None
    easing.proved.append((facts, steps or []))
    proof = steps and easing.prove_all()
    return Proved(statement, proof, design, is_final=True) if proof else None


def _above_zero(draft: Draft, name: str, affine: Poly) -> None:
    draft.add_lemma(name, affine, [{"rule": "ellipsoid", "inside": "level", "beyond": "contrary"}])


def _within(draft: Draft, name: str, form: Poly, radius: fmpq, sides: list[str] | None = None) -> str:
    """Add the fact radius^2 - form^2 > 0, by way of its two factors."""
    sides = sides or [f"{name}.low", f"{name}.high"]
    for side, sign in zip(sides, (1, -1), strict=True):
        _above_zero(draft, side, radius + sign * form)
    draft.add({"rule": "sum", "name": name, "terms": [{"facts": sides, "weight": "1"}]})
    return name


def _decrease(
    draft: Draft, channels: Channels, found: Ellipsoid, V: Poly, epsilon: fmpq
) -> list[Step] | None:
    """The S-procedure: the hypothesis and the channels' facts sum to minus a definite form in x and p."""
    plant, size, count, x = channels.plant, channels.plant.size, len(channels.forms), channels.offsets
    grids = np.floor(np.log10(plant.widths * np.sqrt(found.spread.diagonal())))
    K = [
        [on_grid(k, -7 - int(grid)) for k, grid in zip(row, grids, strict=True)]
        for row in found.gain / plant.widths
    ]
    laws = [combination(row, x) for row in K]
    for k, (law, held) in enumerate(zip(laws, channels.held, strict=True)):
        _above_zero(draft, f"share{2 * k + 1}", 1 - held - law)
        _above_zero(draft, f"share{2 * k + 2}", 1 + held + law)
    blend(draft, fmpq(1, 2))
    for k, form in enumerate(channels.forms):  # The rule `sector` reads its box from the facts of the domain.
        sides = [f"{side}{x.index(form) + 1}" for side in ("low", "high")] if form in x else None
        _within(draft, f"range{k}", form, found.radii[k], sides)

    A, load = (
        channels.A + channels.B * fmpq_mat(len(K), size, [k for row in K for k in row]),
        [fmpq(0)] * count,
    )
    parts, multipliers, polys = iter(found.multipliers), [], []
    terms: list[Step] = [{"facts": draft.hypotheses, "weight": "1"}]
    for k, (channel, bound) in enumerate(zip(channels.channels, channels.bounds(found.radii), strict=True)):
        # By Cauchy-Schwarz, the parts' multipliers give the channel's as their harmonic sum.
        own = [next(parts) for _ in channel.forms]
        factor = short(1 / sum(1 / value for value in own), 7)
        shares = [short(value / float(factor) * (1 + 1e-6), 7, math.ceil) for value in own]
        weights = [
            gain**2 * (1 if channel.is_sine else share)
            for gain, share in zip(bound.gains, shares, strict=True)
        ]
        name, first, poly = f"channel{k}", channel.forms[0], channel.poly
        multipliers.append(factor)
        if channel.is_sine:
            step = {"rule": "taylor", "atom": str(poly), "order": "1", "low": text_of(2 * bound.slope - 1)}
            draft.add(step | {"name": name, "radius": text_of(found.radii[first]), "within": f"range{first}"})
            A += fmpq_mat(size, 1, channel.column) * fmpq_mat([channels.rows[first]]) * bound.slope
            poly -= bound.slope * channels.forms[first]
        else:
            states = (variables_in(channels.forms[form])[0] for form in channel.forms)
            pairs = zip(states, weights, strict=True)
            about = {f"z{i + 1}": [text_of(plant.problem.center[i]), text_of(weight)] for i, weight in pairs}
            step = {"rule": "sector", "name": name, "of": polynomial_text(poly), "order": str(SECTOR_ORDER)}
            draft.add(step | {"constant": "0"} | {"about": about})
        if (j := channel.input) is not None:
            limit = _within(draft, f"limit{j}", laws[j], found.radii[count + j])
            terms.append(square(poly, factor, (limit,)))
            poly, factor = poly * laws[j], factor * found.radii[count + j] ** 2
        terms.append({"facts": [name], "weight": text_of(factor)})
        polys.append(poly)
        for index, weight in zip(channel.forms, weights, strict=True):
            load[index] += factor * weight

    P = fmpq_mat([[constant_of(V.derivative(i).derivative(j)) / 2 for j in range(size)] for i in range(size)])
    weighted = fmpq_mat([[weight * a for a in row] for weight, row in zip(load, channels.rows, strict=True)])
    corner = P * A + A.transpose() * P + epsilon * P + fmpq_mat(channels.rows).transpose() * weighted
    below = (-fmpq_mat([channel.column for channel in channels.channels]) * P).tolist()
    gram = (-corner).tolist() + [row + [fmpq(0)] * k + [multipliers[k]] for k, row in enumerate(below)]
    return draft.closed_by(
        {"rule": "squares", "terms": [*terms, over(x + polys, gram)], "remainder": {"basis": []}}
    )
