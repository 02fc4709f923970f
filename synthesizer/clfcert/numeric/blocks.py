"""Block-diagonal matrices as both interior-point methods hold them: a list of stacks of equal blocks."""

import numpy as np

from .arrays import Array


def moved(X: list[Array], length: float, steps: list[Array]) -> list[Array]:
    return [x + length * step for x, step in zip(X, steps, strict=True)]


def inner_product(X: list[Array], Z: list[Array]) -> float:
    return sum(float(np.vdot(x, z)) for x, z in zip(X, Z, strict=True))


def longest_step(inverse_roots: list[Array], steps: list[Array]) -> float:
    """The longest multiple of the steps that keeps the matrices semidefinite. Each root is L^-1, for L L'."""
    pairs = zip(inverse_roots, steps, strict=True)
    lowest = (np.linalg.eigvalsh(root @ step @ root.swapaxes(1, 2)).min() for root, step in pairs)
    return 1 / max(1e-9, *(-value for value in lowest))
