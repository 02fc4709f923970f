"""What the templates need to know of a goal, and of the command that a safety filter is given."""

from ..controller.landscape import Landscape


def goal_flags(model: Landscape) -> set[str]:
    problem = model.problem
    has = {
        "finish": model.finish_table is not None,
        "modes": len(problem.modes) > 1,
        "shares": len(problem.modes) > 1 and problem.hardware.pwm,
    }
    return {flag for flag, value in has.items() if value} | model.goal.templates


def wanted_parameters(model: Landscape, prefix: str) -> dict[str, str]:
    """`wanted` declares them all. `wished` declares those that set registers, and `wishes` passes those."""
    flags, arrays = goal_flags(model), {}
    if "shares" in flags:
        arrays["share"] = f"const double share[{prefix}_MODES]"
    if model.problem.inputs:
        arrays["wanted"] = f"const double wanted[{prefix}_INPUTS]"
    wished = "".join(f",\n    {declaration}" for declaration in arrays.values())
    mode = ", int mode" * ("modes" in flags and "shares" not in flags)
    return {"wanted": mode + wished, "wished": wished, "wishes": "".join(f", {name}" for name in arrays)}
