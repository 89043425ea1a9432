"""The `geoprob` command. Command modules import the library inside their functions, so `--help` starts at once."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence

import typer

from geoprob.cli.app import app
from geoprob.cli.compiling import compile_notice
from geoprob.cli.output import complain
from geoprob.errors import AccuracyWarning, InputError, InputWarning, UnsupportedError, is_interrupt

BAD_INPUT, UNSUPPORTED, INTERRUPTED = 2, 3, 130


def run() -> int:
    """The console script. Importing sympy and numba makes many objects and no garbage, so collection can wait."""
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status. An error is one line on standard error."""
    with warnings.catch_warnings(), compile_notice():
        warnings.simplefilter("default", AccuracyWarning)
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
        try:
            return int(app(arguments, prog_name="geoprob", standalone_mode=False) or 0)
        except InputError as error:
            complain("error", str(error))
            return BAD_INPUT
        except UnsupportedError as error:
            complain("error", str(error))
            return UNSUPPORTED
        except MemoryError:
            complain("error", "there is not enough memory for this input")
            return BAD_INPUT
        except (KeyboardInterrupt, typer.Abort):
            return INTERRUPTED
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except Exception as error:
            if is_interrupt(error):
                return INTERRUPTED
            if not hasattr(error, "format_message"):  # typer's usage errors have no public base class
                raise
            if message := error.format_message():
                complain("error", message)
            return BAD_INPUT
