"""Not trusted: the mix of several rows of numbers whose greatest entry is least.

This is a matrix game. It is solved on a few columns, and the column that the answer does worst on is added.
"""

import math
from collections.abc import Sequence
from operator import add
from typing import Any

from flint import fmpq

from .bernstein import Coefficients

ROUNDS = 12
PIVOTS = 100
TOO_CLOSE_FOR_FLOATS = 1e-11


def mixed(rows: Sequence[Coefficients], weights: Sequence[int]) -> list[int]:
    total = [0] * len(rows[0])
    for row, weight in zip(rows, weights, strict=True):
        if weight:
            total = list(map(add, total, map(weight.__mul__, row)))
    return total


def best_mix(rows: Sequence[Coefficients], sizes: Sequence[int], columns: Sequence[int]) -> list[int]:
    """Non-negative weights. `sizes` bounds each row's entries; `columns` are the ones to start from."""
    chosen, is_exact = list(columns), False
    exponents = [size.bit_length() for size in sizes]
    units, top = [1 << exponent for exponent in exponents], max(exponents)
    for _ in range(ROUNDS):
        if not is_exact:
            shares, value = _solve(
                [[r[j] / u for r, u in zip(rows, units, strict=True)] for j in chosen], 1e-13
            )
            weights = [int(share * 2**52) for share in shares]
            is_exact = abs(value) < TOO_CLOSE_FOR_FLOATS
        if is_exact:
            shares, value = _solve(
                [[fmpq(r[j], u) for r, u in zip(rows, units, strict=True)] for j in chosen], 0
            )
            denominator = math.lcm(*(int(share.q) for share in shares))
            weights = [int((share * denominator).p) for share in shares]
        weights = [
            max(weight, 0) << top - exponent for weight, exponent in zip(weights, exponents, strict=True)
        ]
        if value > 0:
            break
        total = mixed(rows, weights)
        worst = total.index(greatest := max(total))
        if greatest <= 0 or worst in chosen:
            break
        chosen.append(worst)
    return weights


def _solve(columns: Sequence[Sequence[Any]], tolerance: float) -> tuple[list[Any], Any]:
    """The simplex method, on floats or rationals in [-1, 1]: maximise sum x with (columns + 2) x <= 1."""
    count, zero = len(columns[0]), columns[0][0] * 0
    table = [[entry + 2 for entry in column] + [zero + 1] for column in columns]
    table.append([zero - 1] * count + [zero])
    free, basic = list(range(count)), list(range(count, count + len(columns)))
    for _ in range(PIVOTS):
        j = min(range(count), key=table[-1].__getitem__)
        ratios = [(row[-1] / row[j], i) for i, row in enumerate(table[:-1]) if row[j] > tolerance]
        if table[-1][j] >= -tolerance or not ratios:
            break
        i = min(ratios)[1]
        pivot = table[i][j]
        table[i][j] = zero + 1
        leaving = table[i] = [entry / pivot for entry in table[i]]
        for k, row in enumerate(table):
            if k != i:
                factor, row[j] = row[j], zero
                table[k] = [a - factor * b for a, b in zip(row, leaving, strict=True)]
        free[j], basic[i] = basic[i], free[j]
    total, values = table[-1][-1], {variable: row[-1] for variable, row in zip(basic, table, strict=False)}
    return [values.get(k, zero) / total for k in range(count)], 1 / total - 2
