import pytest


def test_every_key(specs):
    table = "Degree = 4.0\ntemplate = [x^2, x*y]\nλ = 4*k\nepsilon = 1e-3\n"
    table += 'phi = k*x^2\nmethod = "Paper"\ndwell-time = 1'
    assert specs.load(f"{specs.text()}[Search]\n{table}").document["search"] == {
        "degree": "4",
        "template": ["x^2", "x*y"],
        "lambda": "4*k",
        "epsilon": "1e-3",
        "phi": "k*x^2",
        "method": "paper",
        "dwell_time": "1",
    }


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("degree = 3", "2, 4 or 6"),
        ("lambda = 1", "greater than 1"),
        ("epsilon = 0", "greater than 0"),
        ("dwell_time = -1", "greater than 0"),
        ("method = fast", '"auto" or "paper"'),
        ("phi = sin(x)", "must be a polynomial"),
        ("phi = u^2", "u varies"),
        ("phi = 0", "cannot be zero"),
        ("template = []", "at least one"),
        ("template = [2*x]", "expected a monomial"),
        ("template = [x*y, y*x]", "appears twice"),
        ("template = x", "expected a list"),
        ("lamda = 2", "did you mean 'lambda'?"),
    ],
)
def test_refusals(specs, line, message):
    refusal = specs.refusal_of(f"{specs.text()}[search]\n{line}")
    assert refusal.startswith("FILE:24:")
    assert message in refusal
