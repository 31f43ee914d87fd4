"""`read`: pick the format's reader, then the channels."""

import math
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .._base.recording import ReadWarning, Recording
from . import _arrays, _binary, _text
from ._select import Channels, select
from ._source import Kind, Options, Source

_Reader = Callable[[Path, Options], Source]

#: For each format: its reader, its suffixes, and how its files start.
_FORMATS: dict[str, tuple[_Reader, tuple[str, ...], tuple[bytes, ...]]] = {
    "NPY": (_arrays.read_numpy, (".npy",), (b"\x93NUMPY",)),
    "NPZ": (_arrays.read_numpy, (".npz",), ()),
    "MAT": (_arrays.read_mat, (".mat",), (b"MATLAB 5.0", b"MATLAB 7.3")),
    "WAV": (_binary.read_wav, (".wav",), (b"RIFF", b"RIFX", b"RF64")),
    "EDF": (_binary.read_edf, (".edf", ".bdf", ".rec"), (b"\xffBIOSEMI",)),
    "WFDB": (_binary.read_wfdb, (".hea",), ()),
    "C3D": (_binary.read_c3d, (".c3d",), ()),
    "xlsx": (_text.read_xlsx, (".xlsx", ".xlsm"), ()),
    "myo": (_binary.read_myo, (".myo",), (b"\x89MYO",)),
    "text": (_text.read_text, (".csv", ".tsv", ".txt"), ()),
}
SUFFIXES = frozenset(suffix for _, suffixes, _ in _FORMATS.values() for suffix in suffixes)


def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    channels: Channels = None,
    *,
    labels: str | None = None,
    repetitions: str | None = None,
    sheet: str | int | None = None,
    variable: str | None = None,
    time_axis: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Recording:
    """Read a recording from NPY, NPZ, MAT, WAV, EDF, BDF, WFDB, C3D, xlsx, .myo or delimited text.

    Args:
        path: The file.
        fs: The sampling rate in Hz. Needed if the file has neither a rate nor a time column;
            otherwise it overrides the file's, with a warning.
        channels: Names of any of the file's channels, or indices into the default ones. The default
            is those that the file marks as EMG, else every signal, at their commonest rate.
        labels: The column or variable with each sample's class; by default, one with a usual name
            such as `label`, `class`, `gesture` or `stimulus`.
        repetitions: The same for each sample's repetition.
        sheet: The name or index of a sheet, for a workbook with several.
        variable: The array that holds the signal, for an NPZ or MAT file with several.
        time_axis: 0 if that array is `[samples, channels]`, 1 if it is `[channels, samples]`.
            By default time is the longer axis.
        encoding: The encoding of text, if it is not UTF-8, UTF-16, UTF-32 or cp1252.
        delimiter: The character between cells, `" "` for any white space. Detected by default.
        decimal: The decimal mark, `"."` or `","`. Detected by default.

    Raises:
        ValueError: The file is damaged or ambiguous; the message names the cause.
        ImportError: The format needs an extra that is not installed.

    Warns:
        ReadWarning: Cells were empty, channels at another rate were left out, or a guess was made.
    """
    options = Options(sheet, variable, time_axis, encoding, delimiter, decimal)
    return load(Path(path), options, fs, channels, labels, repetitions)[0]


def load(
    path: Path,
    options: Options,
    fs: float | None = None,
    channels: Channels = None,
    labels: str | None = None,
    repetitions: str | None = None,
    *,
    need_rate: bool = True,
) -> tuple[Recording, str]:
    """The recording and the name of its format. Without `need_rate`, an unknown rate is NaN."""
    _check(options, fs)
    path, format = _identify(path)
    with _blaming(path, format):
        source = _FORMATS[format][0](path, options)
    with _blaming(path, format, passing=(TypeError,)):
        recording = select(source, fs, channels, labels, repetitions)
        if need_rate and math.isnan(recording.fs):
            clocks = [column.name for column in source.columns if column.kind == Kind.CLOCK]
            why = f", and {clocks[0]!r} does not count seconds or name its unit" if clocks else ""
            raise ValueError(f"the file gives no sampling rate{why}: pass fs=")
    for note in dict.fromkeys(source.notes):
        warnings.warn(f"{path}: {note}", ReadWarning, stacklevel=3)
    return recording, source.format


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
