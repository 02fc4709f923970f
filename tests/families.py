"""Families of problems that come in any size, as the text of a spec."""

import numpy as np


def heated_ring(rooms: int) -> str:
    """A ring of rooms, to be held near 21 degrees. Mode g heats every room whose index is g modulo 3."""
    states = [f"t{i + 1}" for i in range(rooms)]

    def mode(group: int | None) -> dict[str, str]:
        return {
            t: f"0.05*({states[i - 1]} + {states[(i + 1) % rooms]} - 2*{t}) + 0.005*(10 - {t})"
            + (f" + 0.01*(50 - {t})" if i % 3 == group else "")
            for i, t in enumerate(states)
        }

    return spec_text(
        f"heated-ring-{rooms}",
        states,
        {
            "modes.off": mode(None),
            **{f"modes.heat{group + 1}": mode(group) for group in range(3)},
            "domain": {t: [16, 26] for t in states},
            "goal": {
                "kind": "region",
                "center": dict.fromkeys(states, 21),
                "target": {"radius": 1},
                "initial": {"radius": 2.5},
            },
        },
    )


def dense_affine(size: int, seed: int = 0, modes: int = 4) -> str:
    """Random unstable modes with dense matrices, whose equal mix is stable and at rest at the origin.

    The mix has a quadratic V whose axes differ by a factor of at most two, so the goal can be met.
    """
    rng = np.random.default_rng([size, seed, modes])
    states = [f"x{i + 1}" for i in range(size)]

    def noise() -> np.ndarray:
        return rng.standard_normal((size, size)) / np.sqrt(size)

    basis = np.linalg.qr(noise())[0] * rng.uniform(1, 2, size)
    spin, friction = noise(), noise()
    mix = basis @ (spin - spin.T - 0.2 * friction @ friction.T - 0.3 * np.eye(size)) @ np.linalg.inv(basis)

    # Whole thousandths, so that the departures from the mix cancel exactly.
    def departures(values: np.ndarray) -> np.ndarray:
        whole = np.round(1000 * (values - values.mean(axis=0))).astype(int)
        whole[-1] -= whole.sum(axis=0)
        return whole

    while True:
        matrices = np.round(1000 * mix).astype(int) + departures(
            2 * np.array([noise() for _ in range(modes)])
        )
        if np.linalg.eigvals(matrices).real.max(axis=1).min() > 0:
            break
    offsets = departures(rng.standard_normal((modes, size)) / np.sqrt(size))

    def right_side(row: np.ndarray, offset: int) -> str:
        terms = [f"{a / 1000:.3f}*{x}" for a, x in zip(row, states, strict=True)]
        return " + ".join([*terms, f"{offset / 1000:.3f}"]).replace("+ -", "- ")

    return spec_text(
        f"dense-affine-{size}-{seed}",
        states,
        {
            **{
                f"modes.q{q + 1}": {
                    x: right_side(matrices[q, i], offsets[q, i]) for i, x in enumerate(states)
                }
                for q in range(modes)
            },
            "domain": {x: [-1, 1] for x in states},
            "goal": {"kind": "region", "target": {"radius": 0.1}, "initial": {"radius": 0.45}},
        },
    )


def pendulum_chain(pendulums: int) -> str:
    """Upright pendulums, each with a bounded torque of its own, and with springs between neighbours."""
    dynamics = {}
    for i in range(1, pendulums + 1):
        springs = "".join(f" + 0.5*(theta{j} - theta{i})" for j in (i - 1, i + 1) if 1 <= j <= pendulums)
        dynamics[f"theta{i}"] = f"omega{i}"
        dynamics[f"omega{i}"] = f"4.9*sin(theta{i}) - 0.2*omega{i}{springs} + u{i}"
    return spec_text(
        f"pendulum-chain-{pendulums}",
        list(dynamics),
        {
            "inputs": {f"u{i}": [-10, 10] for i in range(1, pendulums + 1)},
            "dynamics": dynamics,
            "domain": {x: [-1, 1] if x.startswith("theta") else [-3, 3] for x in dynamics},
            "goal": {"kind": "asymptotic"},
        },
    )


def oscillators(states: int) -> str:
    """Reversed Van der Pol oscillators, each of which disturbs the damping of the next."""
    dynamics = {}
    for k in range(1, states // 2 + 1):
        dynamics[f"x{k}"] = f"-y{k}"
        dynamics[f"y{k}"] = f"x{k} + (x{k}^2 - 1)*y{k}" + f" + 0.2*x{k - 1}*y{k}" * (k > 1)
    return _within_three(f"oscillators-{states}", dynamics)


def machines(states: int) -> str:
    """Swinging machines in a ring, each tied to a bus and to its neighbours."""
    dynamics, count = {}, states // 2
    for k in range(count):
        ties = "".join(f" - 0.3*sin(d{k} - d{other % count})" for other in (k + 1, k - 1))
        dynamics[f"d{k}"], dynamics[f"w{k}"] = f"w{k}", f"-sin(d{k}) - 0.5*w{k}{ties}"
    return _within_three(f"machines-{states}", dynamics)


def _within_three(name: str, dynamics: dict[str, str]) -> str:
    domain = {state: [-3, 3] for state in dynamics}
    return spec_text(
        name, list(dynamics), {"dynamics": dynamics, "domain": domain, "goal": {"kind": "asymptotic"}}
    )


def spec_text(name: str, states: list[str], tables: dict[str, dict]) -> str:
    lines = [f"name = {_toml(name)}", f"states = {_toml(states)}"]
    for title, table in tables.items():
        lines += ["", f"[{title}]", *(f"{key} = {_toml(value)}" for key, value in table.items())]
    return "\n".join(lines) + "\n"


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return f'"{value}"' if isinstance(value, str) else str(value)
