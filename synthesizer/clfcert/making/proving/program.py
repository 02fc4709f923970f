"""Sum-of-squares programs: unknown multipliers that make polynomial identities hold exactly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Array, Clock, Powers, text_of
from clfcert.numeric.margin import Solution, Unknown, is_small, widest

LEAST_MARGIN = 2e-9  # Below this, the solver's own error would spoil the rounded matrices.
SURE_MARGIN = 1e-6
FLAT_MARGIN = 1e-7  # Within this of zero, the program may be feasible on a face of the cone only.


def pack(powers: Sequence[Any]) -> int:
    """A monomial as one integer, a byte for each exponent, so that monomials multiply by addition."""
    return int.from_bytes(bytes(map(int, powers)), "little")


@dataclass
class Multiplier:
    """An unknown polynomial: z'Qz for the basis z, or if it is free, any combination of the basis.

    `known` holds what it multiplies, with each monomial tagged by its identity. After solving, the entries of
    Q's lower triangle, or the coefficients, are `unit` times `entries`.
    """

    basis: list[Powers]
    known: dict[int, fmpq]
    is_free: bool = False
    is_remainder: bool = False
    unit: fmpq = field(default_factory=lambda: fmpq(1))
    entries: list[fmpq] = field(default_factory=list)

    def products(self) -> list[tuple[int, int]]:
        """For each entry, its monomial and how often it counts."""
        packed = list(map(pack, self.basis))
        if self.is_free:
            return [(monomial, 1) for monomial in packed]
        return [(a + b, 1 if a == b else 2) for i, a in enumerate(packed) for b in packed[: i + 1]]

    def polynomial(self, ring: fmpq_mpoly_ctx) -> Poly:
        total: dict[Powers, fmpq] = {}
        for (monomial, count), entry in zip(self.products(), self.entries, strict=True):
            powers = tuple(monomial.to_bytes(ring.nvars(), "little"))
            total[powers] = total.get(powers, fmpq(0)) + count * entry * self.unit
        return ring.from_dict(total)

    def gram(self) -> dict[str, Any]:
        """In the proof format. A remainder leaves out the rows if its polynomial determines them."""
        names = [
            "*".join(f"z{i + 1}" + f"^{p}" * (p > 1) for i, p in enumerate(b) if p) or "1" for b in self.basis
        ]
        if self.is_remainder and len(dict(self.products())) == len(self.basis) * (len(self.basis) + 1) // 2:
            return {"basis": names}
        starts = [i * (i + 1) // 2 for i in range(len(names))]
        rows = [" ".join(map(str, self.entries[start : start + i + 1])) for i, start in enumerate(starts)]
        return {"basis": names, "unit": text_of(self.unit), "rows": rows}


class Program:
    """Identities of the form: the sum of (multiplier times known polynomial) + remainder = 0."""

    def __init__(self, ring: fmpq_mpoly_ctx, clock: Clock, may_be_flat: bool) -> None:
        self.ring, self.clock = ring, clock
        self.floor = -FLAT_MARGIN if may_be_flat else LEAST_MARGIN
        self.multipliers: list[Multiplier] = []
        self.moments: dict[int, float] = {}  # Of the last failed solve.
        self.rows: dict[int, int] = {}
        self.is_sure = False  # That the rounded solution passes the exact test, with no need to try.

    def multiplier(
        self, basis: Sequence[Powers], known: dict[int, Poly], is_free: bool = False
    ) -> Multiplier:
        """Add an unknown that multiplies known[k] in identity k."""
        tagged = {
            pack(powers) + (identity << 8 * self.ring.nvars()): coefficient
            for identity, poly in known.items()
            for powers, coefficient in zip(poly.monoms(), poly.coeffs(), strict=True)
        }
        added = Multiplier(list(basis) if tagged else [], tagged, is_free)
        self.multipliers.append(added)
        return added

    def remainder(self, basis: Sequence[Powers], identity: int = 0) -> Multiplier:
        added = self.multiplier(basis, {identity: self.ring.constant(1)})
        added.is_remainder = True
        return added

    def solve(self) -> bool:
        """Find exact entries for every multiplier. Those that must be zero end with an empty basis."""
        for _ in range(4):
            while self._drop_forced_zeros(unknowns := self._unknowns()):
                pass
            active = [multiplier for multiplier in self.multipliers if multiplier.basis]
            if all(multiplier.is_free for multiplier in active):
                return False
            scales = self._normalise(active, unknowns)
            solution = widest(unknowns, len(self.rows), self.clock, self.floor)
            if solution is None:
                return False
            if self.floor > 0 and abs(solution.margin) < FLAT_MARGIN and is_small(unknowns):
                solution = self._rescaled(unknowns, solution)
            if solution.margin > LEAST_MARGIN or solution.is_rescaled:
                self._round(active, solution)
                self.is_sure = solution.margin > SURE_MARGIN
                return self._settle_uncovered(active)
            self.moments = dict(zip(self.rows, (solution.moments / scales).tolist(), strict=True))
            if solution.margin <= self.floor or not self._drop_vanishing(active, solution):
                return False
        return False

    def _rescaled(self, unknowns: list[Unknown], first: Solution) -> Solution:
        """A margin near zero may come from entries of very different sizes, as stiff dynamics give.

        Solve again in units of the last diagonal. Returns the first solution if that does not help.
        """
        sizes, solution = [np.ones(len(value)) for value in first.values], first
        for _ in range(2):
            scales, rescaled = np.zeros(len(self.rows)), []
            for size, value, (rows, values, slots, _) in zip(sizes, solution.values, unknowns, strict=True):
                largest = np.ones(len(rows))
                if slots is not None:
                    size *= np.sqrt(np.maximum(value.diagonal(), 1e-8))
                    largest[:] = 0
                    np.maximum.at(largest, slots, np.outer(size, size))
                np.maximum.at(scales, rows, np.abs(values) * largest[:, None])
            for size, (rows, values, slots, _) in zip(sizes, unknowns, strict=True):
                rescaled.append(Unknown(rows, values / scales[rows], slots, size))
            found = widest(rescaled, len(self.rows), self.clock)
            if found is None or found.margin < -FLAT_MARGIN:
                break
            solution = found
            if solution.margin > SURE_MARGIN:
                grams = [
                    v * np.outer(s, s) if v.ndim == 2 else v
                    for v, s in zip(solution.values, sizes, strict=True)
                ]
                margin = min(LEAST_MARGIN, solution.margin * min(size.min() for size in sizes) ** 2)
                return Solution(margin, grams, solution.moments, is_rescaled=True)
        return first

    def _unknowns(self) -> list[Unknown]:
        rows: dict[int, int] = {}
        self.rows = rows
        unknowns = []
        for multiplier in self.multipliers:
            if not multiplier.basis:
                continue
            packed, slots = list(map(pack, multiplier.basis)), None
            if not multiplier.is_free:
                index: dict[int, int] = {}
                slots = np.array([[index.setdefault(a + b, len(index)) for b in packed] for a in packed])
                packed = list(index)
            where = np.array([[rows.setdefault(a + b, len(rows)) for b in multiplier.known] for a in packed])
            values = np.tile([float(value) for value in multiplier.known.values()], (len(packed), 1))
            unknowns.append(Unknown(where, values, slots))
        return unknowns

    def _drop_forced_zeros(self, unknowns: list[Unknown]) -> bool:
        """An equation that only sums diagonal entries, all with one sign, makes each of them zero."""
        can_rise, can_fall = np.zeros((2, len(self.rows)), bool)
        for rows, values, slots, _ in unknowns:
            is_signed = (
                np.zeros((len(rows), 1), bool) if slots is None else np.bincount(slots.ravel())[:, None] == 1
            )
            can_rise[rows[(values > 0) | ~is_signed]] = True
            can_fall[rows[(values < 0) | ~is_signed]] = True
        is_forced = can_rise != can_fall
        active = [multiplier for multiplier in self.multipliers if multiplier.basis]
        for multiplier, (rows, _, slots, _) in zip(active, unknowns, strict=True):
            if slots is not None:
                is_zero = is_forced[rows[slots.diagonal()]].any(axis=1)
                multiplier.basis = [b for b, zero in zip(multiplier.basis, is_zero, strict=True) if not zero]
        return bool(is_forced.any())

    @staticmethod
    def _drop_vanishing(active: list[Multiplier], solution: Solution) -> bool:
        """Interior-point solutions have the largest rank possible, so a zero on the diagonal is forced."""
        before = sum(len(multiplier.basis) for multiplier in active)
        for multiplier, value in zip(active, solution.values, strict=True):
            if not multiplier.is_free:
                multiplier.basis = [
                    b for b, size in zip(multiplier.basis, value.diagonal(), strict=True) if size > 1e-5
                ]
        return sum(len(multiplier.basis) for multiplier in active) < before

    def _normalise(self, active: list[Multiplier], unknowns: list[Unknown]) -> Array:
        """Scale each unknown, and then each equation, to coefficients of about one."""
        scales = np.zeros(len(self.rows))
        for multiplier, (rows, values, _, _) in zip(active, unknowns, strict=True):
            multiplier.unit = fmpq(2) ** -round(math.log2(np.abs(values[0]).max()))
            values *= float(multiplier.unit)
            np.maximum.at(scales, rows, np.abs(values))
        for rows, values, _, _ in unknowns:
            values /= scales[rows]
        return scales

    @staticmethod
    def _round(active: list[Multiplier], solution: Solution) -> None:
        largest = max(len(multiplier.basis) for multiplier in active)
        digits = math.ceil(math.log10(100 * largest * len(active) / solution.margin))
        for multiplier, value in zip(active, solution.values, strict=True):
            exponent = math.floor(math.log10(float(multiplier.unit))) - digits
            flat = value if multiplier.is_free else value[np.tri(len(value), dtype=bool)]
            multiplier.entries = [
                fmpq(round(v)) for v in (flat * float(multiplier.unit) / 10.0**exponent).tolist()
            ]
            multiplier.unit = fmpq(10) ** exponent

    def _settle_uncovered(self, active: list[Multiplier]) -> bool:
        """The checker fits the remainder to the rounded multipliers. Equations that the remainder takes no
        part in must therefore hold already: solve them exactly, by adjusting as few entries as there are
        equations."""
        uncovered = set(self.rows)
        for remainder in filter(lambda multiplier: multiplier.is_remainder, active):
            uncovered -= {monomial + tag for monomial, _ in remainder.products() for tag in remainder.known}
        self.is_sure &= not uncovered
        if not uncovered:
            return True
        index = {monomial: row for row, monomial in enumerate(sorted(uncovered))}
        columns, residual = [], [fmpq(0)] * len(index)
        for multiplier in filter(lambda multiplier: not multiplier.is_remainder, active):
            for k, (monomial, count) in enumerate(multiplier.products()):
                column = {
                    index[monomial + other]: value * count * multiplier.unit
                    for other, value in multiplier.known.items()
                    if monomial + other in index
                }
                for row, value in column.items():
                    residual[row] += value * multiplier.entries[k]
                if column:
                    columns.append((multiplier, k, column))
        approximate = np.zeros((len(index), len(columns)))
        for position, (_, _, column) in enumerate(columns):
            approximate[list(column), position] = [float(value) for value in column.values()]
        pivots = _pivots(approximate)
        square = fmpq_mat([[columns[column][2].get(row, 0) for _, column in pivots] for row, _ in pivots])
        if square.det() == 0:
            return False
        changes = square.solve(fmpq_mat([[-residual[row]] for row, _ in pivots]))
        for (_, position), change in zip(pivots, changes.entries(), strict=True):
            multiplier, k, _ = columns[position]
            multiplier.entries[k] += change
        return True


class NodalProgram(Program):
    """For one identity of high degree."""

    def solve(self) -> bool:
        from clfcert.numeric import nodal  # It needs scipy, which is slow to load.

        while self._drop_forced_zeros(unknowns := self._unknowns()):
            pass
        active = [multiplier for multiplier in self.multipliers if multiplier.basis]
        if all(multiplier.is_free for multiplier in active):
            return False
        for multiplier, (_, values, _, _) in zip(active, unknowns, strict=True):
            multiplier.unit = fmpq(2) ** -round(math.log2(np.abs(values[0]).max()))
            values *= float(multiplier.unit)
        powers = np.array([list(monomial.to_bytes(self.ring.nvars(), "little")) for monomial in self.rows])
        try:
            solution = nodal.widest(unknowns, [np.array(each.basis) for each in active], powers, self.clock)
        except (np.linalg.LinAlgError, ValueError):
            return False
        if solution is None:
            return False
        self._round(active, solution)
        return self._settle_uncovered(active)


def _pivots(matrix: Array) -> list[tuple[int, int]]:
    """The pivots of Gaussian elimination with complete pivoting: a well-conditioned square submatrix."""
    work, pivots = matrix / np.abs(matrix).max(axis=1, keepdims=True), []
    for _ in range(min(work.shape)):
        row, column = divmod(int(np.abs(work).argmax()), work.shape[1])
        if abs(work[row, column]) < 1e-11:
            break
        pivots.append((row, column))
        touched = np.flatnonzero(work[:, column])
        work[touched] -= np.outer(work[touched, column] / work[row, column], work[row])
    return pivots
