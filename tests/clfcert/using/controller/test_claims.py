import pytest

import clfcheck
from tests.clfcert.claims import CLAIMS, GIVEN


@pytest.mark.parametrize("name", [name for name in CLAIMS if not (GIVEN / f"{name}.json").exists()])
def test_the_claims_that_the_controller_tests_rest_on_are_true(name):
    report = clfcheck.check(CLAIMS[name], time_limit=60)
    assert report, report.text
