"""Sampled, uncertain plants whose sets and tolerances are sized from a known LQ law, so that one works."""

import numpy as np
from scipy import linalg

ACTUATORS = ("input", "pwm", "relay")


def plant(seed):
    """2 to 5 states in units that differ by up to 1000 times. The seed also picks the actuator and delay."""
    rng, size, actuator = np.random.default_rng(seed), 2 + seed % 4, ACTUATORS[seed % 3]
    A, b, P, k = _regulated(rng, size)
    rate = -np.linalg.eigvals(A - np.outer(b, k)).real.max()
    extents = np.sqrt(np.linalg.inv(P).diagonal())  # Of x'Px <= 1, which holds the initial set.
    initial = extents / np.sqrt(extents @ np.abs(P) @ extents)
    push = 3 * np.sqrt(k @ np.linalg.solve(P, k))
    units, tempo = 10 ** rng.uniform(-1.5, 1.5, size), 10 ** rng.uniform(-1, 3)
    period = float(
        f"{(0.002 if actuator == 'relay' else 0.03) / np.linalg.norm(A - np.outer(b, k), 2) / tempo:.1e}"
    )
    center = np.round(rng.uniform(-3, 3, size), 1) * extents * units
    names = [f"x{i + 1}" for i in range(size)]
    z = [f"(({x} - {c:.4e})/{unit:.4e})" for x, c, unit in zip(names, center, units, strict=True)]
    center = np.array([float(f"{c:.4e}") for c in center])

    # Each of these takes a few hundredths of the fall of x'Px.
    gust = 0.01 * rate / np.sqrt(P[0, 0])
    spread = 0.03 * rate / np.sqrt(P[-1, -1]) / extents[0]
    bend = 0.03 * rate / np.sqrt(P[-1, -1]) / extents[0] / extents[1]
    errors = 0.003 * rate / np.sqrt(b @ P @ b) / np.maximum(np.abs(k), 1) / size

    def equations(command):
        rows = [" + ".join(f"{a:.2f}*{x}" for a, x in zip(row, z, strict=True)) for row in A]
        rows = [f"{row} + {gain * push:.4e}*{command}" for row, gain in zip(rows, b, strict=True)]
        rows[0] += f" + {gust:.2e}*w"
        rows[-1] += f" + {spread:.2e}*p*{z[0]} + {bend:.2e}*{z[0]}*{z[1]}"
        return {x: f"{tempo * unit:.4e}*({row})" for x, unit, row in zip(names, units, rows, strict=True)}

    def box(radii):
        sides = zip(names, center, radii * units, strict=True)
        return {x: [f"{c - r:.6e}", f"{c + r:.6e}"] for x, c, r in sides}

    controller = {"period": period, "delay": period * (0, 1, 0.25)[seed // 3 % 3], "pwm": actuator == "pwm"}
    controller["sensor_error"] = {x: f"{e:.1e}" for x, e in zip(names, errors * units, strict=True)}
    spec = {"states": names, "parameters": {"p": [-1, 1]}, "disturbances": {"w": [-1, 1]}}
    if actuator == "input":
        spec |= {"inputs": {"u": [-1, 1]}, "dynamics": equations("u")}
    else:
        spec["modes"] = {"up": equations("1"), "down": equations("(-1)")}
    target = {"x1": box(0.25 * extents)["x1"]}
    goal = {"kind": "region", "center": dict(zip(names, map(float, center), strict=True))}
    goal |= {"initial": box(initial), "target": target}
    return spec | {"controller": controller, "domain": box(2 * extents), "goal": goal}


def _regulated(rng, size):
    """An unstable plant, and an LQ law whose cost is not too stiff."""
    while True:
        A, b = np.round(rng.normal(size=(size, size)), 2), np.round(rng.normal(size=size), 2)
        P = linalg.solve_continuous_are(A + 0.3 * np.eye(size), b[:, None], np.eye(size), 1)
        if np.linalg.eigvals(A).real.max() > 0.1 and np.linalg.cond(P) < 100:
            return A, b, P, b @ P
