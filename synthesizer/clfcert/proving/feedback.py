"""Proving `decrease` over the corners of an input box by one polynomial feedback that stays inside the box.

The hypotheses are then h(v) = mean + sum_j v_j b_j > 0 for every v in {-1, 1}^m. Blending them one input at a
time, with weights w + k_j and w - k_j that are positive on S, gives w mean + sum_j k_j b_j > 0. That is
refuted by a relaxation with m unknown polynomials, in place of one multiplier for each of the 2^m corners.
"""

from itertools import product

from flint import fmpq_mpoly as Poly

from clfcheck.core.algebra import constant_of
from clfcheck.core.obligations import Fact, Sign

from ..numeric.decimals import polynomial_text, short, text_of
from .draft import Step
from .program import Program
from .refutation import Relaxation


def box_structure(hypotheses: list[Poly]) -> tuple[Poly, list[Poly]] | None:
    """The mean and the slopes b_j, if the hypotheses run through the corners in lexicographic order."""
    inputs = len(hypotheses).bit_length() - 1
    if inputs == 0 or len(hypotheses) != 2**inputs:
        return None
    slopes = [(hypotheses[2 ** (inputs - 1 - j)] - hypotheses[0]) / 2 for j in range(inputs)]
    mean = (hypotheses[0] + hypotheses[-1]) / 2
    for corner, hypothesis in zip(product((-1, 1), repeat=inputs), hypotheses, strict=True):
        if sum((side * slope for side, slope in zip(corner, slopes, strict=True)), mean) != hypothesis:
            return None
    return mean, slopes


def by_feedback(relaxation: Relaxation, mean: Poly, slopes: list[Poly], degree: int) -> list[Step] | None:
    ring, one = relaxation.ring, relaxation.ring.constant(1)
    program, draft = Program(ring, relaxation.clock), relaxation.draft.copy()
    scalar = relaxation.monomials([0])
    gain_degree = min(2 * degree - max(int(slope.total_degree()) for slope in slopes), 3)
    bound_degree = max((gain_degree + 1) // 2, (int(relaxation.framed("level").total_degree()) + 1) // 2)

    # Identity 0 refutes the blend. Identities 2j + 1 and 2j + 2 show w - k_j > 0 and w + k_j > 0.
    sides = range(1, 2 * len(slopes) + 1)
    # The blend is what is left when the inputs cancel, so the rates of the corners would be the wrong scale.
    size = short(max((abs(float(c)) for c in mean.coeffs()), default=1), 1)
    weight = program.multiplier(scalar, {0: mean / size} | dict.fromkeys(sides, -one))
    gains = [
        program.multiplier(
            relaxation.monomials(range(gain_degree + 1)),
            {0: slope / size, 2 * j + 1: one, 2 * j + 2: -one},
            True,
        )
        for j, slope in enumerate(slopes)
    ]
    bounds = []
    for side in sides:
        terms = [
            *relaxation.add_supports(program, bound_degree, side, False),
            ((), program.multiplier(scalar, {side: one})),
        ]
        bounds.append((terms, program.remainder(relaxation.basis(one, bound_degree), side)))
    main = relaxation.add_supports(program, degree, 0, relaxation.is_tight)
    remainder = program.remainder(relaxation.basis(one, degree, tight=relaxation.is_tight))
    if not program.solve() or not weight.basis:
        relaxation.note_suspects(program)
        return None

    w, unframe = weight.polynomial(ring), relaxation.frame.inverse()
    for side, (terms, bound_remainder) in zip(sides, bounds, strict=True):
        share = unframe(w + (-1) ** side * gains[(side - 1) // 2].polynomial(ring))
        step = relaxation.step(terms, bound_remainder)
        step["terms"].append({"facts": ["contrary"], "weight": "1"})
        if draft.branch({"contrary": Fact(-share)}, []).closed_by(step) is None:
            return None
        lemma = {"rule": "lemma", "name": f"share{side}", "positive": polynomial_text(share), "proof": [step]}
        draft.assume(lemma, f"share{side}", Fact(share, Sign.POSITIVE))
    names, mean_weight = list(draft.hypotheses), text_of(1 / (2 * constant_of(w)))
    for j in range(len(slopes)):
        half = len(names) // 2
        for k in range(half):
            pairs = ([names[k], f"share{2 * j + 1}"], [names[half + k], f"share{2 * j + 2}"])
            names[k] = f"blend{j + 1}.{k + 1}"
            draft.add(
                {
                    "rule": "sum",
                    "name": names[k],
                    "terms": [{"facts": p, "weight": mean_weight} for p in pairs],
                }
            )
        del names[half:]
    step = relaxation.step(main, remainder)
    step["terms"].append({"facts": names, "weight": text_of(constant_of(w) / size)})
    return draft.closed_by(step)
