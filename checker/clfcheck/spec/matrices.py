"""Modes given as matrices, dx/dt = A x + B u + b, written out as one equation for each state."""

from typing import Any

from ..core.errors import Place, Unreadable
from ..core.expression import NAME, parse
from .mistakes import Mistakes
from .outline import mode_tables, state_names, subtable
from .source import BROKEN, Array, Table, Text, Value, joined

MATRIX_KEYS = {"A": "A", "a": "A", "B": "B", "b": "b"}
Matrix = list[list[Text]]


def expand_matrices(document: Table, mistakes: Mistakes) -> None:
    states, inputs = state_names(document), list(subtable(document, "inputs"))
    for place, owner, key in mode_tables(document):
        # An equation is never a list, so a state may be named A or b.
        if any(name in MATRIX_KEYS and isinstance(value, Array) for name, value in owner[key].items()):
            owner[key] = _Mode(states, inputs, place, mistakes).equations(owner[key]) if states else BROKEN
        elif any(
            name in MATRIX_KEYS and name not in states and v is BROKEN for name, v in owner[key].items()
        ):
            owner[key] = BROKEN


class _Mode:
    def __init__(self, states: list[Text], inputs: list[Text], place: Place, mistakes: Mistakes) -> None:
        self.states, self.inputs, self.place, self.mistakes = states, inputs, place, mistakes
        self.is_sound = True

    def refuse(self, message: str, keys: Place, value: Value) -> None:
        self.is_sound = False
        self.mistakes.add(message, (*self.place, *keys), value)

    def equations(self, mode: Table) -> Value:
        matrices = self.matrices(mode)
        if not self.is_sound:
            return BROKEN
        columns = {"A": self.states, "B": self.inputs, "b": [Text("")]}
        equations = Table(mode.start)
        for row, state in enumerate(self.states):
            terms = [
                (entry, name)
                for key in filter(matrices.__contains__, columns)
                for entry, name in zip(matrices[key][row], columns[key], strict=True)
            ]
            equations[state] = _sum(terms)
        return equations

    def matrices(self, mode: Table) -> dict[str, Matrix]:
        matrices: dict[str, Matrix] = {}
        for key, value in mode.items():
            if value is BROKEN:
                self.is_sound = False
            elif key in MATRIX_KEYS and not isinstance(value, Array) and key not in self.states:
                self.refuse(f"{key} must be a list, with one entry for each state", (key,), value)
            elif key not in MATRIX_KEYS or not isinstance(value, Array):
                self.refuse("a mode has either equations or the matrices A, B and b, not both", (key,), key)
            elif MATRIX_KEYS[key] in matrices:
                self.refuse("the matrix A appears twice", (key,), key)
            elif key == "B" and not self.inputs:
                self.refuse("B multiplies the inputs, and there are none: a constant term is b", (key,), key)
            else:
                matrices[MATRIX_KEYS[key]] = self.matrix(key, value)
        if self.is_sound and "A" not in matrices:
            self.refuse("the matrix A is missing", (), mode)
        if self.is_sound and self.inputs and matrices.keys() == {"A", "b"} and not self.use_inputs(matrices):
            # Textbooks write the single input's column as b.
            advice = "name it B if it multiplies the input, or add a B of zeros if it is a constant term"
            self.refuse(f"b without B is ambiguous when there are inputs: {advice}", ("b",), mode["b"])
        return matrices

    def use_inputs(self, matrices: dict[str, Matrix]) -> bool:
        entries = " ".join(entry for matrix in matrices.values() for row in matrix for entry in row)
        return not set(NAME.findall(entries)).isdisjoint(self.inputs)

    def matrix(self, key: Text, value: Array) -> Matrix:
        height = len(self.states)
        width, column = {"A": (height, "state"), "B": (len(self.inputs), "input"), "b": (1, "")}[
            MATRIX_KEYS[key]
        ]
        rows: list[Any] = value
        if all(isinstance(entry, Text) for entry in value) and 1 in (height, width):  # A vector.
            rows = [Array([entry], entry.start) for entry in value] if width == 1 else [value]
        if len(rows) != height or not all(isinstance(row, Array) for row in rows):
            shape = "entry" if width == 1 else "row in brackets"
            self.refuse(f"{key} needs one {shape} for each state, {height} in all", (key,), value)
            return []
        for i, row in enumerate(rows):
            if len(row) != width:
                wanted = f"one entry for each {column}, {width} in all" if column else "one entry"
                self.refuse(f"a row of {key} needs {wanted}; found {len(row)}", (key, i), row)
            for j, entry in enumerate(row):
                self.entry(entry, (key, i, j))
        return [list(row) for row in rows]

    def entry(self, value: Value, keys: Place) -> None:
        """Each entry must be whole in itself, or it could change the meaning of the terms around it."""
        if not isinstance(value, Text) or value is BROKEN:
            self.refuse("expected a number or an expression", keys, value)
        elif not _is_decimal(value.removeprefix("-")):
            try:
                parse(value)
            except Unreadable as error:
                self.is_sound = False
                self.mistakes.add_error(error, (*self.place, *keys), value)


def _is_decimal(text: str) -> bool:
    return text.isascii() and text.replace(".", "", 1).isdigit()


def _sum(terms: list[tuple[Text, Text]]) -> Text:
    """The sum of entry*name, as a person would write it."""
    parts: list[tuple[str, Text, int]] = []
    for entry, name in terms:
        size = entry.removeprefix("-")
        if _is_decimal(size) and not size.strip("0."):
            continue
        is_simple = _is_decimal(size) or NAME.fullmatch(size)
        is_negative = bool(is_simple) and size != entry
        sign = (" - " if is_negative else " + ") if parts else "-" * is_negative
        if size == "1" and name:
            term = sign + name
        else:
            term = sign + (size if is_simple else f"({entry})") + (f"*{name}" if name else "")
        parts.append((term, entry, is_negative - len(sign) - (not is_simple)))
    return joined(parts, terms[0][0]) if parts else terms[0][0].respelled("0")
