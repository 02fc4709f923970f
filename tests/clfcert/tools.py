"""Outside programs that some tests need."""

import os
import shutil
import subprocess

import pytest

C_FLAGS = ["-std=c99", "-O2", "-Wall", "-Wextra", "-Werror", "-pedantic", "-Wshadow", "-Wconversion"]
OFFLINE = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def require(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(
        f"needs {' or '.join(names)} on PATH"
    )


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def compile_c(output, *arguments):
    run(require("cc"), *C_FLAGS, *arguments, "-lm", "-o", output)
    return output


def chromium(profile, *arguments):
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    flags = [*OFFLINE, f"--user-data-dir={profile}", *["--no-sandbox"] * is_root]
    return run(require("chromium", "chromium-browser"), *flags, *arguments)
