"""sympy and python-control objects, as the plain values of a spec."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from clfcheck.core.expression import NAME


def is_from(value: object, library: str, *classes: str) -> bool:
    """Like isinstance, but never imports the library: if it is not loaded, `value` cannot be from it."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, name) for name in classes))


def plain(value: Any) -> Any:
    """Replace sympy expressions by their text, and arrays by lists, at any depth."""
    if is_from(value, "sympy", "MatrixBase") or type(value).__module__.startswith("numpy"):
        return plain(value.tolist())
    if is_from(value, "sympy", "Basic"):
        return _expression_text(value)
    if isinstance(value, Mapping):
        named = {plain(key): plain(entry) for key, entry in value.items()}
        if len(named) < len(value):
            raise ValueError(f"a name appears twice among {', '.join(map(str, value))}")
        return named
    return [plain(entry) for entry in value] if isinstance(value, list | tuple) else value


def _expression_text(expression: Any) -> str:
    import sympy
    from sympy.printing.str import StrPrinter

    class Printer(StrPrinter):
        def _print_Float(self, number: Any) -> str:
            return repr(float(number))  # The default rounds to 15 digits.

    # Printed, each of these would be read as something else.
    if expression.has(sympy.E, sympy.I, sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
        raise ValueError(f"{expression} has a constant that is not rational; for a name, use Symbol('E')")
    for symbol in expression.free_symbols:
        if not NAME.fullmatch(str(symbol)):
            raise ValueError(f"the symbol {str(symbol)!r} needs a name made of letters, digits and _")
    return Printer().doprint(expression)


def mode_table(mode: Any, states: Sequence[str], inputs: Sequence[str]) -> Any:
    """One mode as a spec has it: an equation for each state, or the matrices A, B and b."""
    if is_from(mode, "control", "InputOutputSystem"):
        return _state_space_table(mode, states, inputs)
    mode = plain(mode)
    if not isinstance(mode, list):
        return mode
    sides = [side[0] if isinstance(side, list) and len(side) == 1 else side for side in mode]
    if any(isinstance(side, list) for side in sides):
        raise ValueError("give a matrix by its name, as {'A': A} or {'A': A, 'B': B, 'b': b}")
    if len(sides) != len(states):
        raise ValueError(
            f"a mode needs one right-hand side for each of {', '.join(states)}; found {len(sides)}"
        )
    return dict(zip(states, sides, strict=True))


def _state_space_table(system: Any, states: Sequence[str], inputs: Sequence[str]) -> dict[str, Any]:
    if not is_from(system, "control", "StateSpace"):
        raise TypeError(f"a python-control model must be a StateSpace, not a {type(system).__name__}")
    if not system.isctime():
        raise ValueError("the model is in discrete time; clfcert needs one in continuous time")
    table = {"A": system.A}
    signals = [("states", system.state_labels, states)]
    if inputs or system.B.any():
        table["B"] = system.B
        signals.append(("inputs", system.input_labels, inputs))
    for noun, labels, names in signals:
        is_reordered = any(
            label in names and label != name for label, name in zip(labels, names, strict=False)
        )
        if len(labels) != len(names) or is_reordered:
            raise ValueError(f"the model's {noun} are {list(labels)}, but the problem's are {list(names)}")
    return table
