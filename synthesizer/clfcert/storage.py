"""Files that are written whole or not at all, and the bytes of a certificate."""

import errno
import json
import os
import stat
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

LINE_WIDTH = 110


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace the file at `path` with `data`. On any failure the old file stays as it was. Raises OSError."""
    if _is_stream(path):
        Path(path).write_bytes(data)
        return
    target = Path(os.path.realpath(path))  # Writes through a symbolic link, as other tools do.
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.tmp")
    try:
        _write_draft(draft, data)
        with suppress(FileNotFoundError, PermissionError):
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def require_writable(path: str | os.PathLike[str]) -> None:
    """Raise now the OSError that `write_atomically` would raise after a long search."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        problem = errno.EISDIR
    elif os.path.exists(path) and not os.access(path, os.W_OK):
        problem = errno.EACCES
    elif _is_stream(path):
        return
    else:
        # Permission bits say nothing of read-only or full disks, so try it.
        probe = target.with_name(f".{os.urandom(6).hex()}.tmp")
        try:
            _write_draft(probe, b"\n")
            return
        except OSError as error:
            problem = error.errno or errno.EIO
        finally:
            with suppress(OSError):
                probe.unlink()
    raise OSError(problem, os.strerror(problem), os.fspath(path))


def _is_stream(path: str | os.PathLike[str]) -> bool:
    """A pipe or a device, such as /dev/null, must be written to and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _write_draft(draft: Path, data: bytes) -> None:
    """Where the system allows, the file gets its name only once complete, so a kill leaves no part of it."""
    with suppress(AttributeError, OSError):  # Not Linux, or a file system without unnamed files.
        folder = os.open(draft.parent, os.O_RDONLY)
        try:
            with open(os.open(".", os.O_TMPFILE | os.O_WRONLY, 0o666, dir_fd=folder), "wb") as file:
                _write_to_disk(file, data)
                os.link(f"/proc/self/fd/{file.fileno()}", draft.name, dst_dir_fd=folder)
            return
        finally:
            os.close(folder)
    with draft.open("xb") as file:
        _write_to_disk(file, data)


def _write_to_disk(file: Any, data: bytes) -> None:
    file.write(data)
    file.flush()
    os.fsync(file.fileno())


def certificate_bytes(document: Mapping[str, Any]) -> bytes:
    """A certificate as JSON: problem and claim laid out for people, and one line for each goal's proof.

    Keys keep their order, which matters: a parameter may use those before it."""
    # A lone surrogate can only stand inside a string, where the replacement is its JSON escape.
    return (_lay_out(dict(document), ()) + "\n").encode("utf-8", "backslashreplace")


def _lay_out(value: Any, place: tuple[str, ...]) -> str:
    if place[:1] == ("proof",) and len(place) == 3:
        return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    indent = "  " * len(place)
    if len(place) > 2 or not isinstance(value, dict) or not value:
        line = json.dumps(value, ensure_ascii=False)
        entries = (
            list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []
        )
        is_plain_list = isinstance(value, list) and not any(isinstance(e, dict | list) for e in entries)
        if not entries or is_plain_list or len(indent + place[-1] + line) + 5 <= LINE_WIDTH:
            return line
    if isinstance(value, dict):
        labelled = [(key, json.dumps(key, ensure_ascii=False) + ": ", entry) for key, entry in value.items()]
    else:
        labelled = [("", "", entry) for entry in value]
    lines = [f"{indent}  {label}{_lay_out(entry, (*place, key))}" for key, label, entry in labelled]
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    return f"{opening}\n" + ",\n".join(lines) + f"\n{indent}{closing}"
