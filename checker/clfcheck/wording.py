"""What was proved, or what failed, in plain words."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from flint import fmpq

from .core.certificate import Certificate, Claim
from .core.problem import Ball, Interval, Problem, Set, Union, Where
from .core.sampled import SampledClaim
from .report import Counterexample, Finding, Status, worst

SHOWN_STATES = 6
SHOWN_FINDINGS = 4  # For one obligation. JSON has them all.
INWARD, OUTWARD = (ROUND_CEILING, ROUND_FLOOR), (ROUND_FLOOR, ROUND_CEILING)  # For low, and for high.
ROUNDINGS = {"initial": INWARD, "target": OUTWARD}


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
    problem, claim, rest = certificate.problem.written, certificate.claim, certificate.problem.rest
    sets = {name: region for name in ROUNDINGS if (region := getattr(problem, name)) is not None}
    words = {name: set_text(problem, region, *ROUNDINGS[name]) for name, region in sets.items()}
    words["basin"] = f"the basin (the points of the domain where V < {exact_text(claim.level)})"
    words["kept"] = "the domain" if isinstance(claim, SampledClaim) else "the basin"
    if problem.target is not None:
        words["time"] = decimal_text(claim.arrival, rounding=ROUND_CEILING)[0]
    yield from problem.kind.promise.format(center=center_text(certificate.problem), **words).split("\n")
    if rest and rest.radii:
        doubt = number_text(max(rest.radii.values()), 2, ROUND_CEILING)
        yield f"It exists, within {doubt} of the claim's point. V and the actions move with it."
    if "initial" in words and "initial" not in problem.kind.sets:
        yield f"The basin contains the initial set ({words['initial']})."
    never = "It never enters" if problem.kind.is_for_ever else "On the way it does not enter"
    for k, region in enumerate(problem.avoid[:SHOWN_STATES], 1):
        number = f" {k}" * (len(problem.avoid) > 1)
        yield f"{never} the set to avoid{number} ({set_text(problem, region, *INWARD)})."
    if len(problem.avoid) > SHOWN_STATES:
        yield f"{never} any of the other {len(problem.avoid) - SHOWN_STATES}."
    if problem.within is not None:
        yield f"This meets the deadline of {number_text(problem.within, rounding=ROUND_CEILING)}."
    yield from _sampling(problem, claim) if isinstance(claim, SampledClaim) else _switching(problem, claim)


def _sampling(problem: Problem, claim: SampledClaim) -> Iterator[str]:
    """The period and the delay are exact, since nothing is proved of any others."""
    hardware = problem.hardware
    when = f"{exact_text(hardware.delay)} after its reading" if hardware.delay else "at once"
    if problem.is_discrete:
        yield "Time is discrete, and counts steps. The state is read at each."
        yield f"Each command takes effect {'one step after its reading' if hardware.delay else when}."
    else:
        period = exact_text(claim.period)
        yield f"The state is read with period {period}; all this holds between readings too."
        yield f"Each command takes effect {when}, and is held for one period."
    if hardware.pwm and len(problem.modes) > 1:
        yield f"PWM: it gives each mode a share of the period, in the order {_listed(list(problem.modes))}."
    errors = zip(problem.states, hardware.sensor_error, strict=True)
    if parts := [f"{number_text(error, rounding=ROUND_FLOOR)} in {x}" for x, error in errors if error]:
        yield f"A reading may be off by {_listed(parts)}."
    for ranges, words in (
        (problem.ranges, "The parameters may be any constants with"),
        (problem.disturbances, "The disturbances may change at any time, with"),
    ):
        if parts := [_side(name, ends, *INWARD) for name, ends in ranges.items()]:
            yield f"{words} {_listed(parts)}."


def _switching(problem: Problem, claim: Claim) -> Iterator[str]:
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
        keeps = f", and then keeps V <= {exact_text(claim.overshoot_level)}, which is inside it"
        does = (
            "does this" if problem.target is None else "reaches the target" + keeps * problem.kind.is_for_ever
        )
        yield f"A controller sampled with period {period} also {does}."


def _listed(parts: Sequence[str]) -> str:
    left_out = len(parts) - SHOWN_STATES
    return ", ".join(parts[:SHOWN_STATES]) + (f" and {left_out} more" if left_out > 0 else "")


def center_text(problem: Problem) -> str:
    if problem.rest is None:
        return _point(problem, problem.center)
    _, point, radii, _ = problem.rest
    parts = [
        f"{x} = " + (f"~{decimal_text(c, 12)[0]}" if x in radii else exact_text(c)) for x, c in point.items()
    ]
    held = parts[len(problem.states) :]
    return f"the rest point {_listed(parts[: len(problem.states)])}" + f", held by {_listed(held)}" * bool(
        held
    )


def _point(problem: Problem, point: Sequence[fmpq]) -> str:
    if not any(point):
        return "the origin"
    return _listed([f"{x} = {exact_text(c)}" for x, c in zip(problem.states, point, strict=True)])


def set_text(
    problem: Problem, region: Set, low_rounding: str = ROUND_HALF_EVEN, high_rounding: str = ROUND_HALF_EVEN
) -> str:
    if isinstance(region, Union):
        texts = [set_text(problem, part, low_rounding, high_rounding) for part in region.parts[:SHOWN_STATES]]
        return "; or ".join(
            texts + [f"{len(region.parts) - len(texts)} more"] * (len(region.parts) > len(texts))
        )
    if isinstance(region, Where):
        return "the points of the domain where " + _listed([" ".join(t.split())[:200] for t in region.slacks])
    if isinstance(region, Ball):
        return f"within {number_text(region.radius, 6, high_rounding)} of {_point(problem, region.center)}"
    # The state never leaves the domain, so a side that is the domain's says nothing.
    sides = zip(problem.states, region, problem.domain, strict=True)
    parts = [_side(x, ends, low_rounding, high_rounding) for x, ends, whole in sides if ends != whole]
    return _listed(parts) or "the whole domain"


def _side(name: str, ends: Interval, low_rounding: str, high_rounding: str) -> str:
    low, high = ends
    if low == high:
        return f"{name} = {exact_text(low)}"
    digits = 5 + len(str((max(-low, high) / (high - low)).floor()))  # Enough to show the width.
    return f"{number_text(low, digits, low_rounding)} <= {name} <= {number_text(high, digits, high_rounding)}"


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
        if len(shown) > most:  # A counterexample tells more than a broken step.
            shown.sort(key=lambda finding: finding.counterexample is None)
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
    yield f"  {goal} fails" + f" at {point}" * bool(point)
    for sides in counterexample.sides:
        values = f"left {sides.left}, right {sides.right}, left - right {sides.difference}"
        yield f"    needed {sides.inequality}; found {values}"
