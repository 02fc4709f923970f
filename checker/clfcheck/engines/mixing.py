"""The mix of several rows of numbers whose greatest entry is least.

This is a matrix game. It is solved on a few columns, and the column that the answer does worst on is added.
Floats only choose the weights: any that are not negative are sound, and the sum is exact.
"""

import math
from collections.abc import Callable, Sequence
from operator import add, truediv
from typing import Any, NamedTuple

from flint import fmpq

from .bernstein import Coefficients

ROUNDS = 12
PIVOTS = 100
TOO_CLOSE_FOR_FLOATS = 1e-11


class Mix(NamedTuple):
    """`total` is the rows' sum under `weights`. `odds` weighs the columns that keep it from being lower."""

    weights: list[int]
    total: Coefficients
    odds: dict[int, int]


def _mixed(rows: Sequence[Coefficients], weights: Sequence[int]) -> list[int]:
    total = [0] * len(rows[0])
    for row, weight in zip(rows, weights, strict=True):
        if weight:
            total = list(map(add, total, map(weight.__mul__, row)))
    return total


def best_mix(rows: Sequence[Coefficients], sizes: Sequence[int], columns: Sequence[int]) -> Mix:
    """`sizes` bounds each row's entries; `columns` are the ones to start from."""
    chosen, is_exact = list(columns), False
    exponents = [size.bit_length() for size in sizes]
    units, top = [1 << exponent for exponent in exponents], max(exponents)

    def table(divide: Callable[[int, int], Any]) -> list[list[Any]]:
        return [[divide(row[j], unit) for row, unit in zip(rows, units, strict=True)] for j in chosen]

    for _ in range(ROUNDS):
        if not is_exact:
            shares, odds, value = _solve(table(truediv), 1e-13)
            is_exact = abs(value) < TOO_CLOSE_FOR_FLOATS
        if is_exact:
            shares, odds, value = _solve(table(fmpq), 0)
        weights = [
            whole << top - exponent for whole, exponent in zip(_wholes(shares), exponents, strict=True)
        ]
        total = _mixed(rows, weights)
        worst = total.index(greatest := max(total))
        if value > 0 or greatest <= 0 or worst in chosen:
            break
        chosen.append(worst)
    return Mix(weights, total, {j: odd for j, odd in zip(chosen, _wholes(odds), strict=False) if odd})


def _wholes(shares: Sequence[Any]) -> list[int]:
    """Non-negative whole numbers in about the same proportions."""
    scale = 2**52 if isinstance(shares[0], float) else math.lcm(*(int(share.q) for share in shares))
    return [max(int(share * scale), 0) for share in shares]


def _solve(columns: Sequence[Sequence[Any]], tolerance: float) -> tuple[list[Any], list[Any], Any]:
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
    prices = dict(zip(free, table[-1], strict=False))
    odds = [prices.get(count + j, zero) / total for j in range(len(columns))]
    return [values.get(k, zero) / total for k in range(count)], odds, 1 / total - 2
