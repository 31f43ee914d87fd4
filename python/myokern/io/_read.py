"""`read`: pick the format's reader, then the channels."""

import codecs
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from .._base.errors import warn
from .._base.float_mode import in_default_float_mode
from .._recording.recording import ReadWarning, Recording
from . import _arrays, _binary, _text
from ._select import Channels, Tag, select
from ._source import Kind, Options, Source
from ._vendors import ARRAY_EXPORTS, TEXT_EXPORTS

_Reader = Callable[[Path, Options], Source]

#: For each format: its reader, its suffixes, and how its files start.
_FORMATS: dict[str, tuple[_Reader, tuple[str, ...], tuple[bytes, ...]]] = {
    "NPY": (partial(_arrays.read_numpy, exports=ARRAY_EXPORTS), (".npy",), (b"\x93NUMPY",)),
    "NPZ": (partial(_arrays.read_numpy, exports=ARRAY_EXPORTS), (".npz",), ()),
    "MAT": (
        partial(_arrays.read_mat, exports=ARRAY_EXPORTS),
        (".mat",),
        (b"MATLAB 5.0", b"MATLAB 7.3"),
    ),
    "HDF5": (partial(_arrays.read_hdf5, exports=ARRAY_EXPORTS), (".h5", ".hdf5"), (b"\x89HDF",)),
    "WAV": (_binary.read_wav, (".wav",), (b"RIFF", b"RIFX", b"RF64", b"BW64")),
    "EDF": (_binary.read_edf, (".edf", ".bdf", ".rec"), (b"\xffBIOSEMI",)),
    "WFDB": (_binary.read_wfdb, (".hea",), ()),
    "C3D": (_binary.read_c3d, (".c3d",), ()),
    "xlsx": (partial(_text.read_xlsx, exports=TEXT_EXPORTS), (".xlsx", ".xlsm"), ()),
    "myo": (_binary.read_myo, (".myo",), (b"\x89MYO",)),
    "text": (
        partial(_text.read_text, exports=TEXT_EXPORTS),
        (".csv", ".tsv", ".txt", *(suffix for e in TEXT_EXPORTS for suffix in e.suffixes)),
        (),
    ),
}
SUFFIXES = frozenset(suffix for _, suffixes, _ in _FORMATS.values() for suffix in suffixes)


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
    """Read a recording from text, xlsx, NPY, NPZ, MAT, HDF5, WAV, EDF, BDF, WFDB, C3D or .myo.

    The exports of the usual laboratory software are recognised, and need no options.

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
        The array, struct or cell that holds the signal, for an NPZ, MAT or HDF5 file with several.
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
    _check(options, fs)
    path, format = _identify(path)
    with _blaming(path, format):
        source = _FORMATS[format][0](path, replace(options, fs=fs))
    with _blaming(path, format, passing=(TypeError,)):
        recording = select(source, fs, channels, labels, repetitions)
        if need_rate and math.isnan(recording.fs):
            clocks = [column.name for column in source.columns if column.kind == Kind.CLOCK]
            why = f", and {clocks[0]!r} does not count seconds or name its unit" if clocks else ""
            raise ValueError(f"the file gives no sampling rate{why}: pass fs=")
    for note in dict.fromkeys(source.notes):
        warn(f"{path}: {note}", ReadWarning)
    return recording, source.format or format


def _check(options: Options, fs: float | None) -> None:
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


def _identify(path: Path) -> tuple[Path, str]:
    """The file to open and its format: by its first bytes if they tell, else by its suffix."""
    suffix = path.suffix.lower()
    if suffix in ("", ".dat") and path.name and path.with_suffix(".hea").is_file():
        return path.with_suffix(".hea"), "WFDB"
    with path.open("rb") as file:
        start = file.read(16)
    if not start:
        raise ValueError(f"{path}: the file is empty")
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            f"{path}: this is an old or password-protected workbook: save it as plain xlsx or CSV"
        )
    by_start = (name for name, (_, _, starts) in _FORMATS.items() if start.startswith(starts))
    by_suffix = (name for name, (_, suffixes, _) in _FORMATS.items() if suffix in suffixes)
    format = next(by_start, None) or next(by_suffix, "text")
    if format in ("NPY", "NPZ") and not start.startswith((b"\x93NUMPY", b"PK")):
        raise ValueError(
            f"{path}: this is not a NumPy file; if it is a pickle, those are never loaded"
        )
    if format == "text" and start.startswith(b"PK\x03\x04"):
        raise ValueError(
            f"{path}: this is a zip archive: unpack it, or name it .xlsx or .npz if it is one"
        )
    return path, format


@contextmanager
def _blaming(path: Path, format: str, passing: tuple[type[Exception], ...] = ()) -> Iterator[None]:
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
