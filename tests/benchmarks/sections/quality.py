"""How large the basins are, and how much of the possible dwell time is certified."""

from flint import fmpq

from ..bench import PAPER_SPECS, ROOT, Bench
from ..findings import Findings, cell, span, table, time_of
from ..sampling import allowed_dwell_time, load

# The shares of the domain that quadratic V's covered in floating-point experiments, by system number.
REFERENCE_SHARES = {
    **{1: 0.785, 5: 0.522, 6: 0.524, 15: 0.785, 16: 0.785, 17: 0.785},
    **{18: 0.78, 19: 0.784, 20: 0.524, 21: 0.307, 22: 0.0028},
}
QUARTIC_SHARES = {15: 0.80, 19: 0.85}


def basins(bench: Bench) -> Findings:
    findings, rows, ratios = Findings(), [], {}
    for number, reference in REFERENCE_SHARES.items():
        spec = PAPER_SPECS[number - 1]
        share = bench.synth(spec).basin_share or 0.0
        ratios[number] = share / reference
        rows.append([spec.stem, share, reference, ratios[number]])
    findings.blocks.append(table(("System", "Basin share", "Reference", "Ratio"), rows))
    findings.summary = [
        f"`basins`: on {len(ratios)} of them, the basin is {span(ratios.values())} times the best "
        "that a quadratic V reached in floating point, unproved."
    ]
    for title, numbers in (("01, 05 and 06", (1, 5, 6)), ("15 to 22", range(15, 23))):
        least = min(ratios[number] for number in numbers)
        findings.target(f"{title}: 0.8 of the reference share", f"at least {cell(least)}", least >= 0.8)

    for number, least in QUARTIC_SHARES.items():
        run = bench.synth(PAPER_SPECS[number - 1], "--degree", "4")
        share = run.basin_share or 0.0
        findings.target(
            f"{number} with `--degree 4`: more than {least:.2f} of the domain",
            f"{cell(share)}, in {time_of(run, ' s')}",
            bench.is_valid(run) and share > least,
        )

    run, level = bench.synth(ROOT / "specs/star-basin.toml", "--candidate", "x^2 + y^2"), fmpq(0)
    if run.certificate is not None and bench.is_valid(run):
        claim = load(run.certificate).claim
        level = claim.level / claim.V[2, 0]
    findings.target(
        "star-basin with V = x² + y²: a level between 0.049 and 0.05",
        f"{float(level):.6g}",
        fmpq(49, 1000) <= level <= fmpq(1, 20),
    )
    return findings


def dwell(bench: Bench) -> Findings:
    rows, ratios = [], []
    for spec in PAPER_SPECS[:14]:
        run = bench.synth(spec)
        allowed = allowed_dwell_time(load(run.certificate)) if run.certificate and run.dwell_time else None
        ratios.append(run.dwell_time / allowed if run.dwell_time and allowed else 0.0)
        rows.append([spec.stem, run.dwell_time, allowed, ratios[-1]])
    findings = Findings([table(("System", "Certified", "Allowed by sampling", "Ratio"), rows)])
    findings.summary = [
        f"`dwell`: on systems 01 to 14, the dwell time is {span(ratios)} of what sampling allows."
    ]
    findings.target(
        "01 to 14: a quarter of the dwell time that sampling allows",
        f"at least {cell(min(ratios))}",
        min(ratios) >= 0.25,
    )
    return findings
