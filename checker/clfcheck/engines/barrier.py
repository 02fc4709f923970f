"""Not trusted: a search for weights that make a sum of symmetric matrices negative semidefinite.

It minimises t subject to t I - sum_k w_k M_k > 0, w > 0 and sum_k w_k = 1, by Newton's method on a
logarithmic barrier. The numbers are long, so that margins far below a float's reach are still seen.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import arb, arb_mat, fmpq, fmpq_mat

from ..core.balls import precision
from .numbers import middle_of

SHRINK = 2**8  # Of the barrier's weight, from one stage to the next.
STAGES = 36
NEWTON_STEPS = 40


class Stage(NamedTuple):
    """The optimum lies within about `gap` below `value`. The dual matrix is the sum of v v' over `dual`."""

    weights: list[fmpq]
    value: fmpq
    gap: fmpq
    dual: list[list[fmpq]]


def central_path(matrices: Sequence[fmpq_mat]) -> Iterator[Stage | None]:
    """Ever better weights for matrices with entries of about 1 at most. None marks a pause."""
    with precision(128):
        path = _Path(matrices)
    for stage in range(STAGES):
        bits = 128 + 2 * stage * SHRINK.bit_length()  # Newton's system is conditioned like 1/mu^2.
        for step in range(NEWTON_STEPS):
            with precision(bits):
                # Shortened in this way, the first step after a change of weight follows the path's tangent.
                try:
                    is_centered = path.improve(arb(1) / SHRINK if stage and not step else arb(1))
                except ZeroDivisionError:  # The precision has run out.
                    return
            yield None
            if is_centered:
                break
        else:
            return
        with precision(bits):
            reached = path.stage()
            path.mu /= SHRINK
        yield reached


class _Path:
    def __init__(self, matrices: Sequence[fmpq_mat]) -> None:
        self.size, count = matrices[0].nrows(), len(matrices)
        identity = arb_mat([[int(i == j) for j in range(self.size)] for i in range(self.size)])
        self.slopes = [arb_mat(-matrix).mid() for matrix in matrices] + [identity]
        self.point = [(arb(1) / count).mid()] * count + [arb(2 * self.size)]  # The weights, then t.
        self.mu = arb(1)

    def slack(self, point: Sequence[arb]) -> arb_mat:
        parts = [slope * x for slope, x in zip(self.slopes, point, strict=True)]
        return sum(parts[1:], parts[0]).mid()

    def barrier(self, point: Sequence[arb]) -> arb | None:
        factor = _cholesky(self.slack(point))
        if factor is None or not all(weight > 0 for weight in point[:-1]):
            return None
        logarithms = [2 * row[i].log() for i, row in enumerate(factor)] + [w.log() for w in point[:-1]]
        return (point[-1] / self.mu - sum(logarithms)).mid()

    def inverse(self) -> arb_mat:
        return self.slack(self.point).solve(self.slopes[-1], algorithm="approx").mid()

    def improve(self, length: arb) -> bool:
        """Take one Newton step, unless the point is near enough to the path already."""
        inverse, count = self.inverse(), len(self.point) - 1
        products = [(inverse * slope).mid() for slope in self.slopes]
        flat = arb_mat([product.entries() for product in products])
        hessian = (flat * arb_mat([p.transpose().entries() for p in products]).transpose()).tolist()
        descent = [product.trace() for product in products]
        descent[-1] -= 1 / self.mu
        for k, weight in enumerate(self.point[:-1]):
            hessian[k][k] += 1 / weight**2
            descent[k] += 1 / weight
        total = [arb(1)] * count + [arb(0)]
        bordered = arb_mat([[*row, one] for row, one in zip(hessian, total, strict=True)] + [[*total, 0]])
        right = arb_mat([[entry] for entry in [*descent, arb(0)]])
        step = bordered.mid().solve(right.mid(), algorithm="approx").mid().entries()[:-1]
        if sum(s * d for s, d in zip(step, descent, strict=True)) < 0.1:
            return True
        before = self.barrier(self.point)
        for _ in range(30):
            trial = [(x + length * s).mid() for x, s in zip(self.point, step, strict=True)]
            after = self.barrier(trial)
            if before is not None and after is not None and after < before:
                self.point = trial
                break
            length /= 2
        return False

    def stage(self) -> Stage:
        factor = _cholesky((self.inverse() * self.mu).mid()) or []
        dual = [
            [middle_of(row[j]) if j < len(row) else fmpq(0) for row in factor] for j in range(len(factor))
        ]
        *weights, value = map(middle_of, self.point)
        return Stage(weights, value, middle_of(self.mu) * (self.size + len(self.point)), dual)


def _cholesky(matrix: arb_mat) -> list[list[arb]] | None:
    """The rows of the lower factor, if the matrix looks positive definite."""
    lower: list[list[arb]] = []
    for i, row in enumerate(matrix.tolist()):
        new: list[arb] = []
        for j, earlier in enumerate(lower):
            new.append(((row[j] - sum(map(arb.__mul__, new, earlier))) / earlier[j]).mid())
        pivot = (row[i] - sum(map(arb.__mul__, new, new))).mid()
        if not pivot > 0:
            return None
        lower.append([*new, pivot.sqrt().mid()])
    return lower
