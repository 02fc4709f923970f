"""Set up .venv if need be, then run a task in it: python3 tasks.py example | test [PYTEST OPTIONS] | lint"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
TOOLS = ROOT / ".venv" / ("Scripts" if os.name == "nt" else "bin")
TASKS = {
    "example": [
        "clfcert synth specs/buck.toml -o build/buck.json",
        "clfcert check build/buck.json --spec specs/buck.toml",
    ],
    "test": ["pytest -q -n 2"],
    "lint": ["ruff check .", "ruff format --check .", "mypy", "lint-imports"],
}


def run(tool: str, *arguments: str) -> None:
    print("$", tool, *arguments, flush=True)
    if code := subprocess.call([TOOLS / tool, *arguments], cwd=ROOT):
        sys.exit(code)


def install(extras: str) -> None:
    """Again only when the dependencies have changed."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + extras.encode()).hexdigest()
    stamp = TOOLS.parent / f"installed-{digest[:16]}"
    if not stamp.exists():
        if not any(TOOLS.glob("pip*")):
            venv.create(TOOLS.parent, with_pip=True)
        run("python", "-m", "pip", "install", "--quiet", "--editable", f".{extras}")
        stamp.touch()


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script runs before anything is installed)
        sys.exit("clfcert needs Python 3.11 or later")
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    task, *options = sys.argv[1:]
    install("" if task == "example" else "[dev]")
    (ROOT / "build").mkdir(exist_ok=True)
    for command in TASKS[task]:
        run(*command.split(), *options)


if __name__ == "__main__":
    main()
