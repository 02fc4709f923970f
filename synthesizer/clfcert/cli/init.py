"""`clfcert init`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from .conduct import clean_exit, fail, indented, say


def init_command(
    path: Annotated[
        str, typer.Argument(metavar="[PATH]", help="The file to write, or a folder.", show_default=False)
    ] = ".",
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="Copy this example, given by name or number, or 'all'.")
    ] = None,
    list_examples: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
) -> None:
    """Write a commented spec to start from, or copy an example. Never overwrites."""
    with clean_exit():
        if list_examples:
            _list_examples()
            return
        from ..storage import write_atomically

        sources = {"spec": Path(__file__).with_name("starter.toml")} if example is None else _chosen(example)
        is_folder = len(sources) > 1 or os.path.isdir(path) or path.endswith(("/", os.sep))
        copies = {
            Path(path, f"{name}.toml") if is_folder else Path(path): file for name, file in sources.items()
        }
        if taken := [target for target in copies if os.path.lexists(target)]:
            fail(indented(str(taken[0]), "this file exists, so nothing was written: choose another name"))
        for target, source in copies.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(target, source.read_bytes())
            say(indented(str(target), "written"))


def _examples() -> dict[str, Path]:
    """Each example's file, by name. A wheel holds a copy of the repository's specs/ folder."""
    package = Path(__file__).resolve().parents[1]
    folder = packed if (packed := package / "example_specs").is_dir() else package.parents[1] / "specs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _list_examples() -> None:
    import tomllib

    specs = _examples()
    for name, file in specs.items():
        description = tomllib.loads(file.read_text(encoding="utf-8")).get("description", "")
        say(f"{name:{max(map(len, specs))}}  {description}")


def _chosen(example: str) -> dict[str, Path]:
    from clfcheck.aids.words import suggestion

    wanted = example.lower().removesuffix(".toml")
    chosen = {
        name: file
        for name, file in _examples().items()
        if wanted in ("all", name) or (wanted.isdigit() and name.startswith(f"{wanted:0>2}-"))
    }
    if not chosen:
        nearest = suggestion(wanted, _examples())
        fail(f"there is no example {example!r}{nearest}\n`clfcert init --list` shows them all")
    return chosen
