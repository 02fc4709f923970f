"""The `clfcheck` command, which is also `clfcert check`."""

import os
import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from .checking import DEFAULT_TIME_LIMIT, naming_spec
from .deciding import Engine
from .ending import complain, output_errors, run_and_exit
from .report import Verdict, exit_code_of
from .usage import PlainCommand, Version


def check_command(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Certificates, or folders of them.")],
    spec: Annotated[
        list[str] | None,
        typer.Option("--spec", metavar="SPEC", help="A spec to be proved, or a folder of them. Repeatable."),
    ] = None,
    engine: Annotated[
        Engine, typer.Option(help="auto replays the proof, or decides a claim that has none.")
    ] = Engine.AUTO,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each file.")] = DEFAULT_TIME_LIMIT,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each file.")] = False,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write JUnit XML.")] = None,
    jobs: Annotated[int, typer.Option(metavar="N", min=1, help="Check this many files at once.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster.")] = None,
    version: Version = False,
) -> None:
    """Check certificates in exact arithmetic.

    Exit code: 0 all valid, 1 some invalid, 2 some unreadable, 3 some unknown; of several, the lowest but 0.
    """
    from .audit import output
    from .audit.running import audit

    if not time_limit > 0:
        _refuse("--time-limit must be a positive number of seconds")
    if junit is not None and junit.suffix.lower() in (".json", ".toml"):
        _refuse(f"--junit would write XML over {junit}: name another file, such as report.xml")
    specs, reports = None, []
    try:
        if spec:
            from .audit.specs import Specs

            specs = Specs(spec)
        with closing(audit(paths, specs, engine, time_limit, jobs, scheduler)) as results:
            for result in results:
                compared = specs.compared.get(result.path) if specs else None
                report = naming_spec(result, compared)
                print(output.json_line(report, compared) if as_json else report.text, flush=True)
                reports.append(report)
                if output_errors and junit is None:
                    break
        if len(reports) > 1 and not as_json:
            print(output.summary(reports), flush=True)
        if junit is not None:
            junit.parent.mkdir(parents=True, exist_ok=True)
            junit.write_bytes(output.junit(reports))
    except OSError as error:
        _refuse(
            f"cannot write {error.filename or 'the results'}: {error.strerror}" if error.errno else str(error)
        )
    raise typer.Exit(exit_code_of(report.verdict for report in reports))


def _refuse(message: str) -> NoReturn:
    raise typer.Exit(complain(message, Verdict.UNREADABLE.exit_code))


def run_if_plain(arguments: list[str]) -> None:
    """Check and exit, if the arguments are only paths and --json; otherwise return.

    Typer loads pydantic to parse any argument, which takes longer than checking a small file does.
    """
    paths = [argument for argument in arguments if argument != "--json"]
    if not paths or any(path.startswith("-") for path in paths) or os.name != "posix":  # Typer expands `*`.
        return
    check_command(paths, as_json="--json" in arguments)


def main() -> None:
    run_and_exit(_dispatch)


def _dispatch() -> None:
    run_if_plain(sys.argv[1:])
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.command(cls=PlainCommand, no_args_is_help=True)(check_command)
    app(prog_name="clfcheck")
