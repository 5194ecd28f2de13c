"""The `busband` command. Heavy imports stay inside the commands, so that help is instant."""

import logging
import sys

import typer

from busband.cli import exchange, plans, study
from busband.data.errors import BusbandError, InputError

app = typer.Typer(
    help="Choose signal offsets and bus stop sides for an arterial, and check them in SUMO.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(plans.solve)
app.command()(plans.evaluate)
app.command()(plans.simulate)
app.command()(study.study)
app.command("import")(exchange.import_)
app.command()(exchange.export)
app.command()(exchange.template)


def main() -> None:
    """Run a command: progress goes to standard error, and bad input exits 2."""
    log = logging.getLogger("busband")
    log.addHandler(logging.StreamHandler(sys.stderr))
    log.setLevel(logging.INFO)
    log.propagate = False
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="busband")
    except BusbandError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
