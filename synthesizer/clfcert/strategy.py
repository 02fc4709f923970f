"""The order of attack on one plant: a quick certificate first, then a good one, then richer forms of V."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from .claims.certifier import FULL, QUICK, STUBBORN, Ambition, Certifier, Proved
from .results import Results, basin_worth
from .search.appraisal import Appraisal, Appraiser
from .search.design import CLOSEST, Design, FixedPhi
from .search.improvement import Improver
from .search.linear import local_candidate
from .search.lyapunov import Polynomial, Template
from .search.plant import Plant
from .search.starts import starts
from .search.templates import degenerate_templates, full_template, power_patterns
from .search.witnesses import CAREFUL, GLANCE, USUAL, Thoroughness
from .settings import USUAL_LAMBDA

MOST_IMPROVED_STATES = (
    10  # Above this, only proofs under a policy are affordable, so V stays as its policy has it.
)
MOST_WEIGHTS = 130
ROUNDS = 60


class Strategy:
    def __init__(self, plant: Plant, results: Results, seed: int) -> None:
        self.plant, self.results, self.settings, self.clock = plant, results, results.settings, results.clock
        self.rng = np.random.default_rng(seed)
        self.appraiser = Appraiser(plant, self.rng)
        self.certifier = Certifier(self.appraiser, self.clock, self.settings.lambda_ or USUAL_LAMBDA)
        self.fixed_phi = None if self.settings.phi is None else FixedPhi(plant, self.settings.phi)
        self.is_region = plant.problem.is_region
        self.can_improve = plant.size <= MOST_IMPROVED_STATES
        self.best: Proved | None = None
        self.nearest: Appraisal | None = None  # The most promising design so far, proved or not.

    def run(self) -> None:
        template, degree = self.settings.template, self.settings.degree
        if template is not None:
            self.from_template(Template(template, self.plant.widths))
            return
        is_alternative = self.results.best is not None  # Other actions have given a certificate already.
        self.from_quadratics()
        if self.best is None and is_alternative:
            return
        if self.best is None and not self.is_region and self.can_improve:
            self.results.progress("no quadratic V decays exponentially; trying other powers")
            for design in self.degenerate_designs(degree or 6):
                if self.pursue(self.feasible(design)):
                    break
        for higher in range(4, (degree or 6) + 1, 2):
            if self.nearest is not None and (degree or self.best is None):
                self.raise_degree(self.nearest, higher)
        if self.best is None and self.nearest is not None and self.nearest.is_feasible:
            self.results.progress("raising the degree of the multipliers")
            self.certify(self.nearest.design, STUBBORN)
        if self.best is not None and not self.results.is_enough(self.best):
            self.meet_demands(self.best)

    def from_quadratics(self) -> None:
        designs, has_tried = [], 0
        for start in starts(self.plant, self.rng, self.clock):
            designs.append(replace(start, fixed_phi=self.fixed_phi))
            if start.policy is not None and self.results.document is None and has_tried < 3:
                plain = replace(designs[-1], offset=np.inf) if self.is_region else designs[-1]
                quick = self.appraised(plain, GLANCE, weigh=False)
                if quick is not None and quick.is_feasible:
                    has_tried += 1
                    self.certify(quick.design, QUICK)
        guided = self.ranked(
            design for design in designs if design.policy is not None and not self.can_improve
        )
        self.results.nearest = guided[0] if guided else self.results.nearest
        for appraisal in guided[:2]:
            if appraisal.is_feasible and self.certify(appraisal.design, FULL):
                return
        if not self.can_improve:
            return
        free = self.ranked(replace(design, policy=None) for design in designs)
        for design in [appraisal.design for appraisal in free[:3]] or [
            replace(d, policy=None) for d in designs[:2]
        ]:
            if self.pursue(self.feasible(design)):
                return

    def degenerate_designs(self, most_degree: int) -> Iterator[Design]:
        """Designs for a centre that the linearisation does not stabilise, or not with a quadratic V."""
        plant, ones = self.plant, np.ones(self.plant.actions)
        if plant.plan.blends or plant.rests.sum() > 1:
            *_, round_start = starts(plant, self.rng, self.clock)
            for powers in power_patterns(plant, 6)[1:12] if not self.fixed_phi else []:
                if plant.plan.blends or not plant.is_affine:
                    yield replace(round_start, powers=powers)
        if plant.plan.blends:
            return
        if plant.rests.sum() == 1:
            options = degenerate_templates(plant, range(2, most_degree + 1, 2), power_patterns(plant, 8))
        else:
            options = ((full_template(plant, k, k), (k,) * plant.size) for k in range(2, most_degree + 1, 2))
        for template, powers in options:
            self.results.iterations += 1
            if len(template.polys) <= MOST_WEIGHTS and (
                V := local_candidate(plant, template, powers, self.rng, self.clock)
            ):
                is_v = list(powers) == template.lowest_powers and len(set(powers)) == 1
                yield Design(plant, V, ones, powers=None if is_v else powers, fixed_phi=self.fixed_phi)

    def from_template(self, template: Template) -> None:
        for start in starts(self.plant, self.rng, self.clock):
            V = Polynomial.nearest(template, start.V, min(template.lowest_powers) / 2)
            patterns = [] if self.is_region or self.fixed_phi else power_patterns(self.plant, 6)[1:4]
            for powers in [None, *patterns]:
                if self.pursue(
                    self.feasible(replace(start, V=V, policy=None, powers=powers, fixed_phi=self.fixed_phi))
                ):
                    return

    def raise_degree(self, start: Appraisal, degree: int) -> None:
        design = start.design
        if isinstance(design.V, Polynomial) and design.V.template.degree >= degree:
            return
        if (
            np.prod([(self.plant.size + k) / k for k in range(1, degree + 1)])
            > MOST_WEIGHTS + self.plant.size
        ):
            return
        self.results.progress(f"trying a V of degree {degree}")
        template = full_template(self.plant, degree, design.V.lowest_degree)
        if design.powers is not None and isinstance(design.V, Polynomial) and self.plant.rests.sum() == 1:
            options = degenerate_templates(self.plant, [degree], [design.powers])
            lowest = design.V.template.lowest_powers
            template = next(
                (found for found, _ in options if found.lowest_powers == lowest), design.V.template
            )
        self.pursue(self.feasible(replace(design, V=Polynomial.nearest(template, design.V), policy=None)))

    def appraised(self, design: Design, care: Thoroughness, weigh: bool = True) -> Appraisal | None:
        """For an asymptotic goal, at a level where V falls; None if it does not even fall near the centre."""
        self.clock.remaining()
        self.results.iterations += 1
        if (
            self.is_region
            and np.isfinite(design.offset)
            and not design.inner
            and (fit := self.appraiser.fitted(design))
        ):
            design = replace(fit[0], offset=fit[0].inner if self.plant.plan.switches else np.inf)
        appraisal = self.appraiser.appraise(design, care, weigh)
        if self.is_region or appraisal is None:
            return appraisal
        if (
            not self.plant.is_affine
            and design.policy is None
            and not self.appraiser.holds_at_center(appraisal.design)
        ):
            return None
        for _ in range(0 if self.plant.is_homogeneous else 20):
            if appraisal is None or appraisal.rate > 1e-9 * self.appraiser.decrease.scale:
                break
            appraisal = self.appraiser.appraise(appraisal.design.up_to(0.4), care, weigh)
        return (
            appraisal
            if appraisal is not None and appraisal.rate > 1e-9 * self.appraiser.decrease.scale
            else None
        )

    def ranked(self, designs: Iterable[Design]) -> list[Appraisal]:
        appraisals = [appraisal for design in designs if (appraisal := self.appraised(design, USUAL))]
        return sorted(appraisals, key=self.promise, reverse=True)

    def promise(self, appraisal: Appraisal) -> tuple[bool, bool, float]:
        if not appraisal.is_feasible:
            return False, appraisal.rate > 0, -appraisal.excess if appraisal.rate > 0 else appraisal.rate
        if self.is_region:
            return True, True, np.log(appraisal.rate / appraisal.curvature)
        return True, True, appraisal.design.V.log_volume() + 0.05 * self.plant.size * np.log(appraisal.rate)

    def feasible(self, design: Design) -> Appraisal | None:
        """Move the design until V falls wherever it must. The result is not feasible if that fails."""
        appraisal = self.appraised(design, USUAL)
        if appraisal is not None and appraisal.is_feasible:
            return appraisal
        if not self.is_region and appraisal is None:  # First only near the centre: the level can follow.
            local = self.appraiser.appraise(replace(design, radii=(CLOSEST, CLOSEST)), USUAL)
            if (
                local is None
                or not (moved := self.improved(local, 100.0, 0.1, until_feasible=True)).is_feasible
            ):
                return None
            moved = self.improved(moved, 1.0, 0.3, rounds=6)
            return self.appraised(replace(moved.design, radii=design.radii), USUAL)
        return appraisal and self.improved(appraisal, 1.0, 0.02, until_feasible=True)

    def improved(
        self,
        start: Appraisal,
        rate_weight: float,
        tolerance: float,
        until_feasible: bool = False,
        rounds: int = ROUNDS,
    ) -> Appraisal:
        improver = Improver(self.appraiser, self.clock)
        result = improver.improve(start, rate_weight, tolerance, rounds, until_feasible)
        self.results.iterations += improver.rounds
        return result

    def pursue(self, start: Appraisal | None) -> bool:
        """Improve a design and prove it. Returns whether that gave a certificate."""
        if start is not None and (self.nearest is None or self.promise(start) > self.promise(self.nearest)):
            self.nearest = self.results.nearest = start
        if start is None or not start.is_feasible:
            return False
        if self.results.stop_at_first and self.certify(start.design, replace(QUICK, effort=FULL.effort)):
            return True
        self.results.progress("seeking a long dwell time" if self.appraiser.seeks_dwell else "improving V")
        stages = [start]
        for weight in self.rate_weights(start.design):
            tolerance = 0.02 if self.is_region else max(0.1 * weight, 0.002)
            stages.append(self.improved(stages[-1], weight, tolerance))
        if (
            not (checked := self.appraiser.appraise(stages[-1].design, CAREFUL))
            or checked.rate < 0.7 * stages[-1].rate
        ):
            again = self.feasible(
                stages[-1].design
            )  # The careful look has found witnesses that the search missed.
            stages[-1] = (
                self.improved(again, weight, tolerance) if again and again.is_feasible else stages[-2]
            )
        self.nearest = stages[-1]
        # The best design leaves the least slack. If its proof costs much of its basin, an earlier one may do
        # better.
        has_proof = False
        for stage in reversed(stages):
            if self.least_level(stage.design) < 0.97 or (self.best is None and stage is stages[-1]):
                has_proof |= self.certify(stage.design, FULL)
            if has_proof and self.is_region:
                break
        return has_proof or self.best is not None

    def rate_weights(self, design: Design) -> list[float]:
        """About the share of the basin given up for the decay rate. Easing off by stages avoids a thin margin
        early."""
        if self.is_region:
            return [1.0]
        is_gentle = self.plant.actions == 1 or isinstance(design.V, Polynomial)
        return [self.plant.size * share for share in ((0.05, 0.008) if is_gentle else (0.1, 0.025))]

    def least_level(self, design: Design) -> float:
        """The share of its level at which a design would be no better than the best that is proved."""
        best = self.results.best
        if best is None or self.is_region or not self.results.is_enough(best):
            return 0.0
        return float(np.exp((basin_worth(best.design) - basin_worth(design)) * 2 / self.plant.size))

    def certify(self, design: Design, ambition: Ambition) -> bool:
        proved = self.certifier.certify(design, ambition, min(self.least_level(design), 0.99))
        if proved is None or not self.results.offer(proved):
            return False
        if self.best is None or self.results.worth(proved) > self.results.worth(self.best):
            self.best = proved
        return True

    def meet_demands(self, best: Proved) -> None:
        """The settings ask for a larger ε or dwell time: trade the basin for the first, and the decay for the
        second."""
        if self.settings.least_dwell_time > 0 and self.settings.lambda_ is None:
            self.certifier.lambda_ = 20 * USUAL_LAMBDA
        design = best.design
        for weight in (0, 0.3, 1, 3, 10) if self.can_improve and not self.is_region else (0,):
            if weight and (start := self.appraised(design, USUAL)):
                design = self.improved(start, weight * self.plant.size / 2, 0.02).design
            self.results.offer(self.certifier.certify(design, FULL))
            if self.results.document is not None:
                return
