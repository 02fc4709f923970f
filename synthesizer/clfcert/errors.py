"""What the library raises."""


class SynthesisError(Exception):
    """No certificate was found. The message gives the likely cause and what to try."""


class Impossible(SynthesisError):
    """No certificate can exist, for the reason given."""

    def __str__(self) -> str:
        return f"impossible, because {super().__str__()}"


class NotFound(SynthesisError):
    """The search ended without a certificate, though one may exist."""

    def __str__(self) -> str:
        return f"not found: {super().__str__()}"
