"""Quadratic facts, decided by one exact matrix test.

If a non-negative sum of the facts is nowhere positive, no point satisfies them all (the S-procedure). With
two facts, such weights exist whenever the goal holds. Otherwise the search for them points to a violation.
"""

import random
from collections.abc import Iterator, Sequence

from flint import fmpq, fmpq_mat
from flint import fmpq_mpoly as Poly

from ..core.algebra import constant_of
from ..core.goals import Fact, Sign
from .answers import HOLDS, Answer, Steps, refuted
from .barrier import Stage, central_path
from .boxes import variables_of
from .lines import Line
from .numbers import log2, rounded, simplest_between
from .system import System, blends
from .ties import onto_ties, opposed_pairs, reach_of

MOST_FACTS = 64
MOST_FLATTENED = 16
RANDOM_LINES = 8
FAILED_STAGES = 3  # Later ones point more sharply at a violation.


def decide(system: System) -> Steps[Answer | None]:
    size = len(system.box)
    facts = [fact for fact in system.facts if is_quadratic(fact.poly, size)]
    if not any(fact in facts for fact in system.facts[-len(system.judge.goal.wanted) :]):
        return None
    for fact in facts:
        if (yield from _is_contradiction([fact], [fmpq(1)])):
            return HOLDS
    ties: list[Poly] = []
    if any(constant_of(fact.poly) == 0 for fact in facts) and all(constant_of(f.poly) >= 0 for f in facts):
        # The sum would have to peak at the origin, so only facts that are flat there can take part.
        flat = [f for f in [*facts, *blends(facts, size)] if all(sum(m) == 2 for m in f.poly.monoms())]
        pairs = list(opposed_pairs(facts))
        ties = [b for _, b in pairs]
        attempts = [flat + (yield from _flattened(pairs, facts[0], system.axes))]
    else:
        y = facts[0].poly.context().gens()
        walls = [Fact((y[i] - system.box[i].low) * (system.box[i].high - y[i])) for i in system.axes]
        attempts = [facts, facts + walls]
    for chosen in attempts:
        if (
            0 < len(chosen) <= MOST_FACTS
            and (answer := (yield from _weigh(system, chosen, ties))) is not None
        ):
            return answer
    return None


def is_quadratic(poly: Poly, states: int) -> bool:
    return poly.total_degree() <= 2 and all(index < states for index in variables_of([poly]))


def matrix_of(poly: Poly, axes: Sequence[int]) -> list[list[fmpq]]:
    """The symmetric M with poly = (y, 1)' M (y, 1), where y runs over `axes`."""
    last = len(axes)
    rows = [[fmpq(0)] * (last + 1) for _ in range(last + 1)]
    for powers, coefficient in poly.terms():
        i, j, *_ = [k for k, axis in enumerate(axes) for _ in range(powers[axis])] + [last, last]
        rows[i][j] += coefficient / 2
        rows[j][i] += coefficient / 2
    return rows


def _is_contradiction(facts: Sequence[Fact], weights: Sequence[fmpq]) -> Steps[bool]:
    """Whether the weighted sum of the facts is false everywhere. Completing squares finds its maximum."""
    if any(weight < 0 for weight in weights):
        return False
    parts = [fact.poly * weight for fact, weight in zip(facts, weights, strict=True)]
    total = sum(parts[1:], parts[0])
    rows = matrix_of(total, variables_of([total]))
    while len(rows) > 1:
        (pivot, *first), *rest = rows
        if pivot > 0 or (pivot == 0 and any(first)):
            return False
        rows = []
        for head, *row in rest:
            ratio = head / pivot if head else 0
            rows.append([a - ratio * b for a, b in zip(row, first, strict=True)] if ratio else row)
            yield
    is_strict = any(w > 0 and fact.sign is Sign.POSITIVE for fact, w in zip(facts, weights, strict=True))
    return rows[0][0] <= 0 if is_strict else rows[0][0] < 0


def _flattened(pairs: Sequence[tuple[Poly, Poly]], level: Fact, axes: Sequence[int]) -> Steps[list[Fact]]:
    """Where a > |b| and |b| <= r, also a > b^2 / r, which has no linear term."""
    facts = []
    for a, b in pairs[:MOST_FLATTENED]:
        if (reach := reach_of(b, level.poly, axes)) is not None:
            beyond = Fact(b**2 - reach**2, Sign.POSITIVE)
            if (yield from _is_contradiction([level, beyond], [reach**2, constant_of(level.poly)])):
                facts.append(Fact(a - b**2 / reach, Sign.POSITIVE))
    return facts


def _weigh(system: System, facts: Sequence[Fact], ties: Sequence[Poly]) -> Steps[Answer | None]:
    axes = variables_of([fact.poly for fact in facts])
    if not axes:
        return None
    widths = [fmpq(2) ** log2(system.box[axis].high - system.box[axis].low) / 2 for axis in axes] + [fmpq(1)]
    # The constant comes first, so that the first dual vector is a point and the others are directions.
    has_constant = any(sum(powers) < 2 for fact in facts for powers in fact.poly.monoms())
    order = [len(axes)] * has_constant + list(range(len(axes)))
    matrices, scales = [], []
    for fact in facts:
        rows = matrix_of(fact.poly, axes)
        matrix = fmpq_mat([[rows[i][j] * widths[i] * widths[j] for j in order] for i in order])
        scales.append(fmpq(2) ** -log2(max(map(abs, matrix.entries())) or fmpq(1)))
        matrices.append(matrix * scales[-1])
        yield

    def offsets(vector: Sequence[fmpq]) -> list[fmpq]:
        values = dict(zip(axes, map(fmpq.__mul__, vector[has_constant:], widths), strict=False))
        return [values.get(index, fmpq(0)) for index in range(len(system.box))]

    failures = 0
    for stage in central_path(matrices):
        yield
        if stage is None:
            continue
        if stage.value <= 2 * stage.gap:
            weights = [w * scale for w, scale in zip(_simple_weights(stage), scales, strict=True)]
            if (yield from _is_contradiction(facts, weights)):
                return HOLDS
            if stage.gap > fmpq(2) ** -60 or any(fact.sign is Sign.POSITIVE for fact in facts):
                continue
        for base, direction in _suspect_lines(stage, has_constant):
            found, _ = yield from system.search_line(Line(offsets(base), offsets(direction)))
            if found is None and ties:
                found, _ = yield from system.search_line(
                    Line(offsets(base), onto_ties(offsets(direction), ties))
                )
            if found is not None:
                return refuted(found)
        failures += stage.value > 2 * stage.gap
        if failures == FAILED_STAGES:
            break
    return None


def _simple_weights(stage: Stage) -> list[fmpq]:
    """Short rationals near the weights. Where a bound is met exactly, only these will do."""
    tolerance, largest = fmpq(2) ** (log2(stage.gap) // 2), max(stage.weights)
    if stage.value < 0:
        tolerance = -stage.value / (8 * len(stage.weights) * len(stage.dual) + 8)
    return [simplest_between(w / largest - tolerance, w / largest + tolerance) for w in stage.weights]


def _suspect_lines(stage: Stage, has_constant: bool) -> Iterator[tuple[list[fmpq], list[fmpq]]]:
    """Read as the moments of a distribution, the dual satisfies every fact on average: follow its spread."""
    if not stage.dual:
        return
    bits, zero = 30 - log2(stage.gap), [fmpq(0)] * len(stage.dual)
    base, short_base, directions = zero, zero, stage.dual[has_constant:]
    if has_constant:
        mean = [entry / stage.dual[0][0] for entry in stage.dual[0]]
        base = [rounded(entry, bits) for entry in mean]
        yield zero, base
        yield zero, (short_base := _shortest(mean, stage))
    if directions:  # A point of exact contact may lie along a short direction.
        main = max(directions, key=lambda vector: max(map(abs, vector)))
        yield short_base, _shortest([entry / max(map(abs, main)) for entry in main], stage)
    generator, spread = random.Random(bits), fmpq_mat(directions)
    for _ in range(RANDOM_LINES):
        mix = fmpq_mat([[round(generator.gauss(0, 64)) for _ in directions]])
        direction = [rounded(entry, bits) for entry in (mix * spread).entries()]
        yield base, direction
        if has_constant:
            yield zero, direction


def _shortest(vector: Sequence[fmpq], stage: Stage) -> list[fmpq]:
    tolerance = fmpq(2) ** (log2(stage.gap) // 4)
    return [simplest_between(entry - tolerance, entry + tolerance) for entry in vector]
