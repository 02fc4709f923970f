"""Labels made from a user's names."""

from clfcheck.core.certificate import Claim
from clfcheck.core.problem import Problem
from clfcheck.terminal import printable
from clfcheck.wording import number_text

LONGEST = 40


def action_names(problem: Problem, claim: Claim) -> list[str]:
    """The mode and the inputs of each action, leaving out a mode that is the only one."""
    names = []
    for action in claim.actions:
        parts = [action.mode] if len(problem.modes) > 1 or not problem.inputs else []
        parts += [f"{name} = {number_text(value, 4)}" for name, value in action.input.items()]
        names.append(", ".join(parts))
    return names


def label(text: str) -> str:
    """Short and safe for matplotlib, which reads text between dollar signs as TeX."""
    text = printable(text)
    return (text if len(text) <= LONGEST else text[: LONGEST - 1] + "…").replace("$", r"\$")
