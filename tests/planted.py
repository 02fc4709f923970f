"""Seeded random problems that have a certificate by construction."""

import numpy as np

from clfcheck.spec import problem_from_dict


def _text(value):
    return f"{value:.12g}"


def _linear(row, names, constant=0.0):
    return " + ".join(
        [f"({_text(a)})*{name}" for a, name in zip(row, names, strict=True)] + [f"({_text(constant)})"]
    )


def switched(seed):
    """Unstable linear or affine modes with a stable mix, in units that differ by up to 1000 times."""
    rng = np.random.default_rng(seed)
    size, count, is_affine = int(rng.integers(2, 6)), int(rng.integers(2, 6)), seed % 2 == 1
    mix = rng.dirichlet(np.full(count, 3.0))
    while True:
        root, spin = rng.normal(size=(2, size, size))
        stable = spin - spin.T - 0.3 * root @ root.T / size - 0.1 * np.eye(size)
        shear = np.eye(size) + 0.25 * rng.normal(size=(size, size))
        deviations = rng.choice([1, 3]) * rng.normal(size=(count, size, size))
        modes = shear @ stable @ np.linalg.inv(shear) + deviations - np.tensordot(mix, deviations, 1)
        if np.linalg.cond(shear) < 3 and np.linalg.eigvals(modes).real.max(axis=1).min() > 0.02:
            break
    offsets = rng.normal(size=(count, size)) * is_affine
    offsets -= mix @ offsets
    units, pace = 10 ** rng.uniform(-1.5, 1.5, size), 10 ** rng.uniform(-2, 2)
    names = [f"x{i + 1}" for i in range(size)]

    def box(share):
        return {
            name: [_text(-share * unit), _text(share * unit)] for name, unit in zip(names, units, strict=True)
        }

    def equations(A, b):
        rows = zip(names, pace * A * units[:, None] / units, pace * b * units, strict=True)
        return {name: _linear(row, names, constant) for name, row, constant in rows}

    goal = {"kind": "region", "target": box(0.08), "initial": box(0.14)}
    return problem_from_dict({
        "name": f"planted-switched-{seed}",
        "states": names,
        "modes": {f"q{q + 1}": equations(modes[q], offsets[q]) for q in range(count)},
        "domain": box(1),
        "goal": goal if is_affine else {"kind": "asymptotic"},
    })  # fmt: skip


def control_affine(seed):
    """Polynomial or trigonometric dynamics whose linearisation is controllable, with one or two bounded
    inputs."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 5))
    names, inputs = [f"x{i + 1}" for i in range(size)], [f"u{j + 1}" for j in range(rng.integers(1, 3))]
    while True:
        A, B = np.round(rng.normal(size=(size, size)), 2), np.round(rng.normal(size=(size, len(inputs))), 2)
        reach = np.hstack([np.linalg.matrix_power(A, k) @ B for k in range(size)])
        if np.linalg.svd(reach, compute_uv=False)[-1] > 0.2:
            break

    def nonlinear_term():
        """It vanishes to second order, so that A and B stay the linearisation."""
        x, y, z = rng.choice(names, 3)
        u = rng.choice(inputs)
        polynomial = [f"{x}*{y}", f"{x}*{y}*{z}", f"{x}*{u}"]
        trigonometric = [
            f"(sin({x}) - {x})",
            f"(cos({x} + {y}) - 1)",
            f"(cos({x}) - 1)*{u}",
            f"{x}*sin({y})",
            f"sin({x}*{y})",
        ]
        return f"({rng.normal():.2f})*{rng.choice(trigonometric if seed % 2 else polynomial)}"

    dynamics = {
        name: " + ".join(
            [_linear([*a, *b], names + inputs), *(nonlinear_term() for _ in range(rng.integers(1, 3)))]
        )
        for name, a, b in zip(names, A, B, strict=True)
    }
    return problem_from_dict({
        "name": f"planted-affine-{seed}",
        "states": names,
        "inputs": {u: [f"{-rng.uniform(1, 4):.1f}", f"{rng.uniform(1, 4):.1f}"] for u in inputs},
        "dynamics": dynamics,
        "domain": {name: ["-1", "1"] for name in names},
        "goal": {"kind": "asymptotic"},
    })  # fmt: skip
