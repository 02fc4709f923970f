"""Ellipsoids for linear systems: by Lyapunov and Riccati equations, and by an LMI that also fits the sets."""

import numpy as np

from clfcert.numeric import Array, Clock
from clfcert.numeric.conic import minimise, triangle


def riccati(A: Array, B: Array, weight: Array) -> Array | None:
    """The stabilising P with A'P + PA - PBB'P + weight = 0. B may have no columns."""
    return hamiltonian_solution(A, B @ B.T, weight)


def hamiltonian_solution(A: Array, G: Array, weight: Array) -> Array | None:
    """The stabilising P > 0 with A'P + PA - PGP + weight = 0, by the matrix sign function."""
    size = len(A)
    sign = np.block([[A, -G], [-weight, -A.T]])
    try:
        for _ in range(60):
            scale = np.exp(-np.linalg.slogdet(sign)[1] / (2 * size))
            sign, before = (scale * sign + np.linalg.inv(sign) / scale) / 2, sign
            if np.abs(sign - before).max() < 1e-9 * np.abs(sign).max():
                break
        else:
            return None
        stable = sign + np.eye(2 * size)
        P = -np.linalg.lstsq(stable[:, size:], stable[:, :size])[0]
        P = (P + P.T) / 2
        np.linalg.cholesky(P)
    except np.linalg.LinAlgError:
        return None
    return P


def roomiest(
    A: Array, B: Array, decay: float, inner: Array, outer: Array, limits: Array, clock: Clock
) -> tuple[Array, Array] | None:
    """Q and K such that x' inverse(Q) x decays at this rate under u = Kx, with |x_i| <= outer_i and |limits
    u| <= 1 on its unit sublevel set, which holds the largest multiple of the ellipsoid with the radii
    `inner`."""
    size, inputs = B.shape
    A, B, inner = A * outer / outer[:, None] / decay, B / outer[:, None] / decay, inner / outer
    i, j, _ = triangle(size)
    count = len(i) + inputs * size + 1
    Q, Y, multiple = np.zeros((count, size, size)), np.zeros((count, inputs, size)), np.eye(count)[-1]
    Q[np.arange(len(i)), i, j] = Q[np.arange(len(i)), j, i] = 1
    Y[len(i) : -1] = np.eye(inputs * size).reshape(inputs * size, inputs, size)
    flow, zero = A @ Q + B @ Y, np.zeros((size, size))
    pencils = [
        (zero, -(flow + flow.transpose(0, 2, 1) + Q)),
        (zero, Q - multiple[:, None, None] * np.diag((inner / inner.max()) ** 2)),
    ]
    for limit in limits:
        bordered = np.zeros((count, size + 1, size + 1))
        bordered[:, 1:, 1:], bordered[:, 0, 1:], bordered[:, 1:, 0] = Q, limit @ Y, limit @ Y
        pencils.append((np.diag(np.eye(size + 1)[0]), bordered))
    solution = minimise(-multiple, np.einsum("kii->ik", Q), np.ones(size), clock, pencils=pencils)
    if solution is None or solution[-1] < 1e-7:
        return None
    spread = np.tensordot(solution, Q, 1)
    return spread * np.outer(outer, outer), np.tensordot(solution, Y, 1) @ np.linalg.inv(spread) / outer
