"""Fills the templates for one certificate and one kind of controller."""

import math
import re
from decimal import Decimal
from importlib.resources import files
from itertools import accumulate
from string import Template

import numpy as np
from flint import fmpq

from ..controller import feedback, projection
from ..controller.basin import Basin
from ..controller.kinds import TITLES, Kind
from ..controller.laws import LAWS, Law
from ..controller.model import FloatModel
from ..controller.switching import PeriodicLaw, TimerLaw
from ..simulation.integration import SETTLED
from . import syntax

EXAMPLE_HEIGHT = 0.9  # Of the basin's depth: a sampled event or feedback needs some room.
# The variable of each function, as `IN_FLOATS` has it.
IN_C = {"sin": "sin({})", "cos": "2.0 * pow(sin({} / 2.0), 2.0)", "reciprocal": "1.0 / {}"}
TIMING = {
    Kind.EVENT: "Call it as often as you can. The proof assumes no delay at all, so a late call can let V\n"
    " * fall more slowly than proved, or rise past the target level. The periodic law has no such gap.",
    Kind.PERIODIC: "Call it once every ${NAME}_PERIOD, and never later.",
    Kind.TIMER: "Call it again after exactly the time controller->hold.",
    Kind.MIN_NORM: "Call it as often as you can. The proof assumes continuous feedback, and says nothing of\n"
    " * an input that is held between samples.",
    Kind.CONSTANT: "The command never changes, so one call is enough.",
}


def sources(basin: Basin, kind: Kind) -> dict[str, str]:
    """The text of the header, the source and the example, by file name."""
    model, law = basin.model, LAWS[kind](basin.model)
    name = syntax.identifier(model.problem.name).lower()
    name = name if name[:1].isalpha() else f"clf_{name}".rstrip("_")
    values = {"name": name, "NAME": name.upper(), "title": TITLES[kind]}
    values["timing"] = Template(TIMING[kind]).substitute(values)
    values |= (
        _interface(model, name.upper()) | _polynomials(model, law) | _constants(law) | _example(basin, law)
    )
    flags = {kind.value, model.problem.kind.name}
    flags |= {"inputs"} if model.problem.inputs else set()
    flags |= {"actions"} if kind is not Kind.MIN_NORM else set()
    flags |= {"switching"} if kind in (Kind.EVENT, Kind.PERIODIC, Kind.TIMER) else set()

    def fill(*templates: str) -> str:
        folder = files(__package__) / "templates"
        text = "\n".join((folder / template).read_text("utf-8") for template in templates)
        return Template(_select(text, flags)).substitute(values)

    steps = ["actions.c"] * ("actions" in flags) + [f"{kind}.c"]
    return {
        f"{name}_controller.h": fill("controller.h"),
        f"{name}_controller.c": fill("model.c", *steps),
        "example.c": fill("example.c"),
    }


def _select(template: str, flags: set[str]) -> str:
    """Keep the lines from `//if FLAG` to `//end` only if the flag is set."""
    block = re.compile(r"^//if (\S+)\n(.*?)^//end\n", re.MULTILINE | re.DOTALL)
    return block.sub(lambda match: match[2] if match[1] in flags else "", template)


def _interface(model: FloatModel, prefix: str) -> dict[str, str]:
    problem, actions = model.problem, model.claim.actions
    names = {"state": problem.states, "input": list(problem.inputs), "mode": list(problem.modes)}
    values = {}
    for noun, entries in names.items():
        values[f"{noun}s"] = str(len(entries))
        values[f"{noun}_indices"] = syntax.enumeration(f"{prefix}_{noun.upper()}", entries)
        values[f"{noun}_names"] = syntax.braces(map(syntax.string, entries))
    return values | {
        "actions": str(len(actions)),
        "action_modes": syntax.braces(str(names["mode"].index(action.mode)) for action in actions),
        "action_inputs": syntax.matrix(model.inputs),
        "mode": str(names["mode"].index(actions[0].mode)),
        "center": syntax.numbers(model.center),
        "low": syntax.numbers(model.low),
        "high": syntax.numbers(model.high),
        "level": _at_most(model.level, model.claim.level),
        "target_level": repr(model.target_level),
        "dwell_time": _at_most(model.dwell_time, model.claim.dwell_time),
        "share": repr(1 / model.lambda_),
    }


def _at_most(value: float | None, proved: fmpq | None) -> str:
    """A constant of the header, which must not read as more than was proved."""
    if value and proved and fmpq(*Decimal(repr(value)).as_integer_ratio()) > proved:
        value = math.nextafter(value, -math.inf)
    return repr(value)


def _polynomials(model: FloatModel, law: Law) -> dict[str, str]:
    """One table: V, its gradient, the demands, the atoms' arguments, then the fields."""
    dynamics, fields = model.dynamics, model.field_tables
    if isinstance(law, feedback.FeedbackLaw):
        dynamics, fields = law.field.dynamics, [law.field.table]
    arguments = [argument for _, argument in dynamics.atoms]
    tables = [model.value_table, model.gradient_table, model.demand_table, *arguments, *fields]
    rows = [row for table in tables for row in table.rows]
    degree, states = max(table.monomials.degree for table in tables), len(model.center)
    atoms = (
        f"    v[N + {k}] = {IN_C[kind].format(f'polynomial(ARGUMENT + {k}, v)')};\n"
        for k, (kind, _) in enumerate(dynamics.atoms)
    )
    return {
        "degree": str(degree),
        "atoms": str(len(arguments)),
        "atom_lines": "".join(atoms),
        "terms": syntax.terms(rows, degree, states + len(arguments)),
        "starts": syntax.braces(map(str, accumulate(map(len, rows), initial=0))),
    }


def _constants(law: Law) -> dict[str, str]:
    if isinstance(law, PeriodicLaw):
        return {
            "period": _at_most(law.period, law.model.claim.period),
            "samples_per_dwell": str(law.samples_per_dwell),
        }
    if isinstance(law, TimerLaw):
        return {
            "curvatures": syntax.numbers(law.curvatures),
            "drifts": syntax.numbers(law.drifts),
            "overshoot_level": repr(law.overshoot_level),
            "fastest_rise": repr(law.fastest_rise),
        }
    if not isinstance(law, feedback.FeedbackLaw):
        return {}
    inputs = law.inputs
    return {
        "free": str(len(inputs.free)),
        "faces": str(len(inputs.bounds)),
        "columns": syntax.braces(map(str, inputs.columns)),
        "origin": syntax.numbers(inputs.origin),
        "unit": syntax.numbers(inputs.unit),
        "lowest": syntax.numbers(inputs.low),
        "highest": syntax.numbers(inputs.high),
        "normals": syntax.matrix(inputs.normals),
        "bounds": syntax.numbers(inputs.bounds),
        "corners": syntax.matrix(inputs.actions),
        "feedback_share": repr(law.feedback_share),
        "fade": repr(float(law.fade)),
        "best_effort": repr(feedback.BEST_EFFORT),
        "far": repr(feedback.FAR),
        "parallel": repr(projection.PARALLEL),
    }


def _example(basin: Basin, law: Law) -> dict[str, str]:
    model, start = basin.model, basin.starts(1, height=EXAMPLE_HEIGHT)[0]
    # The step must suit the fastest motion too, which a stiff plant hides in its Jacobian.
    fastest = np.abs(np.linalg.eigvals(model.dynamics.linearised(start)[0])).max()
    step = min(basin.time_scale / 50, 0.1 / fastest if fastest else math.inf)
    poll = step if model.dwell_time is None else min(step, model.dwell_time / 4)
    return {
        "start": syntax.numbers(start + model.center),
        "step": f"{step:.2e}",
        "poll": f"{poll:.2e}",
        "digits": str(model.digits),
        "settled": repr(SETTLED),
    }
