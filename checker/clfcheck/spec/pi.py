"""pi in a spec. A certificate holds rationals only, so a bound is rounded to its safe side.

Safe means that what is proved of the rounded problem holds of the written one: the domain, the inputs'
ranges, the target and the deadline shrink; the initial set, the ranges of the unknowns and the sensor errors
grow. Nothing else has a safe side, so it is refused.
"""

import re

from flint import fmpq

from ..core.errors import PastLimit, Place, Unreadable
from ..core.expression import TOKEN, parse
from ..core.limits import Budget
from .advice import reworded
from .mistakes import Mistakes
from .outline import declared_names, expressions, replace_at, subtable, unknown_parameters, varying_names
from .pi_numbers import PiArithmetic, PiNumber
from .source import BROKEN, Array, Table, Text

MENTION = re.compile("[pP][iI]|π")
QUARTER_TURNS = (("sin", "cos"), ("cos", "-sin"), ("-sin", "-cos"), ("-cos", "sin"))


def round_pi(document: Table, mistakes: Mistakes) -> list[str]:
    """Take pi out of the document, and return a note for each number that was rounded."""
    if not any(MENTION.search(text) for _, _, text in expressions(document)):
        return []
    rounder = _Rounder(document, mistakes)
    rounder.read_parameters()
    # The advice for a centre quotes the bounds, so it is worded before they are rounded.
    for place, owner, text in sorted(expressions(document), key=lambda found: "center" not in found[0]):
        if place[0] != "parameters" and (mention := rounder.first_mention(text)):
            replace_at(owner, place, rounder.replacement(text, mention, place, owner))
    return rounder.notes


def _rounds_upward(place: Place, owner: Table | Array) -> bool | None:
    is_pair = isinstance(owner, Array) and len(owner) == 2
    match place:
        case ("domain" | "inputs", _, int(end)) | ("goal", "target", _, int(end)) if is_pair:
            return end == 0
        case ("parameters" | "disturbances", _, int(end)) | ("goal", "initial", _, int(end)) if is_pair:
            return end == 1
        case ("controller", "sensor_error", _):
            return True
        case ("goal", "within"):
            return False
        case ("goal", "target" | "initial" as region, "radius"):
            return region == "initial"
    return None


class _Rounder:
    def __init__(self, document: Table, mistakes: Mistakes) -> None:
        self.document, self.mistakes = document, mistakes
        self.arithmetic = PiArithmetic(Budget())
        self.notes: list[str] = []
        self.declared = declared_names(document)
        taken = {name.casefold() for name in self.declared}  # The user's own pi is a plain name.
        self.irrational = {name for name in ("pi", "Pi", "PI", "π") if name.casefold() not in taken}
        self.values = dict.fromkeys(self.irrational, self.arithmetic.pi)

    def first_mention(self, text: Text) -> re.Match[str] | None:
        return next((token for token in TOKEN.finditer(text) if token[0] in self.irrational), None)

    def evaluate(self, text: Text) -> PiNumber:
        return self.arithmetic.evaluate(parse(text), self.values)

    def read_parameters(self) -> None:
        """A parameter that holds pi leaves the document, and is remembered for the bounds that use it."""
        parameters = subtable(self.document, "parameters")
        others, unknown = varying_names(self.document), unknown_parameters(self.document)
        stand_in = PiNumber(self.arithmetic.one, self.arithmetic.one)  # After a fault: spares false reports.
        for name, text in list(parameters.items()):
            if name in unknown:  # It gets no value, so a bound that uses it is refused.
                parameters[name] = self.unknown_parameter(name, text)
                continue
            if not isinstance(text, Text):
                self.values[name] = stand_in
                continue
            has_pi = self.first_mention(text) is not None
            try:
                self.values[name] = self.evaluate(text)
            except Unreadable as error:
                self.values[name] = stand_in
                if has_pi or isinstance(error, PastLimit):  # The core reports the others.
                    parameters[name] = self.refuse(error, ("parameters", name), text)
                continue
            if (exact := self.values[name].multiple_of_pi_to(0)) is not None:
                parameters[name] = text.respelled(str(exact)) if has_pi else text
            elif name in others:
                parameters[name] = text.respelled("1")  # The core reports the name used twice.
            else:
                self.irrational.add(name)
                del parameters[name]

    def unknown_parameter(self, name: str, value: Text | Array) -> Text | Array:
        """The ends of a range are rounded. What is defined from one has no safe side."""
        if isinstance(value, Array):
            for index, end in enumerate(value):
                if isinstance(end, Text) and (mention := self.first_mention(end)):
                    value[index] = self.replacement(end, mention, ("parameters", name, index), value)
        elif mention := self.first_mention(value):
            return self.mistakes.add(
                self.no_safe_side(mention[0]), ("parameters", name), value, mention.start()
            )
        return value

    def refuse(self, error: Unreadable, place: Place, text: Text) -> Text:
        return self.mistakes.add_error(reworded(error, place, text, self.document), place, text)

    def replacement(self, text: Text, mention: re.Match[str], place: Place, owner: Table | Array) -> Text:
        is_expression = place[0] in ("modes", "dynamics", "input_constraints", "search")
        if is_expression:
            return self.mistakes.add(self.no_safe_side(mention[0]), place, text, mention.start())
        try:
            value = self.evaluate(text)
            if (exact := value.multiple_of_pi_to(0)) is not None:
                return text.respelled(str(exact))
            upward = _rounds_upward(place, owner)
            rounded = value.rounded(bool(upward))
        except Unreadable as error:
            return self.refuse(error, place, text)
        if place[:2] == ("goal", "center"):
            return self.mistakes.add(self.change_of_variable(str(place[-1]), text, value), place, text)
        if upward is None:
            return self.mistakes.add(self.no_safe_side(mention[0]), place, text, mention.start())
        label = ".".join(key for key in place if isinstance(key, str))
        is_lower_end = place[-1] == 0
        side = "outward" if upward != is_lower_end else "inward"
        self.notes.append(f"{label}: {text} is rounded {side} to {rounded}")
        return text.respelled(rounded)

    def no_safe_side(self, name: str) -> str:
        subject = f"{name[:40]} holds pi, which" if name in self.declared else name
        return (
            f"{subject} is no exact rational, and only a bound can be rounded safely. To prove the system "
            "with an approximation, put pi = 3.14159265358979 first in [parameters]"
        )

    def change_of_variable(self, state: str, text: Text, center: PiNumber) -> str:
        turns = center.multiple_of_pi_to(1)
        new, shift = f"{state}_offset", _as_multiple(turns) if turns else f"({text})"
        steps = [
            f"use the state {new}, where {state} = {new} + {shift}".replace("+ -", "- "),
            "its centre is 0",
        ]
        if turns is not None and (2 * turns).q == 1:
            sine, cosine = QUARTER_TURNS[int((2 * turns).p) % 4]
            steps.append(f"sin({state}) becomes {sine}({new}) and cos({state}) becomes {cosine}({new})")
        else:
            steps.append(
                f"substitute for {state} in the equations, with decimals for the constants that arise"
            )
        goal = subtable(self.document, "goal")
        for label, box in [("domain", self.document), ("target", goal), ("initial", goal)]:
            bounds = subtable(box, label).get(state)
            if isinstance(bounds, Array) and len(bounds) == 2:
                low, high = (self.shifted(bound, center, shift) for bound in bounds)
                steps.append(f"its {label} is [{low}, {high}]")
        return "a centre must be an exact rational, so " + "; ".join(steps)

    def shifted(self, bound: object, center: PiNumber, shift: str) -> str:
        try:
            value = self.arithmetic.subtract(
                self.evaluate(bound if isinstance(bound, Text) else BROKEN), center
            )
        except Unreadable:  # It is reported in its own place.
            return "..."
        if (exact := value.multiple_of_pi_to(0)) is not None:
            return str(exact)
        turns = value.multiple_of_pi_to(1)
        return _as_multiple(turns) if turns else f"{bound} - {shift}".replace("- -", "+ ")


def _as_multiple(turns: fmpq) -> str:
    factor = {1: "", -1: "-"}.get(int(turns.p), f"{turns.p}*")
    return f"{factor}pi" + (f"/{turns.q}" if turns.q != 1 else "")
