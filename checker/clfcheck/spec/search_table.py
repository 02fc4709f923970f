"""The [search] table. The checker ignores it, so its faults must be found here."""

from collections.abc import Mapping

from flint import fmpq
from flint import fmpq_mpoly as Poly

from ..aids.gathering import Faults
from ..core.algebra import Polynomials, number
from ..core.document import array, mapping, table, text
from ..core.errors import at, fault
from ..core.limits import Budget
from .keywords import SEARCH_KEYS

DEGREES = (2, 4, 6)
METHODS = ("auto", "paper")
FLOORS = {"lambda": 1, "epsilon": 0, "dwell_time": 0}


def read_search(value: object, states: list[str], parameters: Mapping[str, fmpq]) -> None:
    """Raise the table's faults. Its degree is rewritten as one digit."""
    budget = Budget()
    algebra = Polynomials(len(states), budget)
    variables = dict(zip(states, algebra.ring.gens(), strict=True))
    with at("search"), Faults() as faults:
        search = mapping(value)
        with faults.at():
            table(search, (), SEARCH_KEYS)
        for key, entry in search.items():
            with faults.at(key):
                if key == "degree":
                    search[key] = str(number(entry, parameters, budget))
                    if search[key] not in map(str, DEGREES):
                        raise fault("the degree must be 2, 4 or 6")
                elif key == "method" and text(entry) not in METHODS:
                    raise fault('the method must be "auto" or "paper"')
                elif key in FLOORS and number(entry, parameters, budget) <= FLOORS[key]:
                    raise fault(f"{key} must be greater than {FLOORS[key]}")
                elif key == "phi" and algebra.read(entry, {**parameters, **variables}).is_zero():
                    raise fault("phi cannot be zero")
                elif key == "template":
                    _read_template(entry, algebra, variables)


def _read_template(value: object, algebra: Polynomials, variables: Mapping[str, Poly]) -> None:
    if not array(value):
        raise fault("a template needs at least one monomial")
    seen = set()
    with Faults() as faults:
        for index, entry in enumerate(array(value)):
            with faults.at(index):
                monomial = algebra.read(entry, variables)
                if monomial.coeffs() != [1]:
                    raise fault("expected a monomial, such as x^2*y; it is taken about the centre")
                if str(monomial) in seen:
                    raise fault("this monomial appears twice")
                seen.add(str(monomial))
