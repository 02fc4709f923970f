"""True claims, written by hand, about sets to avoid, safety, reaching, and discrete time."""

from tests.clfcheck.core.support import ABSENT, changed

MOVE, STAGE, GOAL = "claim.stages.0.moves.0", "claim.stages.0", "problem.goal"

# The basin is the unit disc.
SINK = {
    "format": "clfcert/2",
    "problem": {
        "states": ["x", "y"],
        "dynamics": {"x": "-x", "y": "-y"},
        "domain": {"x": ["-2", "2"], "y": ["-2", "2"]},
        "goal": {
            "kind": "asymptotic",
            "initial": {
                "any": [
                    {"radius": "0.2", "center": {"x": "-0.5"}},
                    {"where": ["x^2 + 2*y^2 <= 0.5", "sin(x) >= y"]},
                ]
            },
            "avoid": [
                {"radius": "0.4", "center": {"x": "1.5"}},
                {"any": [{"y": ["1.1", "1.2"]}, {"where": ["y + cos(x)/(3 + x) <= -1.1"]}]},
            ],
        },
    },
    "claim": {
        "V": "x^2 + y^2",
        "level": "1",
        "alpha": "x^2/2 + y^2/2",
        "lambda": "2",
        "dwell_time": None,
        "actions": [{"mode": "dynamics", "epsilon": "1", "phi": "x^2 + y^2"}],
    },
}
# Neither bar of the cross holds all of V <= 0.25, which lies in their union.
CROSS = changed(
    SINK,
    {
        f"{GOAL}.kind": "region",
        f"{GOAL}.target": {"any": [{"x": ["-0.4", "0.4"]}, {"y": ["-0.4", "0.4"]}]},
        "claim.target_level": "0.25",
        "claim.alpha": "0.2",
        "claim.actions.0.phi": "0.25",
    },
)
# An unstable plant that is pushed back from either side.
SHUTTLE = {
    "format": "clfcert/2",
    "problem": {
        "states": ["x"],
        "inputs": {"u": ["-2", "2"]},
        "dynamics": {"x": "x + u"},
        "domain": {"x": ["-2", "2"]},
        "goal": {"kind": "safe", "initial": {"x": ["-0.5", "0.9"]}, "avoid": [{"x": ["1.1", "1.5"]}]},
    },
    "claim": {
        "V": "x^2",
        "level": "1",
        "target_level": "0.64",
        "alpha": "1",
        "lambda": "2",
        "dwell_time": "0.02",
        "period": "0.02",
        "overshoot_level": "0.81",
        "actions": [
            {
                "mode": "dynamics",
                "input": {"u": u},
                "epsilon": "1.5",
                "phi": "1",
                "lambda1": "25",
                "lambda2": "0",
            }
            for u in ("-2", "2")
        ],
    },
}
# It cannot stop, and leaves the domain just after the target.
FLYBY = {
    "format": "clfcert/2",
    "problem": {
        "states": ["x"],
        "dynamics": {"x": "1"},
        "domain": {"x": ["-5", "1"]},
        "goal": {
            "kind": "reach",
            "initial": {"x": ["-3", "-2"]},
            "target": {"x": ["0", "1"]},
            "avoid": [{"x": ["-4.6", "-4.5"]}],
            "within": "7",
        },
    },
    "claim": {
        "V": "-x",
        "level": "4",
        "target_level": "-2",
        "finish": "-x",
        "alpha": "1",
        "lambda": "1.1",
        "dwell_time": None,
        "actions": [{"mode": "dynamics", "epsilon": "1", "phi": "1"}],
    },
}


def sampled(problem, V, level, period, stage, move, **claim):
    still = {name: ["0", "0"] for name in problem.get("inputs", ())}
    return {
        "format": "clfcert/2",
        "problem": problem,
        "claim": {
            "V": V,
            "level": level,
            "period": period,
            "clock": "s",
            "start": {"modes": ["dynamics"], "box": still, "W": []},
            "stages": [dict(zip(("samples", "decay", "exit_level"), stage, strict=True))
                       | {"moves": [{"modes": ["dynamics"], **move}]}],
            **claim,
        },
    }  # fmt: skip


# The same flight with the domain going on, and a wind. The box ends inside the target.
SAMPLED_FLYBY = sampled(
    changed(FLYBY["problem"], {"domain.x": ["-5", "5"], "dynamics.x": "1 + w", "goal.within": "14"})
    | {"disturbances": {"w": ["0", "0.1"]}, "controller": {"period": "1"}},
    "(x + 2.5)^2", "1", "1", ("15", "0.15", "0.13"),
    {"box": {"x": ["-4.4", "0.5"]}, "W": ["(0.8 + 0.9*s - x)/5"]},
    finish="-x",
)  # fmt: skip
# In one period the state goes from x to -x, through all that lies between.
SWING = sampled(
    {
        "states": ["x"],
        "inputs": {"u": ["-3", "3"]},
        "dynamics": {"x": "u"},
        "controller": {"period": "1"},
        "domain": {"x": ["-2", "2"]},
        "goal": {"kind": "safe", "initial": {"x": ["0.8", "0.9"]}, "avoid": [{"x": ["1.5", "1.6"]}]},
    },
    "(x - 0.85)^2", "0.01", "1", ("1", "0", "1"),
    {"box": {"u": ["-3", "3"]}, "law": {"u": "-2*x"}, "W": ["(x + (1 - s)*u)^2 + 25*(2*x + (1 - 2*s)*u)^2"]},
)  # fmt: skip
# The same in discrete time, where nothing lies between: the state stays near 1 or -1.
HOP = sampled(
    {
        "time": "discrete",
        "states": ["x"],
        "dynamics": {"x": "-x"},
        "domain": {"x": ["-1", "1"]},
        "goal": {"kind": "safe", "initial": {"x": ["0.9", "1"]}, "avoid": [{"radius": "0.5"}]},
    },
    "1 - x", "0.2", "1", ("1", "0", "1"), {"box": {}, "hull": ["x^2 - 0.5"], "W": ["0"]},
)  # fmt: skip
# Just an invariant box, which is all of the domain.
BOXED = changed(HOP, {f"{GOAL}.avoid": ABSENT, f"{MOVE}.hull": ABSENT, "claim.V": "0"})
DOUBLING = sampled(
    {
        "time": "discrete",
        "states": ["x"],
        "parameters": {"a": ["1.9", "2.1"]},
        "inputs": {"u": ["-3", "3"]},
        "dynamics": {"x": "a*x + u"},
        "domain": {"x": ["-1", "1"]},
        "goal": {"kind": "asymptotic", "initial": {"radius": "0.9"}},
    },
    "x^2", "0.9", "1", ("1", "0.5", "1"),
    {"box": {"u": ["-3", "3"]}, "law": {"u": "-2*x"}, "W": ["(1 - s)*(a*x + u)^2 + s*x^2"]},
    alpha="x^2/2",
)  # fmt: skip
NOISY = changed(
    DOUBLING,
    {
        "problem.disturbances": {"w": ["-0.01", "0.01"]},
        "problem.dynamics.x": "a*x + u + w",
        "problem.controller": {"sensor_error": {"x": "0.01"}},
        GOAL: {"kind": "region", "initial": {"radius": "0.9"}, "target": {"radius": "0.6"}, "within": "4"},
        "claim.alpha": ABSENT,
        f"{STAGE}.samples": "4",
        f"{STAGE}.exit_level": "0.25",
        f"{MOVE}.allowance": {"u": "0.001"},
        f"{MOVE}.W": ["(1 - s)*(2*(a*x + u)^2 + 0.001) + s*x^2*1.1 - 0.02"],
    },
)
# The command acts a step late, so the law allows for the one on its way.
LATE = changed(
    sampled(
        {
            "time": "discrete",
            "states": ["x"],
            "inputs": {"u": ["-3", "3"]},
            "dynamics": {"x": "x + u"},
            "controller": {"delay": "1"},
            "domain": {"x": ["-2", "2"]},
            "goal": {"kind": "asymptotic", "initial": {"radius": "0.5"}},
        },
        "x^2", "0.5", "1", ("1", "0.5", "1"),
        {
            "box": {"u": ["-3", "3"]},
            "law": {"u": "-x - u"},
            "W": ["(1 - s)*(x + u)^2 + s*(x^2/2 + 200*(x - r - u)^2)"],
        },
        alpha="x^2/4", readings=["r"],
    ),
    {"claim.start.W": ["x^2 + 200*s*(x - r)^2"]},
)  # fmt: skip
# It steps right by 1, into a target of width 1, and then out of the domain.
STAIRS = sampled(
    {
        "time": "discrete",
        "states": ["x"],
        "dynamics": {"x": "x + 1"},
        "domain": {"x": ["-5", "1"]},
        "goal": {
            "kind": "reach", "initial": {"x": ["-4", "-3"]}, "target": {"x": ["0", "1"]}, "within": "15",
        },
    },
    "(x + 3.5)^2", "0.5", "1", ("15", "0.15", "0.13"), {"box": {}, "W": ["(s - x)/6 + 0.13 - s/100"]},
    finish="-x",
)  # fmt: skip
TRUE = {
    "sink": SINK,
    "cross": CROSS,
    "shuttle": SHUTTLE,
    "flyby": FLYBY,
    "sampled flyby": SAMPLED_FLYBY,
    "swing": SWING,
    "hop": HOP,
    "boxed": BOXED,
    "doubling": DOUBLING,
    "noisy": NOISY,
    "late": LATE,
    "stairs": STAIRS,
}
