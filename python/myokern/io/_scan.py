"""`scan`: a file's recording, without holding the samples of a long .myo."""

from pathlib import Path

from .._base.files import StrPath
from ._lazy import LazyRecording, lazy
from ._read import load
from ._select import Channels, Tag
from ._source import Options


def scan(
    path: StrPath,
    fs: float | None = None,
    channels: Channels = None,
    *,
    labels: Tag = None,
    repetitions: Tag = None,
    sheet: str | int | None = None,
    variable: str | None = None,
    time_axis: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> LazyRecording:
    """Like `read`, but it also tells the format, needs no rate, and takes a .myo of any length."""
    options = Options(sheet, variable, time_axis, encoding, delimiter, decimal)
    return lazy(*load(Path(path), options, fs, channels, labels, repetitions, need_rate=False))
