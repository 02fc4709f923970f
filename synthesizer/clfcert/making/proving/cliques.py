"""A sparse relaxation, for a V that is a sum of quadratic forms in separate groups of states.

Each form is at most the level by itself, and so is any sum of them. So each set of groups that the
hypothesis couples, a clique, gets a bound of its own, and Gram matrices in its own variables only.
"""

from collections.abc import Iterable

from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Powers, centered, combination, powers_of
from clfcheck.core.algebra import constant_of, variables_in

from .draft import Draft, Step
from .program import Multiplier
from .refutation import Relaxation, Terms

LARGEST_CLIQUE, MOST_GRAM_ROWS = 8, 400
Group = frozenset[int]


def groups_of(links: Iterable[Iterable[int]]) -> list[Group]:
    """The connected sets of indices."""
    groups: list[Group] = []
    for link in map(frozenset, links):
        groups = [group for group in groups if not group & link] + [
            link.union(*(g for g in groups if g & link))
        ]
    return sorted(filter(None, groups), key=min)


def _supports(poly: Poly) -> set[Group]:
    return {frozenset(i for i, power in enumerate(powers) if power) for powers in powers_of(poly)}


def cliques_of(relaxation: Relaxation) -> list[Group]:
    """Empty unless the relaxation is of this kind, and its cliques are much smaller than it is."""
    facts, states = relaxation.draft.facts, relaxation.states
    is_plain = relaxation.is_tight and len(relaxation.hypotheses) == 1 and len(relaxation.variables) == states
    if not (is_plain and states > LARGEST_CLIQUE + 2 and "level" in facts and relaxation.lowest_degree == 1):
        return []
    groups = groups_of(_supports(facts["level"].poly))
    joined = {
        frozenset().union(*(group for group in groups if group & support))
        for support in _supports(relaxation.hypotheses[0])
    }
    cliques = sorted((own for own in joined if not any(own < other for other in joined)), key=sorted)
    return cliques if max(map(len, cliques)) <= LARGEST_CLIQUE else []


def by_cliques(relaxation: Relaxation, cliques: list[Group], degree: int) -> list[Step] | None:
    draft, program = relaxation.draft, relaxation.program()
    parts, name = _parts(draft), draft.hypotheses[0]
    terms: Terms = [((name,), program.multiplier(relaxation.monomials([0]), {0: relaxation.hypotheses[0]}))]
    remainders = []
    for k, clique in enumerate(cliques):
        names = [
            "level",
            *(part for part in parts if clique.isdisjoint(variables_in(draft.facts[part].poly))),
        ]
        draft.add(
            {"rule": "sum", "name": f"level{k}", "terms": [{"facts": [n], "weight": "1"} for n in names]}
        )
        basis = relaxation.monomials(range(1, degree + 1), sorted(clique))
        lower = [powers for powers in basis if sum(powers) < degree]
        terms.append(((f"level{k}",), program.multiplier(lower, {0: relaxation.framed(f"level{k}")})))
        remainders.append(program.remainder(basis))
    if len({powers for each in remainders for powers in each.basis}) > MOST_GRAM_ROWS or not program.solve():
        return None
    return draft.closed_by(relaxation.step(terms, _merged(remainders)))


def _parts(draft: Draft) -> list[str]:
    """Add the fact that V's form in each group is not negative."""
    level, center = draft.facts["level"].poly, draft.replay.model.problem.center
    V, names = -centered(level, center), []
    for group in map(sorted, groups_of(_supports(level))):
        rows = [[constant_of(V.derivative(i).derivative(j)) / 2 for j in group] for i in group]
        pulls = [-combination(row, (center[j] for j in group)) for row in rows]
        rows.append([*pulls, -combination(pulls, (center[j] for j in group))])
        lower = [" ".join(map(str, row[: i + 1])) for i, row in enumerate(rows)]
        gram = {"basis": [*(f"z{i + 1}" for i in group), "1"], "rows": lower}
        names.append(f"part{group[0] + 1}")
        draft.add({"rule": "sum", "name": names[-1], "terms": [{"facts": [], "gram": gram}]})
    return names


def _merged(grams: list[Multiplier]) -> Multiplier:
    """Their sum as one matrix, which the checker can then fit to the rounded multipliers."""
    basis: list[Powers] = list(dict.fromkeys(powers for gram in grams for powers in gram.basis))
    index, unit = {powers: k for k, powers in enumerate(basis)}, min(gram.unit for gram in grams)
    entries = [fmpq(0)] * (len(basis) * (len(basis) + 1) // 2)
    for gram in grams:
        pairs = ((index[a], index[b]) for k, a in enumerate(gram.basis) for b in gram.basis[: k + 1])
        for (j, i), entry in zip(map(sorted, pairs), gram.entries, strict=True):
            entries[i * (i + 1) // 2 + j] += entry * gram.unit / unit
    return Multiplier(basis, {}, unit=unit, entries=entries)
