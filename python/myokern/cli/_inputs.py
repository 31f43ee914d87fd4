"""From the command line's files to recordings that agree with each other."""

import glob
import math
import os
import re
import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from ..io import Recording
from ..io._names import fold, numbered
from ..io._read import SUFFIXES, load
from ..io._source import Options, listing
from ._console import progress


class Montage(NamedTuple):
    """What recordings must share to be used together."""

    origin: str
    fs: float
    channels: list[str]
    units: list[str]

    @classmethod
    def of(cls, path: Path, recording: Recording) -> "Montage":
        """The montage of one file."""
        return cls(str(path), recording.fs, recording.channels, recording.units)


def expand(paths: Iterable[Path], suffixes: Iterable[str] = SUFFIXES) -> list[Path]:
    """The files, each once; a folder stands for the recordings in it and below it."""
    files = []
    for path in chain.from_iterable(map(_matches, paths)):
        if not path.is_dir():
            files.append(path)
            continue
        found = [
            file
            for file in path.rglob("*")
            if file.suffix.lower() in suffixes
            and file.is_file()
            and not any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)
        ]
        if not found:
            raise ValueError(f"{path}: the folder has no {listing(sorted(suffixes), 20)} files")
        files += sorted(found, key=_natural)
    return list({file.resolve(): file for file in files}.values())


def _matches(path: Path) -> list[Path]:
    """What a name with `*` or `?` stands for. The shells of Windows leave that to the program."""
    if not re.search(r"[*?]", str(path)) or os.path.lexists(path):
        return [path]
    # As in those shells, brackets are plain characters.
    found = glob.glob(str(path).replace("[", "[[]"), recursive=True)
    if not found:
        raise ValueError(f"{path}: no file matches this pattern")
    return sorted(map(Path, found), key=_natural)


def _natural(path: Path) -> list[str | int]:
    """A key that puts trial2 before trial10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", str(path)))]


def options(args: Namespace) -> dict[str, Any]:
    """The keywords of `mk.read` that the command line gives."""
    names = "fs channels labels repetitions sheet variable time_axis encoding decimal"
    delimiter = "\t" if args.delimiter in (r"\t", "tab") else args.delimiter
    return {name: getattr(args, name) for name in names.split()} | {"delimiter": delimiter}


def read_one(args: Namespace, path: Path, *, need_rate: bool = True) -> tuple[Recording, str]:
    """A file's recording and format, by the command line's reading options."""
    delimiter = "\t" if args.delimiter in (r"\t", "tab") else args.delimiter
    options = Options(
        args.sheet, args.variable, args.time_axis, args.encoding, delimiter, args.decimal
    )
    return load(
        path, options, args.fs, args.channels, args.labels, args.repetitions, need_rate=need_rate
    )


def read_alike(
    args: Namespace, paths: list[Path], montage: Montage | None = None
) -> Iterator[tuple[Path, Recording]]:
    """Each file in turn, brought in line with `montage`, or else with the first."""
    with progress("Reading", len(paths)) as update:
        for done, path in enumerate(paths):
            update(done, len(paths))
            recording = read_one(args, path)[0]
            montage = montage or Montage.of(path, recording)
            with naming(path):
                recording = _conform(path, recording, montage)
            yield path, recording


def _conform(path: Path, recording: Recording, montage: Montage) -> Recording:
    origin, fs, channels, units = montage
    if not math.isnan(fs) and not math.isclose(recording.fs, fs, rel_tol=0.005):
        raise ValueError(f"its rate is {recording.fs:g} Hz, but {fs:g} Hz in {origin}")
    have, want = [fold(name) for name in recording.channels], [fold(name) for name in channels]
    named = numbered(len(have)) != have and numbered(len(want)) != want
    if named and have != want and set(want) <= set(have) and len(set(have)) == len(have):
        order = [have.index(name) for name in want]
        recording = replace(
            recording,
            data=recording.data[order],
            channels=[recording.channels[i] for i in order],
            units=[recording.units[i] for i in order],
        )
    elif len(have) != len(want):
        raise ValueError(
            f"it has {len(have)} channels, but {origin} has {len(want)}: pass channels="
        )
    elif named and have != want:
        warnings.warn(
            f"{path}: its channels ({listing(recording.channels, 4)}) are taken in order for "
            f"those of {origin} ({listing(channels, 4)})",
            stacklevel=1,
        )
    for name, unit, expected in zip(recording.channels, recording.units, units, strict=True):
        if unit and expected and _unit_key(unit) != _unit_key(expected):
            raise ValueError(f"{name!r} is in {unit}, but in {expected} in {origin}")
    return recording


def _unit_key(unit: str) -> str:
    spellings = {"volts": "v", "volt": "v", "milli": "m", "micro": "u", "μ": "u"}
    return re.sub("|".join(spellings), lambda found: spellings[found[0]], fold(unit))


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put a file's name in front of the errors of work on it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from error


def window_shape(args: Namespace, fs: float) -> tuple[int, int]:
    """`--size` and `--hop` in samples."""
    size = samples(args.size, fs)
    return size, samples(args.hop or max(1, size // 2), fs)


def samples(length: int | float, fs: float) -> int:
    """A length that is in seconds if it is a float, in samples."""
    return length if isinstance(length, int) else max(1, round(length * fs))
