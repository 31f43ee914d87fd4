"""`read`: pick the format's reader, then the channels."""

import codecs
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from .._base.errors import warn
from .._base.float_mode import in_default_float_mode
from .._recording.recording import ReadWarning, Recording
from . import _bids, _events
from ._formats import FORMATS, identify
from ._select import Channels, Tag, select
from ._source import Kind, Options, Source


def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    channels: Channels = None,
    *,
    labels: str | int | None = None,
    repetitions: str | int | None = None,
    sheet: str | int | None = None,
    variable: str | None = None,
    time_axis: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Recording:
    """Read a recording from a table, an array file, a standard format or a vendor's own.

    These are text, xlsx, Parquet, NPY, NPZ, MAT, HDF5, WAV, EDF, BDF, WFDB, C3D, XDF, BrainVision,
    TDMS, BIOPAC .acq, Spike2 .smr and .myo. The exports of the usual laboratory software are
    recognised, and need no options. A file with a BIDS name is read with its sidecars.

    Parameters
    ----------
    path : str or path
        The file.
    fs : float, optional
        The sampling rate in Hz. Needed if the file has neither a rate nor a time column. If the
        file has several rates, it picks one; otherwise it overrides the file's, with a warning.
    channels : str, int or a sequence of them, optional
        Names of any of the file's channels, or indices into the default ones. The default is those
        that the file marks as EMG, else every signal, at their commonest rate.
    labels : str or int, optional
        The column or variable with each sample's class. An index counts all of the file's columns
        from 0. By default, one with a usual name such as `label`, `class`, `gesture` or `stimulus`.
    repetitions : str or int, optional
        The same for each sample's repetition.
    sheet : str or int, optional
        The name or index of a sheet, for a workbook with several.
    variable : str, optional
        The array, struct or cell that holds the signal, for an NPZ, MAT or HDF5 file with several;
        or the stream of an XDF file, or the group of a TDMS file.
    time_axis : {0, 1}, optional
        0 if that array is `[samples, channels]`, 1 if it is `[channels, samples]`. By default time
        is an array's longer axis, and runs down the rows of a table.
    encoding : str, optional
        The encoding of text, if it is not UTF-8, UTF-16, UTF-32 or cp1252.
    delimiter : str, optional
        The character between cells, `" "` for any white space. Detected by default.
    decimal : {".", ","}, optional
        The decimal mark. Detected by default.

    Returns
    -------
    Recording
        Its `data` is `[channels, samples]`, and its `omitted` names what else the file holds.

    Raises
    ------
    ValueError
        The file is damaged or ambiguous; the message names the cause.
    ImportError
        The format needs a library that is not installed.

    Warns
    -----
    ReadWarning
        The file is cut short or has pauses, cells were empty, something that may be signal was
        left out, or a guess was made.

    See Also
    --------
    write, io.scan, io.find

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "walk.csv")
    ...     _ = path.write_text("Time (s);TA (mV)\\n0,000;0,012\\n0,001;-0,031\\n")
    ...     rec = mk.read(path)
    >>> rec.fs, rec.channels, rec.units, rec.data.tolist()
    (1000.0, ['TA'], ['mV'], [[0.012, -0.031]])
    """
    options = Options(sheet, variable, time_axis, encoding, delimiter, decimal)
    return load(Path(path), options, fs, channels, labels, repetitions)[0]


@in_default_float_mode
def load(
    path: Path,
    options: Options,
    fs: float | None = None,
    channels: Channels = None,
    labels: Tag = None,
    repetitions: Tag = None,
    *,
    need_rate: bool = True,
) -> tuple[Recording, str]:
    """The recording and the name of its format. Without `need_rate`, an unknown rate is NaN."""
    check(options, fs)
    _bids.refuse_table(path)
    path, format = identify(path)
    with blaming(path, format):
        source = FORMATS[format].read(path, replace(options, fs=fs))
        _events.take_columns(source)
        _bids.annotate(source, path)
    with blaming(path, format, passing=(TypeError,)):
        recording = select(source, fs, channels, labels, repetitions)
        if need_rate and math.isnan(recording.fs):
            raise ValueError(_no_rate(source))
    tell(path, source.notes)
    return recording, source.format or format


def tell(path: Path, notes: list[str]) -> None:
    for note in dict.fromkeys(notes):
        warn(f"{path}: {note}", ReadWarning)


def _no_rate(source: Source) -> str:
    if source.doubt:
        return f"the file gives no sampling rate, and {source.doubt}; only if so, pass fs="
    clocks = [column.name for column in source.columns if column.kind == Kind.CLOCK]
    why = f", and {clocks[0]!r} does not count seconds or name its unit" if clocks else ""
    return f"the file gives no sampling rate{why}: pass fs="


def check(options: Options, fs: float | None) -> None:
    if fs is not None and not 0 < fs < math.inf:
        raise ValueError(f"fs must be a positive number of samples a second, not {fs}")
    if options.time_axis not in (None, 0, 1, -1):
        raise ValueError(f"time_axis must be 0 or 1, not {options.time_axis!r}")
    if options.decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {options.decimal!r}")
    if options.delimiter is not None and (
        len(options.delimiter) != 1 or options.delimiter in '"\r\n'
    ):
        raise ValueError(f"delimiter must be one character, not {options.delimiter!r}")
    if options.encoding is not None:
        try:
            codecs.lookup(options.encoding)
        except LookupError:
            raise ValueError(f"there is no encoding named {options.encoding!r}") from None


@contextmanager
def blaming(path: Path, format: str, passing: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    """Name the file in errors, and turn whatever a format's library raises into a ValueError."""
    try:
        yield
    except (ImportError, MemoryError, FileNotFoundError, PermissionError, Warning):
        raise
    except Exception as error:
        if isinstance(error, passing):
            raise
        if isinstance(error, ValueError) and _raised_here(error):
            error.args = (f"{path}: {error}", *error.args[1:])
            raise
        raise ValueError(
            f"{path}: damaged, or not {format} ({type(error).__name__}: {error})"
        ) from error


def _raised_here(error: Exception) -> bool:
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    return trace is not None and trace.tb_frame.f_globals.get("__name__", "").startswith("myokern")
