"""Features of EMG windows. docs/features.md gives every formula.

A feature is asked for by name, with any parameters inline: "MAV", "ZC(threshold=0.01)", "AR(6)".
A set's name, such as "hudgins", stands for its members.
"""

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from numbers import Real
from typing import SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks.arrays import Floats
from ._checks.numbers import worker_count
from ._core import features as _native

__all__ = ["NAMES", "SETS", "columns", "expand", "extract", "groups"]

NAMES: tuple[str, ...] = tuple(_native.names())
"""The name of every feature."""

SETS: tuple[str, ...] = tuple(_native.sets())
"""The name of every set; `expand` gives its members."""


def extract(
    windows: ArrayLike,
    names: str | Iterable[str],
    fs: float | None = None,
    *,
    remove_mean: bool = False,
    workers: int = 1,
    out: Floats | None = None,
) -> Floats:
    """The named features of each window: `[..., channels, samples]` gives `[..., columns]`.

    Columns run by feature, then part, then channel, and `columns` names them. Spectral and wavelet
    features need the sampling rate `fs`, in Hz. `remove_mean` first subtracts each channel's mean
    over the window.
    """
    if not isinstance(names, str):
        names = tuple(names if isinstance(names, list) else _requests(names))
    try:
        return _runner(names, fs, remove_mean)(windows, workers, out)
    except TypeError:  # The checks are slow beside one window, so they wait for a wrong type.
        pass
    run = _runner(tuple(_requests(names)), _rate(fs), bool(remove_mean))
    return run(windows, worker_count(workers), out)


def columns(
    names: str | Iterable[str], channels: int | Iterable[str], fs: float | None = None
) -> list[str]:
    """The names of the columns of `extract`, such as "MAV:0", "AR.2:0" and "CCC:0-1".

    `channels` is their number or their names. DFTR and the wavelet features need `fs`, since it
    sets how many parts they have.
    """
    return _native.columns(_requests(names), _labels(channels), _rate(fs))


def expand(names: str | Iterable[str]) -> list[str]:
    """The single features that `names` stands for, in their standard spelling."""
    return _native.expand(_requests(names))


def groups(
    names: str | Iterable[str], channels: int | Iterable[str], fs: float | None = None
) -> NDArray[np.intp]:
    """For each column of `extract`, the index of its feature in `expand(names)`."""
    widths = _native.widths(_requests(names), len(_labels(channels)), _rate(fs))
    return np.repeat(np.arange(len(widths)), widths)


@lru_cache(maxsize=64)
def _runner(
    names: str | tuple[str, ...], fs: float | None, remove_mean: bool
) -> Callable[[ArrayLike, int, Floats | None], Floats]:
    return _native.Extractor(_requests(names), _rate(fs), bool(remove_mean)).run


def _requests(names: str | Iterable[str]) -> list[str]:
    # A dict would lose its values, and a set has no order for the columns.
    if isinstance(names, Mapping | set | frozenset):
        raise TypeError(f"name features in a list, such as ['ZC(threshold=3)'], not {names!r}")
    requests = (
        list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    )
    for request in requests:
        if not isinstance(request, str):
            raise TypeError(f"name features by strings like 'AR(order=6)', not {request!r}")
    return requests


def _rate(fs: float | None) -> float | None:
    # An .npz file gives its scalars as arrays with no axes.
    value = fs.item() if isinstance(fs, np.ndarray) and fs.size == 1 else fs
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
