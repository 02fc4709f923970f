"""The product as users get it: installed outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import venv
import zipfile
from functools import partial
from pathlib import Path

import tasks

ROOT = Path(__file__).parent.parent


def run_in(folder, *command, code=0):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=500)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout


def project_in(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text())["project"]


def test_the_checker_alone_has_the_version_and_the_bounds_of_the_whole():
    whole, alone = project_in(ROOT), project_in(ROOT / "checker")
    assert [need.split(">=")[0] for need in alone["dependencies"]] == ["python-flint", "typer"]
    assert {*alone["dependencies"], *alone["optional-dependencies"]["z3"]} <= set(whole["dependencies"])
    assert (alone["version"], alone["requires-python"]) == (whole["version"], whole["requires-python"])


def test_every_library_has_a_lowest_version():
    pins = tasks.lowest_versions()
    assert len(pins) > len(project_in(ROOT)["dependencies"])
    assert [pin for pin in pins if not re.fullmatch(r"[\w\[\]-]+==[\d.]+", pin)] == []


def test_the_checker_installs_alone(may_install, tmp_path):
    run, tools = partial(run_in, tmp_path), tmp_path / "env/bin"
    venv.create(tmp_path / "env", with_pip=True)
    run(tools / "pip", "install", "--quiet", "--no-compile", ROOT / "checker")
    assert not re.search("numpy|z3|clfcert", run(tools / "pip", "list"))
    assert not (tools / "clfcert").exists()
    run(tools / "pip", "check")

    verdicts = run(tools / "clfcheck", ROOT / "certs", "--spec", ROOT / "specs", "--json", "--jobs", "2")
    assert verdicts.count('"verdict": "valid"') == len(list((ROOT / "certs").glob("*.json"))) >= 22
    true, false = (ROOT / f"tests/cases/claims/{name}.json" for name in ("tight-basin", "indefinite"))
    run(tools / "clfcheck", true)
    run(tools / "clfcheck", false, code=1)
    assert "z3 is not installed" in run(tools / "clfcheck", true, "--engine", "z3", code=3)


def test_installs_from_a_wheel_and_from_git(may_install, tmp_path):
    run = partial(run_in, tmp_path)

    def main_job(folder):
        (tmp_path / folder).mkdir()
        spec = shutil.copy(ROOT / "specs/buck.toml", tmp_path / folder)
        run(tools / "clfcert", "synth", spec, "-o", f"{folder}/buck.json")
        assert "valid" in run(tools / "clfcert", "check", f"{folder}/buck.json", "--spec", spec)
        run(tools / "clfcert", "export", f"{folder}/buck.json", "-o", f"{folder}/c")
        run(tools / "clfcert", "report", f"{folder}/buck.json", "-o", f"{folder}/buck.html")
        assert list((tmp_path / folder / "c").glob("*.h"))

    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {f"clfcert/schemas/{path.name}" for path in ROOT.glob("schemas/*")} <= set(archive.namelist())
    venv.create(tmp_path / "env", with_pip=True)
    tools = tmp_path / "env/bin"
    install = [tools / "pip", "install", "--quiet", "--no-compile"]

    run(*install, wheel)
    main_job("from-wheel")

    run(tools / "pip", "uninstall", "--yes", "clfcert")
    run(*install, f"git+{ROOT.resolve().as_uri()}")
    main_job("from-git")
