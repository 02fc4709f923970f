import pytest

EQUATIONS = 'x = "y"\ny = "-k*x^2 + u"'


@pytest.mark.parametrize(
    ("matrices", "x", "y"),
    [
        ("A = [[0, 1], [-2, -3]]", "y", "-2*x - 3*y"),
        ("a = [[0.0, -0], [-1, 10]]", "0", "-x + 10*y"),
        ("A = [[0, 1], [0, 0]]\nB = [[0], [2]]\nb = [1, -1]", "y + 1", "2*u - 1"),
        ("A = [[0, 1], [0, 0]]\nB = [0, 2]\nb = [[k], [-k]]", "y + k", "2*u - k"),
        ('A = [["1 - k", -1/k], [-k^2, "-1 + k"]]', "(1 - k)*x - y/k", "-k^2*x + (k - 1)*y"),
        ('A = [["-u", 0], [0, --1]]\nb = [1e-3, 0]', "0.001 - u*x", "y"),
    ],
)
def test_matrices_mean_their_equations(specs, matrices, x, y):
    written_out = specs.read(EQUATIONS, f'x = "{x}"\ny = "{y}"')
    assert specs.meaning(specs.read(EQUATIONS, matrices)) == specs.meaning(written_out)


def test_the_columns_of_B_follow_the_inputs(specs):
    problem = specs.read(
        "u = [", "w = [0, 1]\nu = [", EQUATIONS, "A = [[0, 0], [0, 0]]\nB = [[1, 2], [3, 0]]"
    )
    assert problem.document["dynamics"] == {"x": "w + 2*u", "y": "3*w"}


@pytest.mark.parametrize("mode", ['A = "b"\nb = "-A + 1"', "A = [[0, 1], [-1, 0]]\nb = [0, 1]"])
def test_states_named_like_the_matrices(specs, mode):
    rest = "[domain]\nA = [-1, 1]\nb = [-1, 1]\n[goal]\nkind = asymptotic"
    problem = specs.load(f"states = [A, b]\n[dynamics]\n{mode}\n{rest}")
    assert problem.document["dynamics"] == {"A": "b", "b": "-A + 1"}


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ("A = [[0, 1]]", "A needs one row in brackets for each state, 2 in all"),
        ("A = [0, 1, 2, 3]", "A needs one row in brackets"),
        ("A = [[0, 1], [2]]", "one entry for each state, 2 in all; found 1"),
        ("A = [0 1; -2 -3]", "[[0, 1], [2, 3]] for rows"),
        ("A = [[0, 1], [2, 3]]\nB = [[1, 2], [3, 4]]", "one entry for each input"),
        ("A = [[0, 1], [2, 3]]\nb = [0, 1]", "name it B if it multiplies the input"),
        ("A = [[0, 1], [2, 3]]\nx = 1", "either equations or the matrices"),
        ("A = [[0, 1], [2, 3]]\na = [[0, 1], [2, 3]]", "A appears twice"),
        ("B = [0, 1]", "A is missing"),
        ('A = [["1) + (2", 1], [2, 3]]', "expected an operator, found ')'"),
        ("A = [[0, 1],\n     [2, -w]]", "FILE:12:11: dynamics.y: unknown name 'w'"),
    ],
)
def test_refusals(specs, matrices, message):
    assert message in specs.refusal(EQUATIONS, matrices)


def test_B_needs_inputs(specs):
    assert "a constant term is b" in specs.refusal(
        "u = [-1, 1]", "", EQUATIONS, "A = [[0, 1], [2, 3]]\nB = [0, 1]"
    )
