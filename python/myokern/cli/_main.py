"""Runs a command, and turns whatever goes wrong into one line."""

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from . import _console
from ._parser import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, by default the process's own, and return its exit status.

    The status is 0 for success, 1 for a failure, 2 for a wrong command line and 130 for Ctrl-C.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name must not fail in an ASCII terminal
            stream.reconfigure(errors="backslashreplace")
    try:
        args = _parsed(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _console.complain("warning", message)
            # Commands load on demand, so that `--help` and `info` never wait for scikit-learn.
            module, function = args.run
            outcome = getattr(import_module(module, __package__), function)(args)
        _console.show(outcome, as_json=args.json)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        _console.complain("error", "interrupted")
        return 130
    except Exception as error:
        if os.environ.get("MYOKERN_TRACEBACK"):
            raise
        _console.complain("error", _describe(error))
        return 1
    return int(outcome.status)


def _parsed(argv: Sequence[str] | None) -> Namespace:
    """Files may follow the options too, where argparse takes only their first run."""
    parser = build_parser()
    args, more = parser.parse_known_args(argv)
    if more:
        if not hasattr(args, "files") or any(word.startswith("-") for word in more):
            parser.error(f"unrecognized arguments: {' '.join(more)}")
        args.files = [*args.files, *map(Path, more)]
    return args


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, ValueError | TypeError | ImportError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    return f"{type(error).__name__}: {error} (MYOKERN_TRACEBACK=1 shows where)"
