"""The `noisemap` command, and its exit status: 0 done, 2 bad input, 1 anything else."""

import gc
import importlib
import io
import logging
import os
import pkgutil
import sys
import threading
from typing import Annotated, NoReturn

import typer

from noisemap.cli import commands
from noisemap.cli.console import announce_compiling, err, print_problems, speak
from noisemap.messages.findings import InputError
from noisemap.messages.text import ENGLISH, LANGUAGES, Message
from noisemap.version import __version__

INTERRUPTED = 130  # the status into which typer turns Ctrl-C


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"noisemap {__version__}")
        raise typer.Exit


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

    @app.callback()
    def options(
        version: Annotated[
            bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
        ] = False,
        language: Annotated[
            str,
            typer.Option(
                metavar="|".join(LANGUAGES),
                envvar="NOISEMAP_LANGUAGE",
                callback=speak,
                help="The language of messages.",
            ),
        ] = ENGLISH,
    ) -> None:
        """Railway and road noise maps. Start with: noisemap init demo --sample"""

    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main(arguments: list[str] | None = None) -> None:
    gc.set_threshold(20_000)  # the default spends a tenth of a small run on collecting while the libraries load
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console's code page may lack a user's names
    logging.getLogger("noisemap").addHandler(logging.NullHandler())  # the commands print the notes themselves
    announce_compiling()
    try:
        build_app()(arguments, prog_name="noisemap")
    except InputError as error:
        print_problems(error.problems)
        sys.exit(2)
    except OSError as error:
        print_problems([error])
        sys.exit(1)
    except KeyboardInterrupt:
        _stop()
    except SystemExit as ending:
        if ending.code == INTERRUPTED:
            _stop()
        raise


def _stop() -> NoReturn:
    err.print(Message("command.stopped"))
    # Python would wait for a thread that is still compiling a kernel.
    if any(thread.name.startswith("noisemap") for thread in threading.enumerate()):
        os._exit(1)
    sys.exit(1)
