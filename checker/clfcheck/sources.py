"""From a file, or a document in memory, to a certificate's JSON."""

import json
import os
from typing import Any

from .core.document import load_json
from .core.errors import fault
from .core.limits import require

Path = str | os.PathLike[str]


def require_regular(path: Path) -> None:
    """A pipe or a device could keep the checker waiting for ever."""
    if os.path.islink(path) and not os.path.exists(path):
        raise fault(f"this is a link to {os.readlink(path)!r}, which cannot be found")
    if os.path.exists(path) and not os.path.isfile(path):
        raise fault("this is a folder, not a file" if os.path.isdir(path) else "this is not a regular file")


def read_bytes(path: Path) -> bytes:
    """The content of a file. One that is too large is refused unread."""
    require_regular(path)
    try:
        with open(path, "rb") as file:
            require("file size", size := os.fstat(file.fileno()).st_size)
            return file.read(size)
    except OSError as error:
        raise fault(f"cannot be read: {error.strerror}") from None


def document_bytes(document: dict[str, Any]) -> bytes:
    """What saving the document would write, so that it is checked just as the file would be."""
    try:
        return json.dumps(document, separators=(",", ":")).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise fault(f"not a JSON document: {error}") from None


def parse(data: bytes) -> Any:
    from .spec.decoding import decode

    text = decode(data)
    if not text.lstrip().startswith("{"):
        what = "the file is empty" if not text.strip() else "this is not a JSON object, as a certificate is"
        raise fault(f"{what}; `clfcert synth SPEC -o CERT` makes a certificate from a spec")
    return load_json(text)
