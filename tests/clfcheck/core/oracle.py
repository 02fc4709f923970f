"""A second opinion that shares no code with the checker: sympy's derivatives, sampled in floating point.

It finds only clear violations, and can show that a claim is false but never that it is true.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy

SAMPLES, TOLERANCE = 3000, 1e-7
TOKEN = re.compile(r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)")
PLAIN = str.maketrans({"−": "-", "·": "*"})


def formula(text: str, names: dict[str, Any]) -> Any:
    """For text that the checker has read. Each number and name is swapped for a placeholder first."""
    values: dict[str, Any] = {}

    def placeholder(match: re.Match[str]) -> str:
        word = match[0]
        value = (
            sympy.Rational(word)
            if match["number"]
            else names[word]
            if word in names
            else {"sin": sympy.sin, "cos": sympy.cos}[word.lower()]
        )
        values[key := f"v{len(values)}"] = value
        return key

    text = re.sub(
        "⁻?²+", lambda match: "^" + match[0].replace("²", "2").replace("⁻", "-"), text.translate(PLAIN)
    )
    return sympy.sympify(TOKEN.sub(placeholder, " ".join(text.split())), locals=values)


def violations(document: dict[str, Any]) -> set[str]:
    """The obligations that fail at some sample."""
    with np.errstate(all="ignore"):
        try:
            return {name for name, is_violated in _Sampler(document).findings() if is_violated}
        except OverflowError:  # A number beyond the range of floats.
            return set()


class _Sampler:
    def __init__(self, document: dict[str, Any]) -> None:
        self.problem, self.claim, self.rng = document["problem"], document["claim"], np.random.default_rng(0)
        self.states, self.goal = self.problem["states"], self.problem["goal"]
        self.symbols = sympy.symbols(f"x:{len(self.states)}")
        self.names = dict(zip(self.states, self.symbols, strict=True))
        for name, text in self.problem.get("parameters", {}).items():
            self.names[name] = self.read(text)
        self.center = np.array(
            [float(self.read(self.goal.get("center", {}).get(x, "0"))) for x in self.states]
        )

    def read(self, text: str) -> Any:
        return formula(text, self.names)

    def number(self, key: str) -> Any:
        return self.read(self.claim[key])

    def box(self, bounds: dict[str, list[str]]) -> np.ndarray:
        return np.array([[float(self.read(end)) for end in bounds[x]] for x in self.states]).T

    def sample(self, region: dict[str, Any]) -> np.ndarray:
        shape = (SAMPLES, len(self.states))
        if not isinstance(region.get("radius"), str):
            low, high = self.box(region)
            return low + (high - low) * self.rng.uniform(-0.1, 1.1, shape).clip(0, 1)
        directions = self.rng.normal(size=shape)
        return (
            self.center
            + float(self.read(region["radius"])) * directions / np.linalg.norm(directions, axis=1)[:, None]
        )

    def outside(self, points: np.ndarray, region: dict[str, Any]) -> bool:
        if isinstance(region.get("radius"), str):
            radius = float(self.read(region["radius"]))
            return bool((np.linalg.norm(points - self.center, axis=1) > radius + TOLERANCE).any())
        low, high = self.box(region)
        return bool(((points < low - TOLERANCE) | (points > high + TOLERANCE)).any())

    def values(self, expression: Any, points: np.ndarray) -> np.ndarray:
        if expression.is_number:
            return np.full(len(points), float(expression))
        return sympy.lambdify(
            self.symbols, expression.evalf(20), [{"sin": np.sin, "cos": np.cos}, "math"], docstring_limit=0
        )(*points.T)

    def exceeds(self, left: Any, right: Any, points: np.ndarray) -> np.ndarray:
        a, b = self.values(left, points), self.values(right, points)
        return a - b > TOLERANCE * (np.abs(a) + np.abs(b)).max(initial=1e-3)

    def rate(self, expression: Any, action: dict[str, Any]) -> Any:
        names = self.names | {name: self.read(text) for name, text in action.get("input", {}).items()}
        mode = self.problem.get("dynamics") or self.problem["modes"][action["mode"]]
        return sympy.Add(*(expression.diff(names[x]) * formula(mode[x], names) for x in self.states))

    def findings(self) -> Iterator[tuple[str, Any]]:
        V, alpha, level, lambda_ = map(self.number, ("V", "alpha", "level", "lambda"))
        domain, is_region = self.problem["domain"], self.goal["kind"] == "region"
        (low, high), spread = self.box(domain), self.sample(domain)
        drawn_in = (self.center + (spread - self.center) * self.rng.uniform(size=(SAMPLES, 1))).clip(
            low, high
        )
        points = np.vstack([spread, drawn_in])
        heights = self.values(V, points)
        S = shell = points[heights < float(level)]
        yield "form", lambda_ <= 1
        yield (
            "contained",
            self.exceeds(level, V, spread[((spread == low) | (spread == high)).any(axis=1)]).any(),
        )
        if is_region:
            gamma, initial = self.number("target_level"), self.sample(self.goal["initial"])
            shell = points[(heights < float(level)) & (heights > float(gamma))]
            yield "form", gamma >= level or alpha <= 0
            yield "initial", self.outside(initial, domain) or self.exceeds(V, level, initial).any()
            yield "target", self.outside(points[heights < float(gamma)], self.goal["target"])
        else:
            yield "form", level <= 0 or alpha == 0
            yield "positive", self.exceeds(alpha, V, S).any()
        if "period" in self.claim:
            band = points[heights < float(self.number("overshoot_level"))]
            yield "overshoot_target", self.outside(band, self.goal["target"])
        is_stuck = np.ones(len(shell), bool)
        for action in self.claim["actions"]:
            phi, epsilon, slope = self.read(action["phi"]), self.read(action["epsilon"]), self.rate(V, action)
            is_stuck &= self.exceeds(slope, -epsilon * phi, shell)
            yield (
                "form",
                epsilon <= 0 or not all(self.admits(*entry) for entry in action.get("input", {}).items()),
            )
            yield "phi", self.exceeds(alpha, phi, S).any()
            if self.claim["dwell_time"] is not None:
                dwell, bend, drift = (
                    self.number("dwell_time"),
                    self.read(action["lambda1"]),
                    self.read(action["lambda2"]),
                )
                yield "form", dwell <= 0 or bend < 0 or drift < 0
                yield "curvature", self.exceeds(self.rate(slope, action), bend * phi, S).any()
                yield "drift", self.exceeds(self.rate(phi, action), drift * phi, S).any()
                yield (
                    "dwell",
                    lambda_ > 1 and sympy.exp(drift * dwell) * (epsilon / lambda_ + bend * dwell) > epsilon,
                )
            if "period" in self.claim:
                yield (
                    "overshoot",
                    self.exceeds(
                        self.number("period") * slope, self.number("overshoot_level") - gamma, band
                    ).any(),
                )
        yield "decrease", is_stuck.any()

    def admits(self, name: str, text: str) -> bool:
        value, allowed = self.read(text), self.problem["inputs"][name]
        if isinstance(allowed, dict):
            return value in map(self.read, allowed["values"])
        return bool(self.read(allowed[0]) <= value <= self.read(allowed[1]))
