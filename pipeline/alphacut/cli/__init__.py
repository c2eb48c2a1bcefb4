"""The command line. A command imports what it needs when it is called, so `--help` is quick."""

import sys
from contextlib import suppress
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from alphacut.common.errors import AlphacutError, did_you_mean
from alphacut.common.spelling import is_mistyped

COMMANDS = (
    "init",
    "run",
    "plan",
    "check",
    "ask",
    "status",
    "show",
    "report",
    "submit",
    "cancel",
    "schema",
)
"""Each is the function of that name in the module of that name."""


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"alphacut {import_module('alphacut').__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Fuzzy sensitivity and reliability analysis of finite-element models.

    Exit codes: 0 done; 2 bad study, file, model or usage; 3 done, but some result is incomplete or
    unconverged; 130 interrupted.
    """


class _Commands(TyperGroup):
    """Typer suggests whatever looks alike, such as `plan` for `clean`."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] not in self.commands and not args[0].startswith("-"):
            ctx.fail(f"No such command '{args[0]}'{did_you_mean(args[0], COMMANDS)}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as error:  # Typer does not export its error for an unknown option.
            if (typed := getattr(error, "option_name", None)) and "possibilities" in vars(error):
                alike = vars(error)["possibilities"] or ()
                vars(error)["possibilities"] = [name for name in alike if is_mistyped(typed, name)]
            raise


def application() -> typer.Typer:
    app = typer.Typer(
        cls=_Commands,
        callback=_top,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in COMMANDS:
        app.command(name)(getattr(import_module(f"alphacut.cli.{name}"), name))
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError):  # A Windows code page lacks α and β.
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        application()(prog_name="alphacut")
    except AlphacutError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
