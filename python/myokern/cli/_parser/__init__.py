"""Every command's arguments. Each file here adds a family of commands."""

import argparse
from typing import NoReturn

from ... import __version__, isa
from . import archive, benchmark, describe, export, fatigue, live, recognition, screening


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"myokern: error: {message} (see {self.prog} --help)\n")


def build_parser() -> argparse.ArgumentParser:
    """The parser. It sets `run` to the module and the function of the command."""
    parser = _Parser(prog="myokern", description="Recognise, screen and compress surface EMG.")
    parser.add_argument("--version", action="version", version=f"myokern {__version__} ({isa()})")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for family in (describe, recognition, live, export, screening, fatigue, archive, benchmark):
        family.add_commands(commands)
    return parser
