"""The example specs."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def example_specs() -> dict[str, Path]:
    """Each example's file, by name. A wheel holds a copy of the repository's specs/ folder."""
    packed = PACKAGE / "example_specs"
    folder = packed if packed.is_dir() else PACKAGE.parent.parent / "specs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
