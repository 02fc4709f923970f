"""Runs the clfcert command as a user does, in a process of its own."""

import subprocess
import sys
import textwrap
import time
from pathlib import Path

CLAIMS = Path(__file__).parents[2] / "cases/claims"
SPEC = """\
states = ["x", "y"]
[parameters]
k = 1
[dynamics]
x = "-k*x + y"
y = "-x - y"
[domain]
x = [-1, 1]
y = [-1, 1]
[goal]
kind = "asymptotic"
"""
# Real solvers cannot be made to crash or hang on request, so those tests put `body` in the search's place.
FAULTY_SEARCH = """\
import json, os, signal, subprocess, sys, time, types
claim = json.load(open({claim!r}))
def synthesize(problem, options, progress, on_improvement=None):
{body}
sys.modules["clfcert.making.synthesis"] = types.SimpleNamespace(synthesize=synthesize, prove=synthesize)
"""


def faulty_search(body):
    return FAULTY_SEARCH.format(claim=str(CLAIMS / "oscillator.json"), body=textwrap.indent(body, "    "))


def start(folder, *arguments, before="", **settings):
    command = [sys.executable, "-c", f"{before}\nfrom clfcert.cli import main\nmain()", *map(str, arguments)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=folder, stdout=pipe, stderr=pipe, encoding="utf-8", **settings)


def finish(process):
    try:
        stdout, stderr = process.communicate(timeout=300)
    finally:
        process.kill()
    assert "Traceback" not in stderr
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def run(folder, *arguments, **settings):
    return finish(start(folder, *arguments, **settings))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True
