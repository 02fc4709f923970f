"""Proving `decrease` over the corners of an input box by one polynomial feedback that stays inside the box.

The hypotheses are then h(v) = mean + sum_j v_j b_j > 0 for every v in {-1, 1}^m. Blending them one input at a
time, with weights w + k_j and w - k_j that are positive on S, gives w mean + sum_j k_j b_j > 0. That is
refuted by a relaxation with m unknown polynomials, in place of one multiplier for each of the 2^m corners.
"""

from itertools import product

from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric import combination, short, text_of, truncated
from clfcheck.core.algebra import constant_of
from clfcheck.core.goals import Fact

from .draft import Draft, Step
from .refutation import Relaxation


def box_structure(hypotheses: list[Poly]) -> tuple[Poly, list[Poly]] | None:
    """The mean and the slopes b_j, if the hypotheses run through the corners in lexicographic order."""
    inputs = len(hypotheses).bit_length() - 1
    if inputs == 0 or len(hypotheses) != 2**inputs:
        return None
    slopes = [(hypotheses[2 ** (inputs - 1 - j)] - hypotheses[0]) / 2 for j in range(inputs)]
    mean = (hypotheses[0] + hypotheses[-1]) / 2
    for corner, hypothesis in zip(product((-1, 1), repeat=inputs), hypotheses, strict=True):
        if mean + combination(corner, slopes) != hypothesis:
            return None
    return mean, slopes


def by_feedback(relaxation: Relaxation, mean: Poly, slopes: list[Poly], degree: int) -> list[Step] | None:
    ring, one = relaxation.ring, relaxation.ring.constant(1)
    program, draft, scalar = relaxation.program(), relaxation.draft.copy(), relaxation.monomials([0])
    room = 2 * degree - max(int(slope.total_degree()) for slope in slopes)
    gain_degree = max(1, min(room, 3)) if relaxation.effort.keep_axes or relaxation.size(2) <= 15 else 1
    bound_degree = max((gain_degree + 1) // 2, relaxation.lowest_degree)
    is_exact = room >= 1 and mean.total_degree() <= 2 * degree
    tails = [0 * one] * len(slopes)
    if not is_exact:  # The feedback is chosen against a bound on the high-degree terms, and proved later.
        lows = [truncated(slope, 2 * degree - 1) for slope in slopes]
        tails = [_size_bound(relaxation, slope - low) for slope, low in zip(slopes, lows, strict=True)]
        mean, slopes = truncated(relaxation.enveloped(mean, 2 * degree), 2 * degree), lows

    # Identity 0 refutes the blend. Identities 2j + 1 and 2j + 2 show |k_j| < limit_j, and the last ones
    # limit_j < w.
    sides = range(1, 2 * len(slopes) + 1)
    # The blend is what is left when the inputs cancel, so the rates of the corners would be the wrong scale.
    size = short(max((abs(float(c)) for m, c in mean.terms() if sum(m) > 1), default=1), 1)
    caps = [len(sides) + 1 + j for j in range(len(slopes))]
    weight = program.multiplier(scalar, {0: mean / size} | dict.fromkeys(caps, -one))
    limits = []
    for j, (cap, tail) in enumerate(zip(caps, tails, strict=True)):
        limits.append(
            program.multiplier(scalar, {0: tail / size, 2 * j + 1: -one, 2 * j + 2: -one, cap: one})
        )
        program.remainder(scalar, cap)
    basis = relaxation.monomials(range(gain_degree + 1))
    gains = [
        program.multiplier(basis, {0: b / size, 2 * j + 1: one, 2 * j + 2: -one}, True)
        for j, b in enumerate(slopes)
    ]
    bounds = []
    for side in sides:
        terms = [
            *relaxation.add_supports(program, bound_degree, side, False),
            ((), program.multiplier(scalar, {side: one})),
        ]
        bounds.append((terms, program.remainder(relaxation.basis(one, bound_degree), side)))
    bound_cuts, relaxation.cuts = relaxation.cuts, {}
    main = relaxation.add_supports(program, degree, 0, relaxation.is_tight)
    remainder = program.remainder(relaxation.basis(one, degree, tight=relaxation.is_tight))
    if not program.solve() or not all(multiplier.basis for multiplier in (weight, *limits)):
        relaxation.note_suspects(program)
        return None
    closing, relaxation.cuts = relaxation.step(main, remainder), bound_cuts

    w, unframe = weight.polynomial(ring), relaxation.frame.inverse()
    for side, (terms, bound_remainder) in zip(sides, bounds, strict=True):
        share = unframe(w + (-1) ** side * gains[(side - 1) // 2].polynomial(ring))
        step = relaxation.step(terms, bound_remainder)
        spare = constant_of(w - limits[(side - 1) // 2].polynomial(ring))
        step["terms"] += [{"facts": ["contrary"], "weight": "1"}, {"facts": [], "weight": text_of(spare)}]
        if draft.branch({"contrary": Fact(-share)}, []).closed_by(step) is None:
            return None
        draft.add_lemma(f"share{side}", share, [step])
    blend(draft, 1 / (2 * constant_of(w)))
    if not is_exact:
        return relaxation.with_draft(draft).refute(degree)
    closing["terms"].append({"facts": draft.hypotheses, "weight": text_of(constant_of(w) / size)})
    return draft.closed_by(closing)


def blend(draft: Draft, weight: fmpq) -> None:
    """Replace the hypotheses by their blend, one input at a time."""
    names = draft.hypotheses
    for j in range(len(names).bit_length() - 1):
        lows, highs = names[: len(names) // 2], names[len(names) // 2 :]
        names = [f"blend{j + 1}.{k + 1}" for k in range(len(lows))]
        for name, low, high in zip(names, lows, highs, strict=True):
            pairs = ([low, f"share{2 * j + 1}"], [high, f"share{2 * j + 2}"])
            terms = [{"facts": pair, "weight": text_of(weight)} for pair in pairs]
            draft.add({"rule": "sum", "name": name, "terms": terms})
    draft.hypotheses = names


def _size_bound(relaxation: Relaxation, poly: Poly) -> Poly:
    """About a quadratic bound on the absolute value of terms of degree two or more."""
    absolute = poly.context().from_dict({powers: abs(value) for powers, value in poly.terms()})
    return truncated(relaxation.enveloped(absolute, 1), 2) / 2
