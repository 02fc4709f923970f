"""The rows of a report. One that nothing answers is unknown, and a failure counts even without a row."""

from ..core.certificate import Claim
from ..core.problem import Problem
from ..core.sampled import SampledClaim

OBLIGATIONS = (
    "form", "defined", "positive", "contained", "initial", "target", "avoid", "finish", "phi", "decrease",
    "curvature", "drift", "dwell", "overshoot", "overshoot_target", "admissible", "sample", "flow",
    "handover", "deadline",
)  # fmt: skip


def obligations_of(problem: Problem, claim: Claim | SampledClaim) -> list[str]:
    """The obligations that apply to the claim."""
    names = ["form", "defined", "contained"]
    names += ["positive"] * problem.kind.converges + ["target"] * (problem.target is not None)
    names += ["initial"] * (problem.initial is not None) + ["deadline"] * (problem.within is not None)
    names += ["avoid"] * bool(problem.avoid) + ["finish"] * (claim.finish is not None)
    if isinstance(claim, SampledClaim):
        names += ["admissible", "sample", "flow", "handover"]
    else:
        names += ["phi", "decrease"] + ["curvature", "drift", "dwell"] * (claim.dwell_time is not None)
        periodic = ["overshoot"] + ["overshoot_target"] * (problem.target is not None)
        names += periodic * (claim.period is not None)
    return sorted(names, key=OBLIGATIONS.index)
