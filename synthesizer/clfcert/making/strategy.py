"""The order of attack on one plant: a quick certificate, then a good one, then richer forms of V."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .claims.certifier import FULL, QUICK, STUBBORN, Ambition, Certifier, Proved
from .results import Results, basin_worth
from .search.appraisal import Appraisal, Appraiser
from .search.design import Design, FixedPhi
from .search.linear import local_candidate
from .search.lyapunov import Polynomial, Template
from .search.plant import Plant
from .search.refinement import Refiner
from .search.starts import starts
from .search.templates import MOST_WEIGHTS, degenerate_templates, full_template, power_patterns
from .search.witnesses import GLANCE
from .settings import USUAL_LAMBDA

# Above this, only proofs under a policy are affordable, so V stays as its policy has it.
MOST_IMPROVED_STATES = 10
SMALL_BASIN = 0.3  # Of the domain, along each state.


class Strategy:
    def __init__(self, plant: Plant, results: Results, seed: int) -> None:
        self.plant, self.results, self.settings, self.clock = plant, results, results.settings, results.clock
        self.rng = np.random.default_rng(seed)
        self.appraiser = Appraiser(plant, self.rng)
        self.refiner = Refiner(self.appraiser, self.clock, results.count)
        self.certifier = Certifier(
            self.appraiser, self.clock, self.settings.lambda_ or USUAL_LAMBDA, results.offer
        )
        self.fixed_phi = None if self.settings.phi is None else FixedPhi(plant, self.settings.phi)
        self.is_region = plant.problem.is_region
        self.can_improve = plant.size <= MOST_IMPROVED_STATES
        self.best: Proved | None = None
        self.nearest: Appraisal | None = None  # The most promising design so far, proved or not.

    def run(self) -> None:
        is_alternative = self.results.best is not None  # Other actions have given a certificate already.
        if self.settings.template is not None:
            self.from_template(Template(self.settings.template, self.plant.widths))
        else:
            self.from_quadratics()
            if self.results.best is None and self.appraiser.has_roomy_target:
                self.appraiser.hugs_initial = True
                self.from_quadratics()
            if self.best is not None or not is_alternative:
                self.from_richer_forms()
        if self.best is not None and not self.best.is_final and not self.is_region:
            design = self.best.design
            any(self.certify(each, FULL) for each in (replace(design, policy=None), design))
        if self.results.best is None and self.nearest is not None and self.nearest.is_feasible:
            self.results.progress("raising the degree of the multipliers")
            self.certify(self.nearest.design, STUBBORN)
        if self.best is not None and not self.results.is_enough(self.best):
            self.meet_demands(self.best)

    def from_quadratics(self) -> None:
        designs, tries = [], 0
        for start in starts(self.plant, self.rng, self.clock):
            designs.append(replace(start, fixed_phi=self.fixed_phi))
            if start.policy is not None and self.results.best is None and tries < 3:
                plain = replace(designs[-1], offset=np.inf) if self.is_region else designs[-1]
                if (quick := self.refiner.appraised(plain, GLANCE, weigh=False)) and quick.is_feasible:
                    tries += 1
                    self.certify(quick.design, QUICK)
        if self.can_improve:
            free = [replace(design, policy=None) for design in designs]
            proved = [replace(self.best.design, policy=None)] if self.best and not self.is_region else []
            for design in [appraisal.design for appraisal in self.refiner.ranked(free + proved)[:3]] or free[
                :2
            ]:
                if self.pursue(design):
                    # Where time scales differ, linear theory gives needles. The last start is round.
                    if not self.is_region and not self.results.covers(SMALL_BASIN**self.plant.size):
                        self.pursue(free[-1])
                    return
        for appraisal in self.refiner.ranked(design for design in designs if design.policy is not None)[:2]:
            self.results.nearest = self.results.nearest or appraisal
            if appraisal.is_feasible and self.certify(appraisal.design, FULL):
                return

    def from_richer_forms(self) -> None:
        degree = self.settings.degree
        if self.best is None and not self.is_region and self.can_improve:
            self.results.progress("no quadratic V decays exponentially; trying other powers")
            any(map(self.pursue, self.degenerate_designs(degree or 6)))
        for higher in range(4, (degree or 6) + 1, 2):
            if self.nearest is not None and (degree or self.best is None):
                self.raise_degree(self.nearest.design, higher)

    def degenerate_designs(self, most_degree: int) -> Iterator[Design]:
        """Designs for a centre that the linearisation does not stabilise, or not with a quadratic V."""
        plant, degrees = self.plant, range(2, most_degree + 1, 2)
        if (plant.plan.blends or (plant.rests.sum() > 1 and not plant.is_affine)) and not self.fixed_phi:
            *_, round_start = starts(plant, self.rng, self.clock)
            yield from (replace(round_start, powers=powers) for powers in power_patterns(plant, 6)[1:12])
        if plant.plan.blends:
            return
        if plant.rests.sum() == 1:
            options = degenerate_templates(plant, degrees, power_patterns(plant, 8))
        else:
            options = ((full_template(plant, k, k), (k,) * plant.size) for k in degrees)
        for template, powers in options:
            self.results.count(1)
            if len(template.polys) > MOST_WEIGHTS:
                return
            if V := local_candidate(plant, template, powers, self.rng, self.clock):
                is_exponential = list(powers) == template.lowest_powers and len(set(powers)) == 1
                design = Design(plant, V, np.ones(plant.actions), fixed_phi=self.fixed_phi)
                yield design if is_exponential else replace(design, powers=powers)

    def from_template(self, template: Template) -> None:
        patterns = [] if self.is_region or self.fixed_phi else power_patterns(self.plant, 6)[1:4]
        for start in starts(self.plant, self.rng, self.clock):
            V = Polynomial.nearest(template, start.V, min(template.lowest_powers) / 2)
            design = replace(start, V=V, policy=None, fixed_phi=self.fixed_phi)
            if any(self.pursue(replace(design, powers=powers)) for powers in [None, *patterns]):
                return

    def raise_degree(self, design: Design, degree: int) -> None:
        V, size = design.V, self.plant.size
        if isinstance(V, Polynomial) and V.template.degree >= degree:
            return
        if math.comb(size + degree, degree) - size - 1 > MOST_WEIGHTS:
            self.results.progress(f"a V of degree {degree} in {size} states has too many coefficients to try")
            return
        self.results.progress(f"trying a V of degree {degree}")
        template = full_template(self.plant, degree, V.lowest_degree)
        if design.powers is not None and isinstance(V, Polynomial) and self.plant.rests.sum() == 1:
            options = (found for found, _ in degenerate_templates(self.plant, [degree], [design.powers]))
            template = next((t for t in options if t.lowest_powers == V.template.lowest_powers), V.template)
        self.pursue(replace(design, V=Polynomial.nearest(template, V), policy=None))

    def pursue(self, design: Design) -> bool:
        """Make a design feasible, improve it and prove it. Returns whether no other start is needed."""
        if (start := self.refiner.feasible(design)) is None:
            return False
        if self.nearest is None or self.refiner.promise(start) > self.refiner.promise(self.nearest):
            self.nearest = self.results.nearest = start
        if not start.is_feasible:
            return False
        if self.results.stop_at_first and self.certify(start.design, replace(QUICK, effort=FULL.effort)):
            return True
        self.results.progress("seeking a long dwell time" if self.appraiser.seeks_dwell else "improving V")
        *earlier, last = self.refiner.stages(start)
        self.nearest = last
        is_proved = self.least_level(last.design) < 1.1 and self.certify(last.design, FULL)
        # A failed relaxation leaves witnesses. If they are real counterexamples, the loop goes round again.
        if not self.has_matched(last.design, is_proved) and (mended := self.refiner.mended(last)):
            earlier.append(mended)
        # The best design has the least slack. If its proof cost much of its basin, another may do better.
        for stage in reversed(earlier):
            if not self.has_matched(stage.design, is_proved):
                is_proved |= self.certify(stage.design, FULL)
        return is_proved or self.least_level(last.design) > 0.97

    def has_matched(self, design: Design, is_proved: bool) -> bool:
        return is_proved if self.is_region else self.least_level(design) > 0.97

    def least_level(self, design: Design) -> float:
        """The share of its level at which a design would be no better than the best that is proved."""
        best = self.results.best
        if best is None or self.is_region:
            return 0.0
        return math.exp(
            min(1, (basin_worth(best.design, best.is_final) - basin_worth(design)) * 2 / self.plant.size)
        )

    def certify(self, design: Design, ambition: Ambition) -> bool:
        proved = self.certifier.certify(design, ambition, min(self.least_level(design), 0.99))
        if proved is None or not self.results.offer(proved):
            return False
        if self.best is None or self.results.worth(proved) > self.results.worth(self.best):
            self.best = proved
        return True

    def meet_demands(self, best: Proved) -> None:
        """The settings ask for a larger ε or dwell time: trade basin for both, and decay for the second."""
        if self.settings.least_dwell_time > 0 and self.settings.lambda_ is None:
            self.certifier.lambda_ = 20 * USUAL_LAMBDA
        design = best.design
        for weight in (0, 0.3, 1, 3, 10) if self.can_improve and not self.is_region else (0,):
            if weight and (start := self.refiner.appraised(design)):
                design = self.refiner.improved(start, weight * self.plant.size / 2, 0.02).design
            self.results.offer(self.certifier.certify(design, FULL))
            if self.results.document is not None:
                return
        if self.is_region and self.settings.degree is None and self.settings.template is None:
            self.raise_degree(design, 4)  # A quartic V often lengthens the dwell time severalfold.
