"""The loop: z3 proposes a candidate, and the relaxation accepts it or gives a witness against it."""

import math
from dataclasses import replace

import numpy as np

from clfcert.errors import NotFound
from clfcert.numeric import Array

from ..claims.maker import FULL, PERSISTENT, QUICK, ClaimMaker
from ..record import Record
from ..search import Design, Evidence, Plant, Policy
from .candidates import Candidates
from .conditions import Conditions

# The paper tunes α and ε for each system. Wide margins rule out more with each witness, so they come first.
MARGINS = (1e-2, 1e-3, 1e-4)


def search_as_printed(plant: Plant, record: Record) -> None:
    """Offer the record a certificate with a quadratic V, or raise NotFound."""
    conditions = Conditions(plant)
    witnesses = list(conditions.relaxation.witnesses_at(conditions.vertices))
    with Candidates(conditions.unknowns, record.clock) as candidates:
        for margin in MARGINS:
            record.progress(f"seeking candidates with a margin of {margin:g}")
            if design := _accepted(conditions, candidates, witnesses, margin, record):
                break
        else:
            raise NotFound(
                "no quadratic V about the centre satisfies the relaxation's witnesses, though they need not "
                "be states. Try --method auto."
            )
    if not _certify(design, record):
        raise NotFound("the relaxation accepted a V that could not be proved exactly. Try --method auto.")


def _accepted(
    conditions: Conditions, candidates: Candidates, witnesses: list[Array], margin: float, record: Record
) -> Design | None:
    """The first candidate with no witness against it, or None once none is left. `witnesses` grows."""
    candidates.restart(conditions.round_candidate(margin), digits=2 - round(math.log10(margin)))
    candidates.require(conditions.first_clauses(margin))
    candidates.require(clause for witness in witnesses for clause in conditions.clauses_at(witness, margin))
    previous = np.zeros(0)
    # A candidate comes back only if rounding has swallowed the margin.
    while (candidate := candidates.next()) is not None and not np.array_equal(candidate, previous):
        record.iterations += 1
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
    may_mix = not plant.goal.disturbing(plant).any()
    return replace(plant.goal.plainest(design), policy=Policy(mix) if may_mix else None)


def _certify(design: Design, record: Record) -> bool:
    """The same finishing as the search's own: a quick certificate first, then one with tight constants."""
    evidence = Evidence(design.plant, np.random.default_rng(record.settings.seed))
    maker = ClaimMaker(evidence, record.clock, record.settings.lambda_)
    is_proved = any(record.offer(maker.certify(design, ambition)) for ambition in (QUICK, PERSISTENT))
    return record.offer(maker.certify(replace(design, policy=None), FULL)) or is_proved
