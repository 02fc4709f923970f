"""The product as users get it: installed outside the checkout."""

import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_installs_from_a_wheel_and_from_git(may_install, tmp_path):
    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=500)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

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
    venv.create(tmp_path / "env", with_pip=True)
    tools = tmp_path / "env/bin"
    install = [tools / "pip", "install", "--quiet", "--no-compile"]

    run(*install, "python-flint", "typer")
    run(*install, "--no-deps", wheel)
    assert "numpy" not in run(tools / "pip", "list")
    verdicts = run(tools / "clfcheck", ROOT / "certs", "--json")
    assert verdicts.count('"verdict": "valid"') == len(list((ROOT / "certs").glob("*.json"))) >= 22

    run(*install, wheel)
    main_job("from-wheel")

    run(tools / "pip", "uninstall", "--yes", "clfcert")
    run(*install, f"git+{ROOT.resolve().as_uri()}")
    main_job("from-git")
