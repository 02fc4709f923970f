"""The semidefiniteness test, on matrices whose answer is known by construction."""

import random

import pytest
from flint import fmpq, fmpq_mat

from clfcheck.aids import guesses
from clfcheck.core import matrices
from clfcheck.core.limits import Budget
from clfcheck.core.matrices import is_semidefinite

TINY = fmpq(1, 10**30)


def congruent_to(diagonal, seed, spread=0):
    """T' D T for an invertible T has the signs of D. Rows differ in scale by up to 10^spread."""
    rng, size = random.Random(seed), len(diagonal)
    change, middle = fmpq_mat(size, size), fmpq_mat(size, size)
    for j, entry in enumerate(diagonal):
        middle[j, j], scale = entry, fmpq(10) ** rng.randint(-spread, spread)
        for i in range(size):
            change[i, j] = scale * (rng.randint(-3, 3) + 4 * size * (i == j))
    return (change.transpose() * middle * change).tolist()


@pytest.mark.parametrize("size", [1, 2, 5, 9, 14])
@pytest.mark.parametrize("spread", [0, 200])
@pytest.mark.parametrize("least", [1, TINY, 0, -TINY, fmpq(-1, 10**13), -1])
def test_the_least_eigenvalue_decides(size, spread, least):
    for position in {0, size - 1}:
        diagonal = [least if i == position else 1 + i for i in range(size)]
        rows = congruent_to(diagonal, position, spread if size < 14 else 0)
        assert is_semidefinite(rows, Budget()) == (least >= 0)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([], True),
        ([[0, 0], [0, 0]], True),
        ([[0, 0, 0], [0, 1, 1], [0, 1, 1]], True),
        ([[0, 0], [0, -1]], False),
        ([[0, TINY], [TINY, 1]], False),
        ([[-1, 0], [0, -1]], False),
        ([[1, 1, 1], [1, 1, 1], [1, 1, 0]], False),
        ([[10**400 if i != j else 1 for i in range(9)] for j in range(9)], False),
    ],
)
def test_degenerate_matrices(rows, expected):
    assert is_semidefinite([list(map(fmpq, row)) for row in rows], Budget()) == expected


@pytest.mark.parametrize("seed", range(12))
def test_a_wrong_guess_never_changes_the_answer(seed, monkeypatch):
    rng, size = random.Random(seed), 9
    guess = [[rng.choice([0.0, 0.0, 0.01, -0.01]) * (seed % 3) for _ in range(size)] for _ in range(size)]
    monkeypatch.setattr(guesses, "_cholesky", lambda rows: guess[: 1 if seed > 8 else size])
    for excess, expected in [(0, True), (TINY, False), (fmpq(1, 50), False)]:
        # The matrix is dominant up to `excess`, and singular without it. Its last row is far inside.
        rows = [[fmpq(1) if i == j else -fmpq(1, 7) - excess for i in range(8)] + [fmpq(0)] for j in range(8)]
        assert is_semidefinite([*rows, [fmpq(0)] * 8 + [fmpq(1)]], Budget()) == expected


@pytest.mark.parametrize("factor", [0.0, 1.0, -1.0, 2.0, -1e30])
def test_a_guess_cannot_hide_a_negative_diagonal(factor, monkeypatch):
    monkeypatch.setattr(
        guesses, "_cholesky", lambda rows: [[factor * (i == j) for i in range(9)] for j in range(9)]
    )
    assert not is_semidefinite([[fmpq(-(i == j)) for i in range(9)] for j in range(9)], Budget())


@pytest.mark.parametrize("least", [1, -1])
def test_clear_cases_need_no_characteristic_polynomial(least):
    matrix, _ = fmpq_mat(congruent_to([1] * 7 + [least] + [1] * 7, 0, 20)).numer_denom()
    assert matrices._quick_answer(matrix.tolist()) is (least > 0)
