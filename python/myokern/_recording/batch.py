"""Windows that know the montage of the recording that they were cut from."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from .._base.errors import LayoutWarning, warn
from .._checks.arrays import Array
from .._checks.layout import is_trusted
from .montage import Montage, plan
from .signal import Recorded, Signal, as_signal, at_rate, is_recording, unpacked
from .tables import Layout

Windows = Recorded

# A table with more columns than this may as well be a batch of windows as a recording.
_MOST_CHANNELS = 32


class NamedWindows(np.ndarray[Any, Any]):
    """`[windows, channels, samples]` with a `montage`.

    Selecting, copying, pickling and joining windows keeps it. Whatever may change their channels
    or their scale drops it, so that it is never out of date.
    """

    montage: Montage | None = None

    def __getitem__(self, index: Any) -> Any:
        part = np.asarray(self)[index]
        first, *rest = (index or (...,)) if isinstance(index, tuple) else (index,)
        whole = all(i is ... or (isinstance(i, slice) and i == slice(None)) for i in rest)
        kept = whole and first is not None and np.ndim(part) == self.ndim == 3
        return named(part, self.montage if kept else None)

    def __setitem__(self, index: Any, value: Any) -> None:
        if np.ndim(value) and self.montage and getattr(value, "montage", None) != self.montage:
            self.montage = Montage(self.montage.fs)
        super().__setitem__(index, value)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        for target in options.get("out", ()):
            if isinstance(target, NamedWindows):
                target.montage = None
        options = {key: _bare(value) for key, value in options.items()}
        return getattr(ufunc, method)(*_bare(inputs), **options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        bare = {key: _bare(value) for key, value in options.items()}
        axis = args[1] if function is np.concatenate and args[1:] else options.get("axis", 0)
        if function in (np.concatenate, np.vstack) and args and axis == 0 and self.montage:
            parts = [conformed_windows(part, self.montage, "the first of them") for part in args[0]]
            joined = function(_bare(parts), *_bare(args[1:]), **bare)
            return named(joined, self.montage)
        return function(*_bare(args), **bare)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return named, (np.asarray(self), self.montage)

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy()

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def copy(self, order: Any = "C") -> Any:
        """A copy with the same montage."""
        return named(np.asarray(self).copy(order), self.montage)

    def astype(self, *args: Any, **options: Any) -> Any:
        """Another dtype with the same montage."""
        return named(np.asarray(self).astype(*args, **options), self.montage)


def _bare(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(_bare, value))
    return np.asarray(value) if isinstance(value, NamedWindows) else value


def named(windows: Array, montage: Montage | None) -> Array:
    """A view of `windows` that carries `montage`, if that says anything."""
    if montage is None or not (montage.fs or montage.channels or montage.units):
        return windows
    view = np.asarray(windows).view(NamedWindows)
    view.montage = montage
    return view


def montage_of_windows(windows: Any) -> Montage | None:
    """What `named` put on them."""
    return windows.montage if isinstance(windows, NamedWindows) else None


def conformed_windows(windows: Any, montage: Montage | None, owner: str = "the model") -> Any:
    """Windows in line with `montage`. Bare ones say nothing, so they pass as they are."""
    have = montage_of_windows(windows)
    if have is None or montage is None or have == montage:
        return windows
    return plan(have, montage, windows.shape[1], "X", owner).apply(np.asarray(windows))


def as_filtered(x: Any) -> Signal:
    """`as_signal` for a filter, whose result on windows keeps their montage."""
    signal, montage = as_signal(x, strict=True), montage_of_windows(x)
    if montage is None:
        return signal
    # As for a clock, `fs=` overrides their rate with a warning, since they are still an array.
    return signal._replace(**vars(montage), source=x, adapter=_WINDOWS, clocked=True)


_WINDOWS = SimpleNamespace(rebuild=lambda result, at: named(result.samples, Montage.of(result)))


def as_windows(x: Any, fs: Any = None, *, name: str = "x") -> tuple[Any, Any]:
    """`x` for the core, and its rate. A whole recording is one window.

    An array passes through unchanged, so callers that count microseconds skip this for one.
    """
    if (montage := montage_of_windows(x)) is not None:
        return np.asarray(x), montage.fs if fs is None else fs
    if not is_recording(x):
        return x, fs
    signal = unpacked(x, name, Layout(False if is_trusted() else None, windows=True))
    rows, columns = (1, 1, *signal.samples.shape)[-2:]
    if signal.source is None and columns <= _MOST_CHANNELS < rows and not is_trusted():
        warn(
            f"{name} has {rows} channels of {columns} samples: time must be the last axis, so if "
            f"it runs down the rows, pass mk.Recording.of({name}, fs)",
            LayoutWarning,
        )
    return at_rate(signal, fs, name)[:2]
