"""The command group. Bad input ends here, as one line and a non-zero exit."""

import atexit
import gc
import importlib
import pkgutil
import signal
import sys
import warnings
from pathlib import Path

import click

from wifi_tracking import __version__
from wifi_tracking.errors import InputError
from wifi_tracking.run_log import run_log, warn

NOT_COMMANDS = ("common", "main")


class Commands(click.Group):
    """Each other module of this folder holds the command of its name, and loads only when used."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = pkgutil.iter_modules([str(Path(__file__).parent)])
        return [module.name for module in modules if module.name not in NOT_COMMANDS]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return getattr(importlib.import_module(f"wifi_tracking.cli.{cmd_name}"), cmd_name)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="wifi-tracking")
def commands() -> None:
    """See with radio signals."""


def main(arguments: list[str] | None = None) -> None:
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    atexit.register(gc.freeze)  # the last collection would only slow the exit
    arguments = sys.argv[1:] if arguments is None else arguments
    # Unwind on a kill too, so that no half-written results and no nodes stay behind.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _run(arguments or ["--help"])
    except click.Abort:
        sys.exit(130)
    except click.ClickException as error:
        _fail(f"{error.format_message().rstrip('.')}; see --help", error.exit_code)
    except (InputError, OSError) as error:
        _fail(str(error), 1)
    except MemoryError as error:
        _fail(f"out of memory; use a shorter input or smaller settings. {error}", 1)


def _run(arguments: list[str]) -> None:
    with run_log() as log, warnings.catch_warnings():
        # A library's warning becomes one of ours: one plain line, and kept in the summary.
        warnings.showwarning = lambda message, *_, **__: warn(" ".join(str(message).split()))
        commands.main(arguments, "wifi-tracking", standalone_mode=False)
        for text in log.warnings:
            if text not in log.shown:
                click.echo(f"warning: {text}", err=True)


def _fail(message: str, code: int) -> None:
    click.echo(f"error: {' '.join(message.split())}", err=True)
    sys.exit(code)
