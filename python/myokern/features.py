"""Features of EMG windows. docs/features.md gives every formula.

A feature is asked for by name, with any parameters inline: "MAV", "ZC(threshold=0.01)", "AR(6)".
A set's name, such as "hudgins", stands for its members.
"""

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from numbers import Real
from typing import Any, SupportsIndex

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike, NDArray

from ._checks.arrays import Floats
from ._checks.sections import as_sections
from ._checks.strides import in_any_layout
from ._core import features as _native
from ._recording.batch import Windows, as_windows
from ._recording.lengths import Length, as_length
from ._recording.signal import Recorded, as_signal

__all__ = ["NAMES", "SETS", "columns", "expand", "extract", "groups", "sliding"]

NAMES: tuple[str, ...] = tuple(_native.names())
"""The name of every feature."""

SETS: tuple[str, ...] = tuple(_native.sets())
"""The name of every set; `expand` gives its members."""

# What can be a key of the cache as it is. Checking any more is slow beside one window.
_PLAIN_RATES = frozenset([type(None), int, float, np.int32, np.int64, np.float32, np.float64])


def extract(
    windows: Windows,
    names: str | Iterable[str],
    fs: float | None = None,
    *,
    remove_mean: bool = False,
    workers: int = 1,
    out: Floats | None = None,
) -> Floats:
    """The named features of each window.

    Parameters
    ----------
    windows
        `[..., channels, samples]`, or a `Recording`, which is one window and has its own rate.
    names
        A feature or set, such as "hudgins", or a list of them, such as ["MAV", "AR(order=6)"].
    fs
        The sampling rate in Hz, which spectral and some wavelet features need.
    remove_mean
        Whether to subtract each channel's mean over the window first.
    workers
        Threads; -1 is all cores.
    out
        An array for the result.

    Returns
    -------
    array
        `[..., columns]`. Columns run by feature, then part, then channel, and `columns` names them.

    See Also
    --------
    sliding : The same for every window of a recording, and faster where they overlap.

    Examples
    --------
    >>> mk.features.extract([[1, -2, 3], [0, 0, 6]], "MAV WL")
    array([2., 2., 8., 6.])
    """
    if type(windows) is not ndarray:
        windows, fs = as_windows(windows, fs, name="windows")
    if type(names) is list:
        for name in names:
            if type(name) is not str:
                _check_request(name)
        names = tuple(names)
    elif type(names) is not str:
        names = tuple(_requests(names))
    if type(fs) not in _PLAIN_RATES:
        fs = _rate(fs)
    return _runner(names, fs, not remove_mean)(windows, workers, out)


def sliding(
    x: Recorded,
    names: str | Iterable[str],
    size: Length,
    hop: Length,
    fs: float | None = None,
    sos: ArrayLike | None = None,
    remove_mean: bool = False,
    *,
    workers: int = 1,
    out: Floats | None = None,
) -> Floats:
    """The named features of each window of a recording.

    It gives what `extract(mk.windows(x, size, hop), names)` does, to within 1e-9. Features that
    are sums take each sample's terms once, however far the windows overlap. A spike or NaN reaches
    only the windows that hold it. Interleaved frames, `frames.T`, are read in place.

    Parameters
    ----------
    x
        `[channels, samples]`, one channel, a `Recording` or a DataFrame.
    names, fs, remove_mean, workers, out
        As for `extract`.
    size, hop
        In samples, or a time such as "200ms". Window i starts at sample `i * hop`, and samples
        after the last whole window are left out.
    sos
        Second-order sections that filter `x` on the way, causally and from rest, as a
        `preprocess.Filter` does.

    Returns
    -------
    array
        `[windows, columns]`.

    See Also
    --------
    extract : For windows that are cut already.
    columns : The names of the columns.

    Examples
    --------
    >>> mk.features.sliding([1, -2, 3, -4, 5], "MAV WL", size=3, hop=2)
    array([[ 2.,  8.],
           [ 4., 16.]])
    """
    needed = 0 if isinstance(size, str) else as_length(size, None, "size")
    signal = as_signal(x, _rate(fs), strict=True, needed=needed)
    if signal.samples.ndim > 2:
        raise ValueError(
            f"x must be [channels, samples], not of shape {signal.samples.shape}: "
            "for windows that are cut already, use extract"
        )
    samples = in_any_layout(np.atleast_2d(signal.samples))
    if isinstance(out, ndarray) and np.may_share_memory(out, samples):
        raise ValueError("out overlaps the input: pass a separate array")
    lengths = as_length(size, signal.fs, "size"), as_length(hop, signal.fs, "hop")
    sections = np.empty(0) if sos is None else np.ascontiguousarray(as_sections(sos))
    return _native.sliding(
        samples, _requests(names), signal.fs, bool(remove_mean), *lengths, sections, workers, out
    )


def columns(
    names: str | Iterable[str], channels: int | Iterable[str], fs: float | None = None
) -> list[str]:
    """The names of the columns of `extract`, such as "MAV:0", "AR.2:0" and "CCC:0-1".

    Parameters
    ----------
    names
        As for `extract`.
    channels
        Their number, or their names.
    fs
        The sampling rate in Hz. It sets how many parts DFTR and the MSWT set have.

    Returns
    -------
    list of str
        A name for each column.

    Examples
    --------
    >>> mk.features.columns("MAV CCC", ["RF", "VM"])
    ['MAV:RF', 'MAV:VM', 'CCC:RF-VM']
    """
    return _native.columns(_requests(names), _labels(channels), _rate(fs))


def expand(names: str | Iterable[str]) -> list[str]:
    """The single features that `names` stands for, in their standard spelling.

    Parameters
    ----------
    names
        As for `extract`.

    Returns
    -------
    list of str
        A request for each feature, in the order of their columns.

    Examples
    --------
    >>> mk.features.expand("tdar(order=6)")
    ['MAV', 'ZC', 'SSC', 'WL', 'AR(order=6)']
    """
    return _native.expand(_requests(names))


def groups(
    names: str | Iterable[str], channels: int | Iterable[str], fs: float | None = None
) -> NDArray[np.intp]:
    """For each column of `extract`, the index of its feature in `expand(names)`.

    Parameters
    ----------
    names, channels, fs
        As for `columns`.

    Returns
    -------
    array
        `[columns]` of indices.

    Examples
    --------
    >>> mk.features.groups("MAV AR(2)", 2).tolist()
    [0, 0, 1, 1, 1, 1]
    """
    widths = _native.widths(_requests(names), len(_labels(channels)), _rate(fs))
    return np.repeat(np.arange(len(widths)), widths)


@lru_cache(maxsize=64)
def _runner(
    names: str | tuple[str, ...], fs: float | None, keep_mean: bool
) -> Callable[[Any, int, Floats | None], Floats]:
    return _native.Extractor(_requests(names), _rate(fs), not keep_mean).run


def _requests(names: str | Iterable[str]) -> list[str]:
    # A dict would lose its values, and a set has no order for the columns.
    if isinstance(names, Mapping | set | frozenset):
        raise TypeError(f"name features in a list, such as ['ZC(threshold=3)'], not {names!r}")
    requests = (
        list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    )
    for request in requests:
        _check_request(request)
    return requests


def _check_request(request: object) -> None:
    if not isinstance(request, str):
        raise TypeError(f"name features by strings like 'AR(order=6)', not {request!r}")


def _rate(fs: float | None) -> float | None:
    # An .npz file gives its scalars as arrays with no axes.
    value = fs.item() if isinstance(fs, ndarray) and fs.size == 1 else fs
    if value is not None and not isinstance(value, Real):
        raise TypeError(f"fs must be a rate in Hz, not {fs!r}")
    return None if value is None else float(value)


def _labels(channels: int | Iterable[str]) -> list[str]:
    if isinstance(channels, Iterable) and not isinstance(channels, str):
        labels = [str(name) for name in channels]
    elif isinstance(channels, SupportsIndex):
        labels = [str(i) for i in range(operator.index(channels))]
    else:
        raise TypeError(f"channels must be a number or a list of names, not {channels!r}")
    if not labels:
        raise ValueError(f"features need at least one channel, not {channels!r}")
    return labels
