"""Parses the command line, and turns whatever stops a command into one line and an exit status."""

import logging
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from stereo_ranging.cli.arguments import command_parser
from stereo_ranging.errors import InputError

_INTERRUPTED = 128 + signal.SIGINT


def main(argv: Sequence[str] | None = None) -> int:
    arguments = command_parser().parse_args(argv)
    logging.basicConfig(format="warning: %(message)s")
    # Our matrices are tiny: a pool of BLAS threads would only spin beside the real work.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        # Each command is imported on demand, so that `--help` and mistakes are answered at once.
        import_module(f"stereo_ranging.cli.{arguments.command.replace('-', '_')}").run(arguments)
    except InputError as error:
        return _fail(str(error))
    except OSError as error:
        return _fail(": ".join(str(part) for part in (error.filename, error.strerror or error) if part))
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return _INTERRUPTED
    return 0


def _fail(cause: str) -> int:
    print("error:", " ".join(cause.splitlines()), file=sys.stderr)
    return 1
