"""From the command line's reading options to the library's recordings."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .. import Recording, datasets, io
from ._console import progress

expand = io.find


def options(args: Namespace) -> dict[str, Any]:
    """The keywords of `mk.read` that the command line gives."""
    names = "fs channels labels repetitions sheet variable time_axis encoding decimal"
    delimiter = "\t" if args.delimiter in (r"\t", "tab") else args.delimiter
    return {name: getattr(args, name) for name in names.split()} | {"delimiter": delimiter}


def read_files(args: Namespace, paths: list[Path], **more: Any) -> Iterator[datasets.File]:
    """`datasets.read_files` by the command line's options. The files are not filtered."""
    given = {name: getattr(args, name) for name in ("pattern", "targets", "start", "stop")}
    with progress("Reading", len(paths)) as update:
        for done, file in enumerate(datasets.read_files(paths, **given, **more, **options(args))):
            update(done + 1, len(paths))
            yield file


def read_alike(args: Namespace, paths: list[Path]) -> Iterator[tuple[Path, Recording]]:
    """Each file in turn, in line with the first, cropped and filtered."""
    for path, recording, _ in read_files(args, paths):
        with naming(path):
            recording = filtered(args, recording)
        yield path, recording


def filtered(args: Namespace, recording: Recording) -> Recording:
    """With zero phase, which an analysis can afford and a model cannot."""
    if args.band or args.notch:
        from .. import preprocess  # SciPy's filters are slow to import.
    if args.band:
        recording = preprocess.bandpass(recording, low=args.band[0], high=args.band[1])
    for frequency in args.notch:
        recording = preprocess.notch(recording, frequency=frequency)
    return recording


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


def file_times(args: Namespace, starts: Any, fs: float) -> Any:
    """Sample numbers of a cropped recording, as seconds of its file."""
    return (starts + round((args.start or 0) * fs)) / fs
