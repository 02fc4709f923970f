"""The limits that apply to specs alone. Those on problems in general are in the core."""

from ..core.errors import Fault, PastLimit

SPEC_LIMITS = {
    "file size": 8_000_000,  # bytes
    "entries": 500_000,  # keys and list items
    "nesting": 10,  # lists and tables within each other; a matrix in a mode has 4
}


def require_in_spec(limit: str, amount: int) -> None:
    if amount > SPEC_LIMITS[limit]:
        raise PastLimit(Fault(f"past the limit on {limit}: a spec may have at most {SPEC_LIMITS[limit]:,}"))
