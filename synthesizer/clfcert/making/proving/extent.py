"""Where a sublevel set of V lies, roughly: enough to choose coordinates and the ranges of angles."""

from dataclasses import dataclass

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Array, FloatPolynomials, centered, dot, on_grid, quadratic_parts, unit
from clfcheck.core.problem import Problem


@dataclass
class Extent:
    """The set is near the ellipsoid origin + {L z : |z| <= 1} with L L' = spread, and `edge` are offsets from
    the origin to points on its boundary. `is_ellipsoid` says that it is that ellipsoid, inside the domain."""

    origin: list[fmpq]
    spread: Array
    edge: Array
    is_ellipsoid: bool

    @staticmethod
    def of(problem: Problem, V: Poly, level: fmpq) -> "Extent":
        size, x = len(problem.states), V.context().gens()
        origin = list(problem.center)
        sides = [[float(end - c) for end in ends] for ends, c in zip(problem.domain, origin, strict=True)]
        low, high = np.array(sides).T
        width, rng = (high - low) / 2, np.random.default_rng(0)
        shifted = centered(V, origin) - level
        P, slope, constant = quadratic_parts(shifted, size)
        if V.total_degree() == 2 and np.linalg.eigvalsh(P * np.outer(width, width))[0] > 0:
            inverse = np.linalg.inv(P * np.outer(width, width)) * np.outer(width, width)
            middle = -inverse @ slope / 2
            spread = -(constant + slope @ middle / 2) * inverse
            reach = np.sqrt(np.abs(spread.diagonal()))
            fits = (middle + reach < high + 1e-9 * width) & (middle - reach > low - 1e-9 * width)
            if spread[0, 0] > 0 and fits.all():
                edge = unit(rng.normal(size=(500, size))) @ np.linalg.cholesky(spread).T
                return Extent(_moved(origin, middle, reach), spread, edge, True)

        evaluate, padding = FloatPolynomials([shifted]), len(x) - size

        def excess(points: Array) -> Array:
            return evaluate(np.pad(points, [(0, 0), (0, padding)]))[:, 0]

        middle = np.zeros(size)
        if not problem.kind.converges:  # Then V need not be least at the centre.
            points = np.vstack([middle, rng.uniform(low, high, (4000, size)) * rng.random((4000, 1))])
            middle = points[excess(points).argmin()]
        if not problem.kind.is_for_ever and excess(middle[None])[0] > 0:
            # A run that ends at `finish` may leave its inner set empty, which is shown on all of the domain.
            return Extent.around(problem, rng.uniform(low, high, (600, size)))
        shape = np.diag(width)
        for _ in range(3):  # Each round aims its rays by the shape that the last one found.
            rays = np.vstack([np.eye(size), -np.eye(size), rng.normal(size=(600, size))]) @ shape.T
            with np.errstate(divide="ignore"):
                far = np.abs(np.where(rays > 0, high - middle, low - middle) / rays).min(axis=1)
            near = far * 1e-12
            for _ in range(24):
                halfway = np.sqrt(near * far)
                is_inside = excess(middle + halfway[:, None] * rays) <= 0
                near, far = np.where(is_inside, halfway, near), np.where(is_inside, far, halfway)
            edge = far[:, None] * rays
            shape = np.linalg.cholesky(edge.T @ edge + np.diag(1e-12 * (edge**2).sum(axis=0)))
        whitened = np.linalg.solve(shape, edge.T).T
        spread = shape @ shape.T * np.median(dot(whitened, whitened))
        return Extent(_moved(origin, middle, np.sqrt(spread.diagonal())), spread, edge, False)

    @staticmethod
    def around(problem: Problem, offsets: Array, is_centered: bool = False) -> "Extent":
        """For a set of any shape, given by points all over it, as offsets from the centre."""
        middle = (offsets.min(axis=0) + offsets.max(axis=0)) / 2 * (not is_centered)
        edge = offsets - middle
        reach = np.abs(edge).max(axis=0) + 1e-100
        return Extent(_moved(list(problem.center), middle, reach), np.diag(reach**2), edge, False)

    def reach(self, angle: Poly) -> float:
        """The largest size of a polynomial in the states: exact if it is affine and this an ellipsoid."""
        if self.is_ellipsoid and angle.total_degree() == 1:
            _, slope, constant = quadratic_parts(centered(angle, self.origin), len(self.origin))
            return abs(constant) + float(np.sqrt(slope @ self.spread @ slope))
        return float(np.abs(self.values(angle)).max())

    def values(self, poly: Poly) -> Array:
        """Of a polynomial in the states, on the edge and halfway to it."""
        padding = poly.context().nvars() - len(self.origin)
        points = np.pad(np.vstack([self.edge, self.edge / 2]), [(0, 0), (0, padding)])
        return FloatPolynomials([centered(poly, self.origin)])(points)[:, 0]


def _moved(origin: list[fmpq], offset: Array, reach: Array) -> list[fmpq]:
    grids = np.floor(np.log10(reach)).astype(int) - 5
    return [c + on_grid(value, int(grid)) for c, value, grid in zip(origin, offset, grids, strict=True)]
