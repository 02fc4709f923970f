"""What a certificate file is worth, by sampling. This uses the checker's reader, and none of the search."""

import json
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from flint import fmpq_mpoly as Poly
from scipy.optimize import brentq, minimize
from scipy.stats import qmc

from clfcheck.core.certificate import Certificate, read_certificate
from clfcheck.core.limits import Budget
from clfcheck.core.obligations import model_of

Function = Callable[[np.ndarray], np.ndarray]
SAMPLES = 100_000
ELITE, OFFSPRING, ROUNDS = 40, 50, 40


def load(path: Path) -> Certificate:
    return read_certificate(json.loads(path.read_text(encoding="utf-8")), Budget())


def basin_share(certificate: Certificate) -> float:
    """The basin's volume over the domain's: by formula for an ellipsoid, and otherwise from Sobol points."""
    V, level = certificate.claim.V, float(certificate.claim.level)
    low, high = _corners(certificate)
    size = len(low)
    if V.total_degree() == 2:
        _, matrix, floor = _ellipsoid(V)
        ball = size / 2 * math.log(math.pi * (level - floor)) - math.lgamma(size / 2 + 1)
        return math.exp(ball - np.linalg.slogdet(matrix)[1] / 2 - np.log(high - low).sum())
    points = low + (high - low) * qmc.Sobol(size, seed=0).random_base2(19)
    return float(np.mean(_function(V)(points) < level))


def allowed_dwell_time(certificate: Certificate) -> float:
    """The dwell time with the least Λ1 and Λ2, and the ε scaled up together, that the samples allow.

    Samples can only miss a constraint, so this errs on the long side. The dynamics must be polynomial.
    """
    claim, model = certificate.claim, model_of(certificate.problem, certificate.claim, Budget())
    shell, V = _Shell(certificate), model.embed(claim.V)
    phis = [model.embed(action.phi) for action in claim.actions]
    falls = [_ratio(model.rate(V, q), action.epsilon * phis[q]) for q, action in enumerate(claim.actions)]
    scale = -shell.greatest(lambda x: np.min([fall(x) for fall in falls], axis=0), shell.inner)
    return min(
        _longest(
            scale * float(action.epsilon),
            max(0, shell.greatest(_ratio(model.rate(model.rate(V, q), q), phis[q]))),
            max(0, shell.greatest(_ratio(model.rate(phis[q], q), phis[q]))),
            float(claim.lambda_),
        )
        for q, action in enumerate(claim.actions)
    )


class _Shell:
    """Points of the basin. A sample is a direction and a radius, which is 1 at the basin's edge."""

    def __init__(self, certificate: Certificate) -> None:
        claim, self.rng = certificate.claim, np.random.default_rng(0)
        self.low, self.high = _corners(certificate)
        self.V, self.is_quadratic = _function(claim.V), claim.V.total_degree() == 2
        if self.is_quadratic:
            self.center, matrix, self.floor = _ellipsoid(claim.V)
            self.axes = np.linalg.inv(np.linalg.cholesky(matrix))
        else:
            lowest = minimize(lambda x: self.V(x[None])[0], list(map(float, certificate.problem.center)))
            self.center, self.floor, self.axes = lowest.x, lowest.fun, np.diag(self.high - self.low) / 4
        self.height = float(claim.level) - self.floor
        target = self.floor if claim.target_level is None else float(claim.target_level)
        self.inner = math.sqrt(max(target - self.floor, 1e-6 * self.height) / self.height)

    def greatest(self, function: Function, inner: float = 1e-3) -> float:
        """Over samples, and then over ever closer ones around the best, since maxima lie on thin ridges."""
        size = len(self.center)
        directions, radii = self.rng.normal(size=(SAMPLES, size)), self.rng.uniform(-0.2, 1.2, SAMPLES)
        radii = np.where(np.arange(SAMPLES) % 2, radii, inner**radii)
        for spread in np.geomspace(0.3, 1e-3, ROUNDS):
            directions /= np.linalg.norm(directions, axis=1, keepdims=True)
            radii = np.clip(radii, inner, 1)
            values = self._values(function, directions, radii)
            best = np.argsort(-values)[:ELITE]
            noise = spread * self.rng.normal(size=(ELITE * OFFSPRING, size + 1))
            noise[:ELITE] = 0
            parents = np.tile(best, OFFSPRING)
            directions, radii = directions[parents] + noise[:, 1:], radii[parents] * np.exp(noise[:, 0])
        return float(values.max())

    def _values(self, function: Function, directions: np.ndarray, radii: np.ndarray) -> np.ndarray:
        heights, offsets = self.height * radii**2, directions @ self.axes
        for power in [0.5] if self.is_quadratic else [0.25] * 25:
            offsets *= (heights / (self.V(self.center + offsets) - self.floor))[:, None] ** power
        points = self.center + offsets
        is_placed = np.isclose(self.V(points) - self.floor, heights, rtol=1e-4, atol=0)
        is_inside = ((self.low <= points) & (points <= self.high)).all(axis=1)
        return np.where(is_placed & is_inside, function(points), -np.inf)


def _longest(epsilon: float, lambda1: float, lambda2: float, lambda_: float) -> float:
    """The δ at which exp(Λ2 δ) (ε/λ + Λ1 δ) = ε."""
    ends = [epsilon * (1 - 1 / lambda_) / lambda1] if lambda1 else []
    ends += [math.log(lambda_) / lambda2] if lambda2 else []
    if len(ends) < 2:
        return min(ends, default=math.inf)
    end = min(ends)
    return end * brentq(
        lambda t: math.exp(lambda2 * t * end) * (1 / lambda_ + lambda1 * t * end / epsilon) - 1, 0, 1
    )


def _corners(certificate: Certificate) -> np.ndarray:
    return np.array([[float(low), float(high)] for low, high in certificate.problem.domain]).T


def _ellipsoid(V: Poly) -> tuple[np.ndarray, np.ndarray, float]:
    """c, P and m in V = (x - c)' P (x - c) + m."""
    size = V.context().nvars()
    full = np.zeros((size + 1, size + 1))
    for powers, coefficient in V.terms():
        i, j = [*np.repeat(np.arange(size), list(map(int, powers))), size, size][:2]
        full[i, j] = float(coefficient)
    full = (full + full.T) / 2
    center = -np.linalg.solve(full[:-1, :-1], full[:-1, -1])
    return center, full[:-1, :-1], float(full[-1, -1] + full[-1, :-1] @ center)


def _function(poly: Poly) -> Function:
    terms = [
        ([i for i, p in enumerate(powers) for _ in range(int(p))], float(c)) for powers, c in poly.terms()
    ]

    def values(points: np.ndarray) -> np.ndarray:
        columns, total = np.ascontiguousarray(points.T), np.zeros(len(points))
        for factors, coefficient in terms:
            total += coefficient * columns[factors].prod(axis=0)
        return total

    return values


def _ratio(above: Poly, below: Poly) -> Function:
    top, bottom = _function(above), _function(below)
    return lambda points: top(points) / bottom(points)
