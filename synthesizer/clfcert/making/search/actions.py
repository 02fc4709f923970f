"""Which actions a certificate may use: modes, each with a constant value for every input."""

import math
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from flint import fmpq, fmpq_mat
from flint import fmpq_mpoly as Poly

from clfcert.errors import Impossible, NotFound
from clfcert.numeric import Clock, combination, monomials, short
from clfcert.numeric.conic import minimise
from clfcheck.core.algebra import constant_of
from clfcheck.core.arithmetic import can_blend
from clfcheck.core.limits import LIMITS, Budget
from clfcheck.core.model import Model
from clfcheck.core.problem import Choices, Interval, Problem

Inputs = dict[str, fmpq]
Setting = tuple[str, Inputs]


@dataclass(frozen=True)
class Plan:
    """A set of actions. The controller blends their inputs, or else switches among them with a dwell time."""

    settings: list[Setting]
    blends: bool = False
    spans_all: bool = False  # Every velocity that the problem allows is a mix of these actions'.

    @property
    def switches(self) -> bool:
        return len(self.settings) > 1 and not self.blends


def extremes(problem: Problem) -> Plan:
    """Every mode with every corner of the inputs."""
    groups = list(product(problem.modes, corner_groups(problem)))
    settings = [(mode, inputs) for mode, corners in groups for inputs in _sampled(problem, mode, corners)]
    if len(settings) > LIMITS["actions"]:
        raise NotFound(
            f"the modes and inputs combine to {len(settings)} actions, past the limit of {LIMITS['actions']}."
        )
    return Plan(settings, spans_all=len(settings) == sum(len(corners) for _, corners in groups))


def blending_plans(problem: Problem) -> list[Plan]:
    """Each mode, with each choice of the finite-valued inputs, that is affine in the continuous ones."""
    groups = product(problem.modes, corner_groups(problem))
    return [
        Plan([(mode, inputs) for inputs in corners], blends=True)
        for mode, corners in groups
        if _blends(problem, mode, corners)
    ]


def at_center(model: Model, poly: Poly) -> Poly:
    """The value at the centre: a number, unless it involves an atom that is irrational there."""
    return model.at(poly, dict(enumerate(model.problem.center)))


def resting(model: Model) -> list[bool]:
    """For each action, whether the centre is at rest under it."""
    if not model.atoms:
        return [all(poly(*model.problem.center) == 0 for poly in field) for field in model.fields]
    return [all(at_center(model, poly).is_zero() for poly in field) for field in model.fields]


def half_spaces(problem: Problem) -> list[tuple[list[fmpq], fmpq]]:
    """The bounds and constraints on the inputs, each as (a, b) with a'u + b >= 0."""
    axes = monomials(len(problem.inputs), [1])
    result = [([poly[axis] for axis in axes], constant_of(poly)) for poly in problem.input_constraints]
    for axis, allowed in zip(axes, problem.inputs.values(), strict=True):
        if isinstance(allowed, Interval):
            result += [([fmpq(a) for a in axis], -allowed.low), ([fmpq(-a) for a in axis], allowed.high)]
    return result


def corner_groups(problem: Problem) -> list[list[Inputs]]:
    """For each choice of the finite-valued inputs, the corners of the polytope of the others."""
    names = list(problem.inputs)
    finite = {name: u.values for name, u in problem.inputs.items() if isinstance(u, Choices)}
    free = [k for k, name in enumerate(names) if name not in finite]
    if 2 ** len(free) * math.prod(map(len, finite.values())) > 16 * LIMITS["actions"]:
        raise NotFound(f"the inputs combine to more than the limit of {LIMITS['actions']} actions")
    groups = []
    for choice in dict.fromkeys(product(*finite.values())):
        fixed = dict(zip(finite, choice, strict=True))
        points = set(product(*(problem.inputs[names[k]] for k in free)))  # type: ignore[arg-type]
        if problem.input_constraints and free:
            held = [fixed.get(name, 0) for name in names]
            faces = [([a[k] for k in free], -b - combination(a, held)) for a, b in half_spaces(problem)]
            for chosen in combinations(faces, len(free)):
                if (normals := fmpq_mat([a for a, _ in chosen])).det() != 0:
                    points.add(tuple(normals.solve(fmpq_mat([[b] for _, b in chosen])).entries()))
        moved = (fixed | dict(zip((names[k] for k in free), point, strict=True)) for point in sorted(points))
        if corners := [{name: inputs[name] for name in names} for inputs in moved if problem.admits(inputs)]:
            groups.append(corners)
    if not groups:
        raise Impossible(
            "no input satisfies all of input_constraints. Loosen them, or the bounds in [inputs]."
        )
    return groups


def drawn_in(settings: list[Setting], middle: Inputs, problem: Problem, share: fmpq) -> list[Setting]:
    """The settings that stay admissible when their continuous inputs are moved towards `middle`."""
    free = [name for name, allowed in problem.inputs.items() if isinstance(allowed, Interval)]
    moved = [(mode, u | {n: middle[n] + share * (u[n] - middle[n]) for n in free}) for mode, u in settings]
    return [setting for setting in moved if problem.admits(setting[1])]


def _blends(problem: Problem, mode: str, corners: list[Inputs]) -> bool:
    return len(corners) > 1 and can_blend(problem, [(mode, inputs) for inputs in corners], Budget())


def _sampled(problem: Problem, mode: str, corners: list[Inputs]) -> list[Inputs]:
    """Corners are all that an affine input needs. Otherwise add points between them and their middle."""
    if len(corners) == 1 or _blends(problem, mode, corners):
        return corners
    middle = {name: sum(inputs[name] for inputs in corners) / fmpq(len(corners)) for name in problem.inputs}
    halfway = [{name: (u + middle[name]) / 2 for name, u in inputs.items()} for inputs in corners]
    zero = {name: u if isinstance(problem.inputs[name], Choices) else fmpq(0) for name, u in middle.items()}
    chosen = [*corners, *halfway, middle]
    return chosen + [zero] * (problem.admits(zero) and zero not in chosen)


def holding(model: Model, plan: Plan, clock: Clock) -> Setting | None:
    """For a plan that blends: an exact input, well inside the polytope, under which the centre is at rest."""
    problem, corners = model.problem, [inputs for _, inputs in plan.settings]
    values = [[at_center(model, poly) for poly in field] for field in model.fields]
    if not all(value.is_constant() for field in values for value in field):
        return None
    # Weights w >= 0 of the corners with sum(w) = 1 and sum(w f(c)) = 0: found in floats, then corrected
    # exactly.
    rows = [[constant_of(field[i]) for field in values] + [fmpq(0)] for i in range(len(problem.states))]
    reduced, rank = fmpq_mat([*rows, [fmpq(1)] * (len(corners) + 1)]).rref()
    system = reduced.tolist()[:rank]
    if not any(system[-1][:-1]):
        return None
    approximate, count = np.array([[float(v) for v in row] for row in system]), len(corners)
    matrix, target = approximate[:, :-1], approximate[:, -1]
    limits = np.concatenate([target + 1e-9, 1e-9 - target, np.zeros(count)])
    guess = minimise(
        np.zeros(count), np.vstack([matrix, -matrix, -np.eye(count)]), limits, clock, np.ones(count)
    )
    if guess is None:
        return None
    weights = [short(w, 3) if w > 1e-6 else fmpq(0) for w in guess]
    for row in system:
        pivot = row.index(fmpq(1))
        weights[pivot] += row[-1] - sum(a * w for a, w in zip(row, weights, strict=False))
    inputs = {name: combination(weights, (corner[name] for corner in corners)) for name in problem.inputs}
    return (plan.settings[0][0], inputs) if problem.admits(inputs) else None
