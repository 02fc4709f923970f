"""The loop: z3 proposes a candidate, and the relaxation accepts it or gives a witness against it."""

import math
from dataclasses import replace

import numpy as np

from clfcert.errors import NotFound
from clfcert.numeric.arrays import Array

from ..claims.certifier import FULL, QUICK, Certifier
from ..results import Results
from ..search.appraisal import Appraiser
from ..search.design import Design, Policy
from ..search.plant import Plant
from ..settings import USUAL_LAMBDA
from .candidates import Candidates
from .conditions import Conditions

# The paper tunes α and ε for each system. Wide margins rule out more with each witness, so they come first.
MARGINS = (1e-2, 1e-3, 1e-4)


def search(plant: Plant, results: Results, seed: int) -> None:
    conditions = Conditions(plant)
    witnesses = list(conditions.relaxation.witnesses_at(conditions.vertices))
    with Candidates(conditions.unknowns, results.clock) as candidates:
        for margin in MARGINS:
            results.progress(f"seeking candidates with a margin of {margin:g}")
            if design := _accepted(conditions, candidates, witnesses, margin, results):
                break
        else:
            raise NotFound(
                "no quadratic V about the centre satisfies the relaxation's witnesses, though they need not "
                "be states. Try --method auto."
            )
    if not _certify(design, results, seed):
        raise NotFound("the relaxation accepted a V that could not be proved exactly. Try --method auto.")


def _accepted(
    conditions: Conditions, candidates: Candidates, witnesses: list[Array], margin: float, results: Results
) -> Design | None:
    """The first candidate with no witness against it, or None once none is left. `witnesses` grows."""
    candidates.restart(conditions.round_candidate(margin), digits=2 - round(math.log10(margin)))
    candidates.require(conditions.first_clauses(margin))
    candidates.require(clause for witness in witnesses for clause in conditions.clauses_at(witness, margin))
    previous = np.zeros(0)
    # A candidate comes back only if rounding has swallowed the margin.
    while (candidate := candidates.next()) is not None and not np.array_equal(candidate, previous):
        results.iterations += 1
        previous, violation = candidate, conditions.not_positive(candidate, margin)
        if violation.amount < 0:
            violation = conditions.not_decreasing(candidate, margin)
            if violation.amount < 0 and conditions.separates_sets(candidate):
                return _design(conditions, candidate, violation.mix)
            candidates.require(conditions.level_clauses(candidate, margin))
        if violation.amount >= 0:
            witnesses.append(violation.witness)
            candidates.require(conditions.clauses_at(violation.witness, margin))
    return None


def _design(conditions: Conditions, candidate: Array, mix: Array) -> Design:
    plant, V = conditions.plant, conditions.quadratic(candidate)
    # The basin is V < 1, and the finishing only ever shrinks it, so it starts around the whole domain.
    design = Design(plant, V.up_to(V.value(conditions.vertices).max()), np.ones(plant.actions))
    if plant.problem.is_region:
        return replace(design, offset=np.inf, policy=Policy(mix))
    return replace(design, policy=Policy(mix) if plant.rests.all() else None)


def _certify(design: Design, results: Results, seed: int) -> bool:
    """The same finishing as the search's own: a quick certificate first, then one with tight constants."""
    appraiser = Appraiser(design.plant, np.random.default_rng(seed))
    certifier = Certifier(appraiser, results.clock, results.settings.lambda_ or USUAL_LAMBDA)
    is_proved = results.offer(certifier.certify(design, QUICK)) or results.offer(
        certifier.certify(design, replace(QUICK, effort=FULL.effort))
    )
    return results.offer(certifier.certify(replace(design, policy=None), FULL)) or is_proved
