"""The `tou` command. Each verb imports what it needs when it runs, so that `tou --help` is quick."""

import logging
import sys
from importlib import import_module
from typing import Annotated

import typer

from tou_env import __version__
from tou_env.cli.guard import guarded
from tou_env.cli.output import each_once, reserve_stdout
from tou_env.support import plugins
from tou_env.support.errors import InputError

# Verb → module and function, in the order in which the data flows.
_VERBS = {
    "import": "import_log:import_log",
    "markets": "markets:markets",
    "prices": "prices:prices",
    "stress": "stress:stress",
    "backtest": "backtest:backtest",
    "benchmark": "benchmark:benchmark",
    "replay": "replay:replay",
    "sweep": "sweep:sweep",
    "hunt": "hunt:hunt",
    "harden": "harden:harden",
    "certify": "certify:certify",
}


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"tou-env {__version__}")
        raise typer.Exit


def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Stress-test time-of-use prices against the worst arrival order."""


def build_app() -> typer.Typer:
    """The application, with the verbs that other packages add by entry point."""
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # help would wait for rich to load
    )
    for verb, target in _VERBS.items():
        module, function = target.split(":")
        app.command(verb)(guarded(getattr(import_module(f"tou_env.cli.{module}"), function)))
    for entry in plugins.registered("tou_env.commands").values():
        try:
            app.command(entry.name)(entry.load())
        except ImportError as error:
            logging.getLogger("tou_env").warning("'tou %s' is not available: %s", entry.name, error)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run the command. Bad input ends with one message and exit status 2."""
    handler = logging.StreamHandler()
    handler.addFilter(each_once())
    logger = logging.getLogger("tou_env")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with reserve_stdout():
            build_app()(arguments, prog_name="tou")
    except InputError as error:
        print(f"tou: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        logger.removeHandler(handler)
