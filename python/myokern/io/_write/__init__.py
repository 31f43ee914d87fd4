"""`write`: pick the format's writer, and say what it could not keep."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..._base.errors import warn
from ..._base.files import StrPath, atomic_write
from ..._base.float_mode import in_default_float_mode
from ..._recording.recording import Recording
from ..._recording.signal import Recorded
from .._lazy import LazyRecording, lazy
from .arrays import write_mat, write_npy, write_npz
from .edf import write_edf
from .myo import write_myo
from .report import Report, WriteWarning, Written
from .table import write_table
from .text import write_csv
from .wav import write_wav

__all__ = ["WRITE_FORMATS", "WriteWarning", "Written", "write", "write_table"]

_WRITERS: dict[str, Callable[..., None]] = {
    "myo": write_myo,
    "edf": partial(write_edf, width=2),
    "bdf": partial(write_edf, width=3),
    "csv": write_csv,
    "mat": write_mat,
    "npz": write_npz,
    "npy": write_npy,
    "wav": write_wav,
}
WRITE_FORMATS = tuple(_WRITERS)


@in_default_float_mode
def write(
    x: Recorded | LazyRecording,
    path: StrPath,
    fs: float | None = None,
    *,
    format: str | None = None,
    **options: Any,
) -> Written:
    """Write a recording as .myo, EDF+, BDF+, CSV, MAT, NPZ, NPY or WAV.

    `read` gives back the samples, rate, names, units, labels, repetitions, events and metadata, or
    a warning names what it will not. A file that exists is replaced only once the new one is whole.

    Parameters
    ----------
    x : Recording, array, table or LazyRecording
        Whatever `Recording.of` takes, or what `io.scan` returns.
    path : str or path
        The file. Its suffix gives the format.
    fs : float, optional
        The sampling rate in Hz, if `x` has none.
    format : str, optional
        One of `io.WRITE_FORMATS`, in place of the suffix.
    **options
        For .myo, those of `codec.encode`, such as `prd=5`. Without any it is lossless.

    Returns
    -------
    Written
        The file's size, the error of its samples, and what it does not keep.

    Warns
    -----
    WriteWarning
        The format cannot hold something, or rounds the samples, as EDF and BDF do.

    See Also
    --------
    read, io.scan, codec.encode

    Examples
    --------
    >>> import pathlib, tempfile
    >>> rec = mk.Recording(np.array([[0.5, -0.25, 1.0]]), 2000, ["TA"], ["mV"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     written = mk.write(rec, pathlib.Path(folder, "walk.csv"))
    ...     print(written.path.read_text(), end="")
    time (s),TA (mV)
    0.0,0.5
    0.0005,-0.25
    0.001,1.0
    """
    if isinstance(x, str | os.PathLike):
        raise TypeError("write takes the recording first, and then the path")
    path = Path(path)
    kind = (format or path.suffix).lower().lstrip(".")
    if kind not in _WRITERS:
        what = f"there is no format {format!r}: it must be" if format else "the name must end in"
        raise ValueError(f"{path}: {what} one of {', '.join(f'.{name}' for name in _WRITERS)}")
    if options and kind != "myo":
        raise TypeError(f"{next(iter(options))}= is for .myo files only, not for .{kind}")
    if isinstance(x, LazyRecording) and fs is not None:
        raise TypeError("for a LazyRecording, pass fs= to scan")
    try:
        x = x if isinstance(x, LazyRecording) else lazy(_as_recording(x, fs))
        report = Report(x)
        if len(x.shape) > 2 and kind not in ("mat", "npz", "npy"):
            report.lost.append(f"the shape {x.shape}")
        if not x.channels:
            raise ValueError("the recording has no channels")
        if not x.fs > 0 and kind in ("edf", "bdf", "wav"):
            raise ValueError("this format needs a sampling rate: pass fs=")
        with atomic_write(path) as file:
            _WRITERS[kind](file, x, report, **options)
            size = file.tell() if file.seekable() else 0
    except ValueError as error:
        error.args = (f"{path}: {error}", *error.args[1:])
        raise
    if report.lost:
        warn(f"{path}: this format does not keep {', '.join(report.lost)}", WriteWarning)
    for note in report.notes:
        warn(f"{path}: {note}", WriteWarning)
    return report.written(path, size)


def _as_recording(x: Any, fs: float | None) -> Recording:
    """What `scan` reads from a file that gives no rate has NaN for it."""
    if isinstance(x, Recording) and math.isnan(x.fs):
        return x if fs is None else replace(x, fs=fs)
    return Recording.of(x, fs)
