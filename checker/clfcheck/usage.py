"""What both programs say of themselves: their help, and their version."""

from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand

from .version import VERSION


class PlainCommand(TyperCommand):
    """Shows each argument by its metavar alone, where Typer adds braces and a Python type."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(str(each.metavar) for each in self.params if isinstance(each, TyperArgument))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments, options = [], []
        for each in self.get_params(ctx):
            if isinstance(each, TyperArgument):
                arguments.append((each.metavar, each.help))
            elif record := each.get_help_record(ctx):
                options.append((record[0].replace("<", "").replace(">", ""), record[1]))
        for title, rows in (("Arguments", arguments), ("Options", options)):
            with formatter.section(title):
                formatter.write_dl(rows)


def _show_version(context: typer.Context, is_asked: bool) -> None:
    if is_asked:
        print(context.find_root().info_name, VERSION)
        raise typer.Exit


Version = Annotated[
    bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
]
