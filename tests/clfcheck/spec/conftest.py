import pytest

from clfcheck.core.errors import Unreadable
from clfcheck.core.limits import Budget
from clfcheck.spec import read_spec

CLEAN = """\
name = "plant"
states = ["x", "y"]

[parameters]
k = 0.5

[inputs]
u = [-1, 1]

[dynamics]
x = "y"
y = "-k*x^2 + u"

[domain]
x = [-2, 2]
y = [-3, 3]

[goal]
kind = "region"
center = { x = 0.25 }
target = { radius = 0.1 }
initial = { radius = 1 }
"""


class Specs:
    """Reads a small clean spec, after edits given as pairs of old and new text."""

    def __init__(self, path):
        self.path, self.notes = path, []

    def text(self, *edits):
        text = CLEAN
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return text

    def load(self, content, **overrides):
        self.path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_spec(self.path, overrides, notify=self.notes.append)

    def read(self, *edits, **overrides):
        return self.load(self.text(*edits), **overrides)

    def refusal_of(self, content, **overrides):
        with pytest.raises(Unreadable) as caught:
            self.load(content, **overrides)
        return str(caught.value).replace(str(self.path), "FILE")

    def refusal(self, *edits, **overrides):
        return self.refusal_of(self.text(*edits), **overrides)

    @staticmethod
    def meaning(problem):
        """All that a proof is about, however it was spelled."""
        fields = {mode: list(map(str, problem.open_field(mode, Budget())[0])) for mode in problem.modes}
        sets = problem.domain, problem.center, problem.target, problem.initial
        return problem.states, problem.inputs, list(map(str, problem.input_constraints)), fields, sets


@pytest.fixture
def specs(tmp_path):
    return Specs(tmp_path / "plant.toml")
