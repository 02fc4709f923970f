"""The checker of clfcert certificates."""

from .checking import check
from .report import Report, Status, Verdict

__all__ = ["Report", "Status", "Verdict", "check"]
