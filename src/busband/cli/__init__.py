"""The `busband` command.

Each command imports what it needs inside its function, so that `--help` does not wait for NumPy
or Pydantic to load.
"""

import logging
import sys
from contextlib import closing
from typing import Annotated

import typer

import busband
from busband.cli import exchange, pages, plans, study
from busband.cli.terminal import Terminal
from busband.data.errors import BusbandError, InputError

EXIT_FAILURE = 1
EXIT_BAD_INPUT = 2

app = typer.Typer(
    help="Time an arterial's signals, place its bus stops, and check the plan in SUMO.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(plans.solve)
app.command()(plans.evaluate)
app.command()(plans.simulate)
app.command()(pages.report)
app.command()(pages.plot)
app.command()(study.study)
app.command("import")(exchange.import_)
app.command()(exchange.export)
app.command()(exchange.template)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"busband {busband.__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Declare the options that come before a command. Their callbacks do all the work."""


def main() -> None:
    """Run a command, with its progress and warnings on standard error."""
    terminal = Terminal()
    log = logging.getLogger("busband")
    log.addHandler(terminal)
    log.setLevel(logging.DEBUG)
    log.propagate = False
    if hasattr(sys.stdout, "reconfigure"):
        # A street name that the terminal cannot show must not end the command in a traceback.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with closing(terminal):
            app(prog_name="busband")
    except BusbandError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILURE)
