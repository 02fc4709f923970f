"""What was proved, or what failed, in plain words."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from flint import fmpq

from .core.certificate import Certificate
from .core.problem import Ball, Box, Problem
from .core.sampled import SampledClaim
from .report import Counterexample, Finding, Status, worst

SHOWN_STATES = 6
SHOWN_FINDINGS = 4  # For one obligation. JSON has them all.
ROUNDINGS = {"initial": (ROUND_CEILING, ROUND_FLOOR), "target": (ROUND_FLOOR, ROUND_CEILING)}  # Low, high.


def decimal_text(value: fmpq, digits: int = 6, rounding: str = ROUND_HALF_EVEN) -> tuple[str, bool]:
    """`value` to so many digits, and whether that is exact."""
    context = Context(prec=digits, rounding=rounding)
    rounded = context.divide(Decimal(int(value.p)), Decimal(int(value.q))).normalize(context)
    is_exact = fmpq(*rounded.as_integer_ratio()) == value
    return format(rounded, "f" if -6 <= rounded.adjusted() < 12 else "e"), is_exact


def number_text(value: fmpq, digits: int = 6, rounding: str = ROUND_HALF_EVEN) -> str:
    """Short, and marked with ~ if rounded."""
    text, is_exact = decimal_text(value, digits + 6)
    return text if is_exact else "~" + decimal_text(value, digits, rounding)[0]


def exact_text(value: fmpq) -> str:
    text, is_exact = decimal_text(value, 60)
    return text if is_exact else str(value)


def theorem(certificate: Certificate) -> Iterator[str]:
    """What a valid certificate establishes.

    Bounds are rounded to the side on which they stay true. The centre and the levels have no such side.
    """
    problem, claim = certificate.problem, certificate.claim
    words = {name: _region(problem, getattr(problem, name), *ROUNDINGS[name]) for name in problem.kind.sets}
    words["basin"] = f"the basin (the points of the domain where V < {exact_text(claim.level)})"
    if problem.target is not None:
        words["time"] = decimal_text(claim.arrival, rounding=ROUND_CEILING)[0]
    if isinstance(claim, SampledClaim):
        yield from (
            problem.kind.promise.replace("stays in the basin", "stays in the domain")
            .format(center=_center(problem), **words)
            .split("\n")
        )
        yield f"The state is read every {exact_text(claim.period)}."
        return
    yield from problem.kind.promise.format(center=_center(problem), **words).split("\n")
    if len(claim.actions) == 1:
        yield "One action does this, with no switching."
    elif claim.dwell_time is None:
        yield f"A feedback that blends {len(claim.actions)} actions' inputs does this, with no switching."
    if claim.dwell_time is not None:
        dwell = decimal_text(claim.dwell_time, rounding=ROUND_FLOOR)[0]
        among = f" among {len(claim.actions)} actions" if len(claim.actions) > 1 else ""
        yield f"Dwell time: switches{among} are at least {dwell} apart."
    if claim.period is not None and claim.overshoot_level is not None:
        period = decimal_text(claim.period, 12, ROUND_FLOOR)[0]
        yield (
            f"A controller sampled with period {period} also reaches the target, "
            f"and then keeps V <= {exact_text(claim.overshoot_level)}, which is inside it."
        )


def _listed(parts: Sequence[str]) -> str:
    left_out = len(parts) - SHOWN_STATES
    return ", ".join(parts[:SHOWN_STATES]) + (f" and {left_out} more" if left_out > 0 else "")


def _center(problem: Problem) -> str:
    if not any(problem.center):
        return "the origin"
    return _listed([f"{x} = {exact_text(c)}" for x, c in zip(problem.states, problem.center, strict=True)])


def _region(problem: Problem, region: Ball | Box, low_rounding: str, high_rounding: str) -> str:
    if isinstance(region, Ball):
        return f"within {number_text(region.radius, 6, high_rounding)} of {_center(problem)}"

    def side(state: str, low: fmpq, high: fmpq) -> str:
        if low == high:
            return f"{state} = {exact_text(low)}"
        digits = 5 + len(str((max(-low, high) / (high - low)).floor()))  # Enough to show the width.
        ends = number_text(low, digits, low_rounding), number_text(high, digits, high_rounding)
        return f" <= {state} <= ".join(ends)

    return _listed([side(state, *ends) for state, ends in zip(problem.states, region, strict=True)])


def troubles(obligations: dict[str, Status], findings: Sequence[Finding]) -> Iterator[str]:
    """Each obligation that does not hold, with the reasons."""
    for name, status in obligations.items():
        if status is Status.HOLDS:
            continue
        yield f"{name}: {OTHER_PROBLEM if name == 'spec' else HEADLINES[status]}"
        own = [finding for finding in findings if finding.obligation == name]
        if status is Status.UNKNOWN:
            held = {finding.goal for finding in own if finding.status is Status.HOLDS}
            shown = [finding for finding in own if finding.goal not in held]
        else:
            false = {finding.goal for finding in own if finding.status is Status.FALSE}
            shown = [f for f in own if f.status.is_failure or (f.status is Status.HOLDS and f.goal in false)]
        most = len(shown) if name in ("spec", "form") else SHOWN_FINDINGS
        for finding in shown[:most]:
            source = f"{finding.engine}: " if status in (Status.UNKNOWN, Status.DISPUTED) else ""
            if finding.counterexample is not None:
                yield from _counterexample(source + finding.goal, finding.counterexample)
            else:
                place = "" if finding.goal == name else f"{finding.goal}: "
                yield f"  {source}{place}{finding.reason or finding.status}"
        if len(shown) > most:
            yield f"  and {len(shown) - most} more; --json lists them all"


def engine_table(obligations: Iterable[str], findings: Sequence[Finding]) -> Iterator[str]:
    """Each engine's answer for each obligation."""
    engines = list(dict.fromkeys(finding.engine for finding in findings if finding.obligation != "spec"))
    rows = [["obligation", *engines]]
    for name in obligations:
        answers = ([f.status for f in findings if (f.obligation, f.engine) == (name, e)] for e in engines)
        rows += [[name, *(worst(statuses) if statuses else "-" for statuses in answers)]] * (name != "spec")
    return aligned(rows)


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


OTHER_PROBLEM = "the certificate does not prove the spec's problem"
HEADLINES = {
    Status.DISPUTED: "THE ENGINES DISAGREE. One has a bug: trust neither, and please report this file",
    Status.FALSE: "the claim is false",
    Status.BROKEN: "the proof is broken; the claim itself may still be true",
    Status.UNKNOWN: "not decided",
}


def _counterexample(goal: str, counterexample: Counterexample) -> Iterator[str]:
    point = ", ".join(
        f"{state} {'in' if value.startswith('[') else '='} {value}"
        for state, value in counterexample.point.items()
    )
    yield f"  {goal} fails at {point}"
    for sides in counterexample.sides:
        values = f"left {sides.left}, right {sides.right}, left - right {sides.difference}"
        yield f"    needed {sides.inequality}; found {values}"
