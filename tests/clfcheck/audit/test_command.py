"""The check command, as a user runs it."""

import json
import os
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import typer
from typer.testing import CliRunner

from clfcheck import Verdict, check
from clfcheck.audit import running
from clfcheck.audit.specs import Specs
from clfcheck.cli import check_command
from clfcheck.deciding import Engine
from clfcheck.terminal import printable
from tests.clfcheck.engines.claims import CLAIMS, ROOT, given, region

VALID, INVALID, UNREADABLE = (CLAIMS / f"{name}.json" for name in ("tight-basin", "indefinite", "key-twice"))
NAMES = ("01-linear-2d", "03-boost-converter")
FORGED = "a\nforged.json: valid\r\x1b[2K\u2028\u202e\x85\x00\ud800\uffff"

app = typer.Typer()
app.command()(check_command)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def verdicts(result):
    lines = map(json.loads, result.stdout.splitlines())
    return [(os.path.basename(line["path"]), line["verdict"], line["failed"]) for line in lines]


@pytest.fixture
def project(tmp_path):
    for folder, suffix in (("specs", "toml"), ("certs", "json")):
        (tmp_path / folder).mkdir()
        for name in NAMES:
            shutil.copy(ROOT / folder / f"{name}.{suffix}", tmp_path / folder)
    return tmp_path


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ([VALID], 0),
        ([VALID, UNREADABLE, INVALID], 1),
        ([VALID, UNREADABLE, "--engine", "proof"], 2),
        ([VALID, "--engine", "proof"], 3),
        ([VALID, "--engine", "guess"], 2),
        ([VALID, "--time-limit", "0"], 2),
        ([VALID, "--time-limit", "nan"], 2),
        ([VALID, "--time-limit", "inf"], 0),
        ([VALID, "--jobs", "0"], 2),
    ],
)
def test_the_exit_code_is_the_lowest_that_is_not_zero(arguments, code):
    assert run(*arguments).exit_code == code


def test_one_bad_file_does_not_stop_the_rest_and_the_summary_counts_all():
    result = run(UNREADABLE, "missing.json", INVALID, VALID)
    assert result.stdout.splitlines()[-1] == "4 files: 1 valid, 1 invalid, 2 unreadable"


def test_a_fault_in_the_checker_is_unknown_and_does_not_stop_the_rest(monkeypatch):
    monkeypatch.setattr(running, "check_bytes", lambda *_: 1 / 0)
    result = run(VALID, INVALID, "--json")
    assert [verdict for _, verdict, _ in verdicts(result)] == ["unknown", "unknown"]


def test_a_step_that_ignores_the_clock_is_interrupted(monkeypatch):
    def endless(*_):
        while True:
            pass

    monkeypatch.setattr(running, "check_bytes", endless)
    monkeypatch.setattr(running, "ALARM_GRACE", 0)
    result = run(VALID, "--time-limit", "0.01")
    assert (result.exit_code, "the time limit passed" in result.stdout) == (3, True)


def test_folders_are_searched_in_order_and_may_not_be_empty(tmp_path):
    (tmp_path / ".hidden").mkdir()
    shutil.copy(INVALID, tmp_path / ".hidden")
    assert (run(tmp_path).exit_code, "holds no certificates" in run(tmp_path).stdout) == (2, True)
    (tmp_path / "inner").mkdir()
    for name in ("inner/a.json", "c.JSON", "b.json", "notes.txt"):
        shutil.copy(VALID, tmp_path / name)
    assert [name for name, _, _ in verdicts(run(tmp_path, "--json"))] == ["b.json", "c.JSON", "a.json"]


def test_a_huge_file_is_refused_by_the_name_of_the_limit(tmp_path):
    with open(tmp_path / "huge.json", "wb") as file:
        file.truncate(10**9)
    result = run(tmp_path)
    assert (result.exit_code, "limit on file size" in result.stdout) == (2, True)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe.json")
    assert "not a regular file" in run(tmp_path).stdout


@pytest.mark.parametrize("content", [b"", b"[]", b"{", b"\xff\xfe\x00", b'states = ["x"]', b'{"a":' * 10**5])
def test_a_file_that_is_no_certificate_is_unreadable(tmp_path, project, content):
    (tmp_path / "bad.json").write_bytes(content)
    for options in ([], ["--spec", project / "specs"]):
        assert verdicts(run(tmp_path / "bad.json", "--json", *options))[0] == ("bad.json", "unreadable", [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_other_encodings_are_read(tmp_path, encoding):
    (tmp_path / "a.json").write_text(VALID.read_text().replace("cubic-scalar", "café"), encoding=encoding)
    assert json.loads(run(tmp_path, "--json").stdout)["name"] == "café"


def test_json_gives_the_counterexample():
    line = json.loads(run(CLAIMS / "linear-modes-pokes-out.json", "--json").stdout)
    (finding,) = (finding for finding in line["findings"] if finding["status"] == "false")
    assert (line["verdict"], line["failed"], line["obligations"]["phi"]) == (
        "invalid",
        ["contained"],
        "holds",
    )
    assert set(finding["counterexample"]["point"]) == {"x", "y"}


def test_junit_counts_an_unknown_as_an_error(tmp_path):
    files = ROOT / "certs" / f"{NAMES[0]}.json", CLAIMS / "alpha-misses-a-state.json", UNREADABLE, VALID
    run(*files, "--engine", "proof", "--junit", tmp_path / "out" / "report.xml")
    (suite,) = ElementTree.parse(tmp_path / "out" / "report.xml").getroot()
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["4", "1", "2"]
    assert [case[0].tag for case in suite] == ["system-out", "failure", "error", "error"]


def test_junit_never_overwrites_a_certificate_and_reports_a_bad_path(tmp_path):
    shutil.copy(VALID, tmp_path / "a.json")
    assert run("--junit", tmp_path / "a.json", VALID).exit_code == 2
    assert (tmp_path / "a.json").read_bytes() == VALID.read_bytes()
    assert run(VALID, "--junit", tmp_path).exit_code == 2


def test_control_characters_forge_no_line(tmp_path):
    named, keyed, moded = given("tight-basin"), given("tight-basin"), given("linear-modes")
    named["problem"] |= {"name": FORGED, "description": FORGED}
    keyed["claim"][FORGED] = "1"
    moded["problem"]["modes"][FORGED] = {"x": FORGED}
    for name, document in (("x\nforged.json: valid\n.json", named), ("b.json", keyed), ("c.json", moded)):
        (tmp_path / name).write_text(json.dumps(document))
    text = run(tmp_path, "--junit", tmp_path / "report.xml").stdout
    objects = [json.loads(line) for line in run(tmp_path, "--json").stdout.splitlines()]
    root = ElementTree.parse(tmp_path / "report.xml").getroot()
    shown = [text, "".join(root.itertext()), *(case.get("name") for case in root[0])]
    shown += [value for line in objects for value in (line["path"], line["name"], *line["message"])]
    assert len(objects) == len(root[0]) == 3
    for line in "\n".join(shown).split("\n"):
        assert line.isprintable() and not line.strip().startswith("forged")


def test_printable_keeps_ordinary_text():
    assert printable("θ² ≤ 1, café") == "θ² ≤ 1, café"
    assert printable("a\n\u202eb") == "a\\n\\u202eb"


def test_a_folder_of_specs_is_matched_by_file_name_or_by_problem_name(project):
    (project / "certs" / f"{NAMES[1]}.json").rename(project / "certs" / "renamed.json")
    assert run(project / "certs", "--spec", project / "specs").exit_code == 0


def test_a_spec_without_a_certificate_fails_and_so_does_the_reverse(project):
    (project / "certs" / f"{NAMES[1]}.json").unlink()
    result = run(project / "certs", VALID, "--spec", project / "specs", "--json")
    assert verdicts(result)[1:] == [
        (VALID.name, "invalid", ["spec"]),
        (f"{NAMES[1]}.toml", "invalid", ["spec"]),
    ]


def test_a_certificate_of_another_problem_fails(project):
    spec = project / "specs" / f"{NAMES[1]}.toml"
    spec.write_text(spec.read_text().replace("0.3558", "0.3559"))
    result = run(project / "certs", "--spec", project / "specs")
    assert result.exit_code == 1
    assert "i' in mode q1: the spec has 0.0167*i + 0.3559, the certificate has" in result.stdout


def test_an_unreadable_spec_or_an_empty_folder_of_specs_never_passes(project, tmp_path_factory):
    (project / "specs" / f"{NAMES[0]}.toml").write_text("states = [")
    assert run(project / "certs", "--spec", project / "specs").exit_code == 2
    assert run(project / "certs", "--spec", project / "missing.toml").exit_code == 2
    assert run(project / "certs", "--spec", tmp_path_factory.mktemp("empty")).exit_code == 2
    assert check(VALID, spec=project / "missing.toml").verdict is Verdict.UNREADABLE


def test_jobs_give_the_same_results_in_the_same_order(project):
    arguments = INVALID, project / "certs", UNREADABLE, "--spec", project / "specs", "--json"
    assert verdicts(run(*arguments, "--jobs", "2")) == verdicts(run(*arguments))


def test_the_api_takes_documents_and_refuses_bad_arguments():
    report = check(given("tight-basin"))
    assert report and report.certificate.problem.states == ("x",)
    assert not check({"format": {1}})
    with pytest.raises(ValueError, match="engine must be one of"):
        check(VALID, engine="guess")


def test_replay_needs_only_flint_and_typer():
    script = (
        "import sys\n"
        "for name in 'z3 numpy scipy sympy mpmath cvxopt dask distributed clfcert'.split():\n"
        "    sys.modules[name] = None\n"
        "from clfcheck.cli import main\n"
        "main()"
    )
    command = [sys.executable, "-c", script, ROOT / "certs" / f"{NAMES[0]}.json"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.skipif(os.name != "posix", reason="links need privileges elsewhere")
def test_an_audit_follows_linked_folders_once(project):
    (project / "elsewhere").mkdir()
    shutil.copy(ROOT / "specs" / "buck.toml", project / "elsewhere")
    (project / "specs" / "more").symlink_to(project / "elsewhere")
    (project / "certs" / "loop").symlink_to(project / "certs")
    result = run(project / "certs", "--spec", project / "specs", "--json")
    expected = [*((f"{name}.json", "valid", []) for name in NAMES), ("buck.toml", "invalid", ["spec"])]
    assert (result.exit_code, verdicts(result)) == (1, expected)


def test_the_stated_period_is_never_rounded_up():
    document = region("x")
    document["claim"] |= {"dwell_time": "1/1000", "period": "1/1500", "overshoot_level": "2"}
    document["claim"]["actions"][0] |= {"epsilon": "1", "lambda1": "16", "lambda2": "0"}
    assert "any period up to 0.0006666." in check(document, engine="interval").text


def test_every_spec_that_is_given_counts_and_a_valid_verdict_names_its_own(project):
    first, second = specs = [project / "specs" / f"{name}.toml" for name in NAMES]
    certificate = project / "certs" / f"{NAMES[0]}.json"
    for one, other in (specs, specs[::-1]):
        assert run(certificate, "--spec", one, "--spec", other).exit_code == 1
        both = run(project / "certs", "--spec", one, "--spec", other, "--json")
        assert both.exit_code == 0
        assert [json.loads(line)["spec"] for line in both.stdout.splitlines()] == [str(first), str(second)]
    assert run(certificate, "--spec", project / "absent.toml", "--spec", first).exit_code == 2
    twice = run(certificate, "--spec", first, "--spec", first)
    assert twice.exit_code == 0 and twice.stdout.endswith(f"The problem is that of {first}.\n")
    assert json.loads(run(certificate, "--json").stdout)["spec"] is None
    assert check(certificate, spec=first).text + "\n" == twice.stdout
    assert "is that of" not in check(certificate, spec=second).text + check(certificate).text


def test_an_audit_notes_each_pairing_in_the_specs_that_it_is_given(project):
    specs = Specs([str(project / "specs")])
    reports = list(running.audit([str(project / "certs")], specs, Engine.AUTO, 60, 1, None))
    assert all(reports)
    assert [specs.compared[r.path] for r in reports] == [str(project / "specs" / f"{n}.toml") for n in NAMES]


@pytest.mark.parametrize("folder", ["certs", "specs"])
@pytest.mark.parametrize("target", ["gone", "more"])
def test_a_link_that_leads_nowhere_fails_the_audit(project, folder, target):
    (project / folder / "more").symlink_to(target)
    result = run(project / "certs", "--spec", project / "specs")
    assert result.exit_code == 2
    assert f"this is a link to '{target}'" in result.stdout and "2 valid, 1 unreadable" in result.stdout


def test_the_hook_for_specs_runs_whatever_a_commit_changes():
    hook = (ROOT / ".pre-commit-hooks.yaml").read_text().partition("id: clfcheck-specs")[2]
    assert "\n  always_run: true" in hook and "\n  pass_filenames: false" in hook


def test_rounded_sets_leave_the_statement_true():
    text = check(ROOT / "tests/cases/rounded-words.json").text
    assert "initial set: 999.33334 <= x <= 1000.6666." in text and "V < 2/3." in text
    assert "target: 1000.00033333 <= x <= 1000.00066667." in text


def test_radii_are_rounded_to_their_safe_sides_about_an_exact_centre():
    document = json.loads((ROOT / "tests/cases/rounded-words.json").read_text())
    sets = {"center": {"x": "1000+1/3000"}, "initial": {"radius": "2/3"}, "target": {"radius": "1/3"}}
    document["problem"]["goal"] |= sets
    text = check(document).text
    assert "within 0.666666 of x = 3000001/3000" in text and "within 0.333334 of" in text
