"""How far a point is from the centre, in coordinates that suit the basin and the way its runs decay."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from flint import fmpq, fmpq_mat
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Array, FloatPolynomials, Powers, combination, short
from clfcheck.core.algebra import ring_of

from ..proving.charts import Chart
from .plant import Plant
from .templates import sign_symmetries

# Samples come this near the centre, in φ. If decay is slow, the rate there is what is left when terms cancel.
NEAREST = 1e-8


@dataclass(frozen=True)
class Gauge:
    """φ is the sum of z_i^powers[i], and V is at least about the sum of z_i^lowest[i], where z is `scaling`
    times the chart's variables. Those are functions of offsets from V's centre, in the problem's units."""

    plant: Plant
    chart: Chart
    powers: Powers
    lowest: Powers
    scaling: Array
    may_mix: Array  # Which variables the scaling may combine, without spoiling powers, bends or symmetries.

    @staticmethod
    def of(plant: Plant, powers: Powers, lowest: Powers, chart: Chart | None = None) -> "Gauge":
        chart = chart or Chart.plain(list(ring_of(plant.size).gens()), powers)
        kinds = np.array([powers, lowest, [bend.total_degree() for bend in chart.bends]], int)
        if chart.forward == list(ring_of(plant.size).gens()):
            kinds = np.vstack([kinds, sign_symmetries(plant)])
        may_mix = (kinds[:, :, None] == kinds[:, None]).all(axis=0)
        return Gauge(plant, chart, powers, lowest, np.diag(1 / plant.widths), may_mix)

    @property
    def is_slow(self) -> bool:
        return max(self.powers) > 2

    @cached_property
    def _maps(self) -> tuple[FloatPolynomials, FloatPolynomials]:
        return FloatPolynomials(self.chart.backward), FloatPolynomials(self.chart.forward)

    def coordinates(self, offsets: Array) -> Array:
        return self._maps[0](offsets * self.plant.widths) @ self.scaling.T

    def offsets(self, coordinates: Array) -> Array:
        return self._maps[1](coordinates @ np.linalg.inv(self.scaling).T) / self.plant.widths

    def sizes(self, offsets: Array) -> tuple[Array, Array]:
        """φ, and the sum that bounds V."""
        squares = self.coordinates(offsets) ** 2
        phi, floor = ((squares ** (np.array(p) // 2)).sum(axis=-1) for p in (self.powers, self.lowest))
        return phi, floor

    def fitted_to(self, edge: Array) -> "Gauge":
        """With φ about one on the edge of a basin."""
        z = self._maps[0](edge * self.plant.widths)
        spread = self.plant.size * z.T @ z / len(z) * self.may_mix
        return replace(self, scaling=np.linalg.inv(np.linalg.cholesky(spread)))

    def shrunk(self, offsets: Array, factors: Array) -> Array:
        """Points at which φ is smaller by these factors."""
        return self.offsets(self.coordinates(offsets) * factors[:, None] ** (1 / np.array(self.powers)))

    def _exact_scaling(self) -> list[list[fmpq]]:
        return [
            [short(round(value / row[i], 3) * row[i], 4) for value in row]
            for i, row in enumerate(self.scaling)
        ]

    def exact_phi(self) -> Poly:
        z = [combination(row, self.chart.backward) for row in self._exact_scaling()]
        return sum(map(pow, z, self.powers), 0 * z[0])

    def exact_axes(self) -> list[Poly]:
        """Where decay is slow: the offsets in the chart's variables, scaled and without their bends."""
        z = self.chart.linear[0].context().gens()
        scaled = [combination(row, z) for row in fmpq_mat(self._exact_scaling()).inv().tolist()]
        return [image.compose(*scaled) for image in self.chart.linear]
