"""Each user of the checker's functions and kinds of goal has a table, and none may fall behind."""

import pytest
from flint import arb

from clfcert.making.goals import GOALS
from clfcert.making.sampled.goals import SEARCHES
from clfcert.numeric.dynamics import IN_FLOATS
from clfcert.using.export.filling import IN_C
from clfcert.using.goals import GOALS as IN_USE
from clfcheck.core.functions import FUNCTIONS
from clfcheck.core.kinds import KINDS


@pytest.mark.parametrize("table", [IN_FLOATS, IN_C])
def test_every_table_lists_the_functions_of_the_core(table):
    assert table.keys() == FUNCTIONS.keys()


def test_every_table_lists_the_kinds_of_the_core():
    assert GOALS.keys() == SEARCHES.keys() == IN_USE.keys() == KINDS.keys()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_floats_agree_with_the_core(name):
    variable, atom = IN_FLOATS[name]
    assert atom(variable(0.7)) == pytest.approx(float(FUNCTIONS[name].enclosure(arb(0.7))), rel=1e-14)
