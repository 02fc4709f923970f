import tomllib

import pytest

import clfcheck
from clfcert.errors import SynthesisError
from clfcert.making.synthesis import prove
from clfcert.options import Options
from clfcheck.core.certificate import read_certificate
from clfcheck.core.document import load_json
from clfcheck.core.limits import Budget
from tests.clfcert.problems import ROOT

CLAIMS = ROOT / "tests/cases/claims"
EXPECTED = tomllib.loads((CLAIMS / "expected.toml").read_text())


def named(verdict):
    return [name for name, case in EXPECTED.items() if case["verdict"] == verdict]


def claim(name):
    return read_certificate(load_json((CLAIMS / f"{name}.json").read_text()), Budget())


@pytest.mark.parametrize("name", named("valid"))
def test_true_claims_get_a_proof_and_stay_as_they_are(name):
    document = prove(claim(name), Options())
    assert clfcheck.check(document, engine="proof").verdict == "valid"
    assert document["claim"] == claim(name).document["claim"]


@pytest.mark.parametrize("name", named("invalid"))
def test_false_claims_get_none(name):
    with pytest.raises(SynthesisError, match=r"claim is false|no proof of"):
        prove(claim(name), Options())
