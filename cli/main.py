"""The `gnssavail` command. Command modules import the heavy libraries inside their functions."""

import atexit
import gc
import io
import logging
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from ..inputs import InputError, InputWarning, files_read
from ..inputs.errors import warnings_given
from .options import use_our_commands
from .output import note

NO_ANSWER = 2
READER_GONE = 141
"""What a shell reports for a program that SIGPIPE ended."""


class _Commands(TyperGroup):
    """Typer would turn these failures into exit code 1, which a script takes for a prediction that is NOT CLEAR."""

    def invoke(self, ctx: Any) -> Any:
        try:
            answer = super().invoke(ctx)
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader, such as `head`, has had enough. Python would complain again when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(READER_GONE) from None
        except (EOFError, typer.Abort, SystemExit) as error:
            raise RuntimeError("the command stopped before it had an answer") from error
        return answer


app = typer.Typer(
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"max_content_width": 120},
)
_COMMANDS = "run whatif report predict horizon sbas orbits levels integrity reproduce listing"
for _name in _COMMANDS.split():
    import_module(f".{_name}", __package__).register(app)
use_our_commands(app)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"gnssavail {version('gnssavail')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Where and when satellite geometry can guarantee integrity."""


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def _collect_less_often() -> None:
    """Importing makes many objects that last until exit, and searching them for garbage only slows a small run."""
    gc.set_threshold(500_000, *gc.get_threshold()[1:])
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code: 2 for bad input or a crash, and 130 after Ctrl-C."""
    if arguments is None:
        _collect_less_often()
    words = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name must never stop a run's output, and a CSV that is piped to a file is UTF-8 in any locale.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")

    said: set[str] = set()

    def show_warning(message: Warning | str, *_: object) -> None:
        if str(message) not in said:  # Other threads may repeat a warning.
            said.add(str(message))
            note(f"warning: {message}")

    log, notices = logging.getLogger("gnssavail"), _Notices()
    log.setLevel(logging.INFO)
    log.addHandler(notices)
    with warnings.catch_warnings(), warnings_given(), files_read():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show_warning
        try:
            command = typer.main.get_command(app)
            command(words, prog_name="gnssavail", obj=words)
        except SystemExit as stop:
            return stop.code if isinstance(stop.code, int) else NO_ANSWER
        except (InputError, OSError) as error:
            note(f"error: {error}")
            return NO_ANSWER
        except MemoryError:
            note("error: there is not enough memory for this. Use fewer --threads, or a smaller grid or window.")
            return NO_ANSWER
        except Exception:
            note(traceback.format_exc())
            note("error: gnssavail failed, so there is no answer. Please report the lines above.")
            return NO_ANSWER
        finally:
            log.removeHandler(notices)
    return 0
