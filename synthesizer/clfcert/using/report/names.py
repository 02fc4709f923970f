"""Labels made from a user's names."""

from clfcert.using.controller.inputs import ideal_claim
from clfcheck.core.certificate import Certificate
from clfcheck.terminal import printable
from clfcheck.wording import number_text

LONGEST = 40


def action_names(certificate: Certificate) -> list[str]:
    """The mode and the inputs of each action, leaving out a mode that is the only one."""
    problem, names = certificate.problem, []
    for action in ideal_claim(certificate).actions:
        parts = [action.mode] if len(problem.modes) > 1 or not problem.inputs else []
        parts += [f"{name} = {number_text(value, 4)}" for name, value in action.input.items()]
        names.append(", ".join(parts))
    return names


def label(text: str) -> str:
    """Short and safe for matplotlib, which reads text between dollar signs as TeX."""
    text = printable(text)
    return (text if len(text) <= LONGEST else text[: LONGEST - 1] + "…").replace("$", r"\$")
