"""The marked blocks of docs/benchmarks.md, which the benchmark command rewrites."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from .bench import ROOT

PAGE = ROOT / "docs/benchmarks.md"
IMAGES = ROOT / "docs/images"
LIBRARIES = ("numpy", "python-flint", "clarabel", "cvxopt", "z3-solver")


def with_block(page: str, name: str, markdown: str) -> str:
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    before, _, rest = page.partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise ValueError(f"the page has no block from {begin} to {end}")
    return f"{before}{begin}\n{markdown}\n{end}{after}"


def update(name: str, markdown: str) -> None:
    PAGE.write_text(with_block(PAGE.read_text(encoding="utf-8"), name, markdown), encoding="utf-8")


def machine() -> str:
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    return (
        f"Measured on {model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}, with a load average of {os.getloadavg()[0]:.1f} at the start.\n"
        f"Python {platform.python_version()}, {libraries}."
    )
