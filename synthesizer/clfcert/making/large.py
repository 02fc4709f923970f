"""The attempts for plants with too many states to improve V by witnesses."""

from dataclasses import replace

import numpy as np

from .attack import MOST_IMPROVED_STATES, Attack
from .claims.maker import FULL
from .proving.cliques import LARGEST_CLIQUE, groups_of
from .robust.channels import Channels
from .robust.ellipsoids import EllipsoidSearch
from .robust.proof import certify_ellipsoid
from .search import Plant, Quadratic

SPARSE = replace(FULL, shares=(0.3,), levels=(1, 0.5, 0.25, 0.1, 0.01, 1e-4))
SPARSE_STARTS = 2
FAIR_RADIUS = 0.5  # Below this, the bounds may be what is in the way, and the slower proofs are tried too.


def _is_large(attack: Attack) -> bool:
    plant = attack.plant
    return plant.size > MOST_IMPROVED_STATES and not (
        plant.is_affine or plant.plan.switches or attack.fixed_phi
    )


def bounded_channels(attack: Attack) -> None:
    """An ellipsoid, and a linear feedback, that allow for anything within bounds on the nonlinear terms."""
    if (
        attack.is_done
        or not _is_large(attack)
        or not (channels := Channels.of(attack.plant, attack.clock))
        or not channels.channels
    ):
        return
    attack.record.progress("bounding the nonlinear terms")
    if found := EllipsoidSearch(channels, attack.clock).best():
        attack.keep(certify_ellipsoid(channels, found, attack.maker.lambda_, attack.clock))
        attack.is_done = attack.record.covers(FAIR_RADIUS**attack.plant.size)


def separate_groups(attack: Attack) -> None:
    """Where only nonlinear terms couple small groups of states, V can be a sum over the groups."""
    plant = attack.plant
    if (
        not _is_large(attack)
        or plant.actions > 1
        or plant.model.atoms
        or not (is_own := _grouping(plant)).any()
    ):
        return
    attack.record.progress("proving one V for each group of states")
    for start, _ in zip(attack.starts(), range(SPARSE_STARTS), strict=False):
        V = Quadratic.of_spread(start.V.center, start.V.axes @ start.V.axes.T * is_own)
        attack.is_done |= start.policy is not None and attack.certify(
            replace(start, V=V, policy=None), SPARSE
        )


def _grouping(plant: Plant) -> np.ndarray:
    """Whether two states are in one group of the linearisation. All false if a group is large."""
    is_own = np.zeros((plant.size, plant.size), bool)
    groups = groups_of(
        [i, *np.flatnonzero(row)] for i, row in enumerate(np.abs(plant.linear_part[0][0]) > 1e-50)
    )
    for group in groups if 2 * max(map(len, groups)) <= LARGEST_CLIQUE else ():
        is_own[np.ix_(list(group), list(group))] = True
    return is_own
