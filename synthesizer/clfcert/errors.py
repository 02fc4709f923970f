"""What the library raises."""


class SynthesisError(Exception):
    """No certificate was found. The message gives the likely cause and what to try."""


class Impossible(SynthesisError):
    """No certificate can exist, for the reason given."""


class NotFound(SynthesisError):
    """The search ended without a certificate, though one may exist."""
