import json

import pytest

from clfcheck import check
from tests.clfcert.cli.commands import CLAIMS, contents, run
from tests.clfcheck.engines.claims import asymptotic


def test_a_proof_is_attached_to_the_same_claim(tmp_path):
    text = (CLAIMS / "linear-modes.json").read_text()
    (tmp_path / "claim.json").write_bytes(text.encode("utf-16"))
    assert run(tmp_path, "prove", "claim.json", "-o", "out.json").returncode == 0
    assert check(tmp_path / "out.json", engine="proof")
    assert json.loads((tmp_path / "out.json").read_bytes())["claim"] == json.loads(text)["claim"]


def test_a_set_is_proved_defined_without_the_level(tmp_path):
    document = asymptotic({"x": "-x"}, reach="4") | {"format": "clfcert/2"}
    document["problem"]["parameters"] = {"c": "sqrt(2)/pi"}
    document["problem"]["goal"]["avoid"] = [{"where": ["x >= 4*c"]}]
    (tmp_path / "claim.json").write_text(json.dumps(document))
    assert run(tmp_path, "prove", "claim.json", "-o", "out.json").returncode == 0
    assert check(tmp_path / "out.json", engine="proof")


def test_a_false_claim_gets_the_checkers_counterexample(tmp_path):
    claim = CLAIMS / "linear-modes-pokes-out.json"
    result = run(tmp_path, "prove", claim, "-o", "out.json")
    assert (result.returncode, contents(tmp_path)) == (1, {})
    point = next(finding.counterexample for finding in check(claim).findings if finding.counterexample).point
    assert "contained" in result.stderr
    assert all(f"{state} = " in result.stderr for state in point)


@pytest.mark.parametrize(
    ("claim", "output", "message"),
    [
        (CLAIMS / "key-twice.json", "out.json", "appears twice"),
        ("absent.json", "out.json", "absent.json: cannot be read: No such file"),
        (CLAIMS / "sine.json", "absent/out.json", "absent/out.json: No such file"),
    ],
)
def test_bad_input(tmp_path, claim, output, message):
    result = run(tmp_path, "prove", claim, "-o", output)
    assert (result.returncode, contents(tmp_path)) == (2, {})
    assert message in result.stderr
