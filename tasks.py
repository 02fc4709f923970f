"""Set up an environment, then run a task: python3 tasks.py example | test [PYTEST OPTIONS] | lint | lowest"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
MAIN_JOB = [
    "clfcert synth specs/buck-500khz.toml -o build/buck-500khz.json",
    "clfcert check build/buck-500khz.json --spec specs/buck-500khz.toml",
    "clfcert export build/buck-500khz.json -o build/firmware --precision single",
]
TASKS = {
    "example": MAIN_JOB,
    "test": ["pytest -q -n 2 --dist worksteal"],
    "lint": ["ruff check .", "ruff format --check .", "mypy", "lint-imports"],
    "lowest": [
        *MAIN_JOB,
        "clfcert simulate build/buck-500khz.json --plot build/buck-500khz.png",
        "clfcert report build/buck-500khz.json -o build/buck-500khz.html",
        "clfcert check certs --spec specs",
        "clfcert synth specs/buck.toml -o build/buck.json",
        "clfcert simulate build/buck.json --plot build/buck.png",
        "clfcert report build/buck.json -o build/buck.html",
        "clfcert export build/buck.json -o build/firmware",
    ],
}


def run(tools: Path, tool: str, *arguments: str) -> None:
    print("$", tool, *arguments, flush=True)
    if code := subprocess.call([tools / tool, *arguments], cwd=ROOT):
        sys.exit(code)


def lowest_versions() -> list[str]:
    """Each library that the product imports, pinned at its lower bound."""
    import tomllib  # Not at the top, so that an older Python gets as far as the message in `main`.

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    return [need.replace(">=", "==") for need in project["dependencies"] + extras["control"] + extras["dask"]]


def install(folder: Path, *needs: str) -> Path:
    """Again only when the dependencies have changed. Returns the folder of the commands."""
    tools = folder / ("Scripts" if os.name == "nt" else "bin")
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + " ".join(needs).encode()).hexdigest()
    stamp = folder / f"installed-{digest[:16]}"
    if not stamp.exists():
        if not any(tools.glob("pip*")):
            venv.create(folder, with_pip=True)
        run(tools, "python", "-m", "pip", "install", "--quiet", "--editable", *needs)
        stamp.touch()
    return tools


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script runs before anything is installed)
        sys.exit("clfcert needs Python 3.11 or later")
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    task, *options = sys.argv[1:]
    if task == "lowest":
        tools = install(ROOT / "build/lowest", ".[dev]", *lowest_versions())
    else:
        tools = install(ROOT / ".venv", "." if task == "example" else ".[dev]")
    (ROOT / "build").mkdir(exist_ok=True)
    for command in TASKS[task]:
        run(tools, *command.split(), *options)


if __name__ == "__main__":
    main()
