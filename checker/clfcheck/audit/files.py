"""The files that paths on a command line stand for."""

import os
from collections.abc import Iterator

from ..core.errors import fault


def files_of(path: str, suffix: str, kind: str) -> list[str]:
    """The file itself, or those in the folder and below it, hidden ones aside. A folder may not be empty."""
    if not os.path.isdir(path):
        return [path]
    found = list(_walk(path, suffix))
    if not found:
        raise fault(f"this folder holds no {kind} (*{suffix})")
    return found


def _walk(folder: str, suffix: str) -> Iterator[str]:
    def refuse(error: OSError) -> None:  # Passing over a folder would let an audit miss what is in it.
        raise fault(f"{error.filename} cannot be read: {error.strerror}")

    seen: set[str] = set()  # Links are followed for the same reason, and may form a loop.
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if os.path.realpath(parent) in seen:
            folders.clear()
            continue
        seen.add(os.path.realpath(parent))
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            path = os.path.join(parent, name)  # A dangling link may have led to a folder.
            if not name.startswith(".") and (name.lower().endswith(suffix) or not os.path.exists(path)):
                yield path
