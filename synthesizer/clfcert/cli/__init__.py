"""The `clfcert` command. Each subcommand has a module here, and imports heavy libraries only when run."""

import typer

app = typer.Typer(
    help="Find a controller for a switched or control-affine system, and prove it correct.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def main() -> None:
    app()
