"""The published loop, as a baseline. docs/benchmarks.md lists our choices where the paper is silent."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..results import Results
    from ..search.plant import Plant

__all__ = ["search_as_printed"]


def search_as_printed(plant: "Plant", results: "Results", seed: int) -> None:
    """Offer `results` a certificate with a quadratic V, or raise NotFound."""
    from .loop import search  # z3's child process imports this package too, and needs no numerics.

    search(plant, results, seed)
