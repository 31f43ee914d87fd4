"""Samples with their rate, names and units: what `read` returns, and every function takes."""

import dataclasses
import math
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from .._base.errors import LayoutWarning, warn
from .._checks.arrays import as_series
from .._checks.layout import check_layout
from .._checks.numbers import positive
from .fields import Event as Event
from .fields import Signal
from .lengths import Length
from .names import as_texts, numbered, picked
from .tables import Layout

if TYPE_CHECKING:
    from .windows import Labelled

# The methods import the way in when they run, since that needs this class.


class ReadWarning(UserWarning):
    """A file was read, but something in it was left out, missing or guessed."""


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Recording:
    """Channels that share one sampling rate. `np.asarray` gives its `data`.

    Attributes
    ----------
    data : array
        `[channels, samples]`, in physical units where the file gives a scale.
    fs : float
        The sampling rate in Hz.
    channels : list of str
        A name for each row of `data`; by default ch1, ch2 and so on.
    units : list of str
        A unit for each row, spelt as in the file; `""` where it is not known. One string may be
        given for all.
    labels, repetitions : array or None
        A class and a repetition for each sample.
    omitted : list of str
        The names of whatever else the file holds: channels, variables, sections.
    events : tuple of Event
        Events and comments, in order of time.
    metadata : dict
        Anything else worth keeping, such as the subject or the device.

    Examples
    --------
    >>> rec = mk.Recording(np.zeros((3, 5000)), 1000, ["R_TA", "R_GM", "L_TA"], "mV")
    >>> rec.pick("R_*").crop(1.0, 3.0)
    Recording(2 channels x 2000 samples, float64, 1000 Hz)
    """

    data: NDArray[Any]
    fs: float
    channels: list[str]
    units: list[str]
    labels: NDArray[Any] | None = None
    repetitions: NDArray[Any] | None = None
    omitted: list[str] = field(default_factory=list)
    events: tuple[Event, ...] = ()
    metadata: dict[str, Any] = field(default_factory=dict)

    __match_args__ = ("data", "fs", "channels", "units")

    def __init__(
        self,
        data: Any,
        fs: float,
        channels: Any = None,
        units: Any = None,
        *,
        labels: Any = None,
        repetitions: Any = None,
        omitted: Any = None,
        events: Any = (),
        metadata: dict[str, Any] | None = None,
    ) -> None:
        if not isinstance(data, np.ndarray):
            from .signal import at_rate, unpacked

            signal = at_rate(unpacked(data, "data"), fs, "data")
            data = signal.samples if hasattr(signal.samples, "dtype") else as_series(signal.samples)
            channels = signal.channels if channels is None else channels
            units = signal.units if units is None else units
        if not data.ndim:
            raise ValueError("data must be [channels, samples], but it is a single number")
        # The commands that need no rate describe a file that states none with NaN.
        if not (isinstance(fs, Real) and (math.isnan(fs) or 0 < fs < math.inf)):
            fs = positive(fs, "fs")
        channels = _checked_names(channels, data.shape)
        for name, marks in (("labels", labels), ("repetitions", repetitions)):
            if marks is not None and np.size(marks) != data.shape[-1]:
                warn(f"there are {np.size(marks)} {name} for {data.shape[-1]} samples")
        vars(self).update(
            data=data,
            fs=fs,
            channels=channels,
            units=_checked_units(units, data.shape[-2] if data.ndim > 1 else 1),
            labels=labels,
            repetitions=repetitions,
            omitted=list(omitted or ()),
            events=tuple(Event(*event) for event in events),
            metadata=dict(metadata or {}),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles lack some of the fields."""
        rows = len(np.atleast_2d(state["data"]))
        lacking = {"channels": numbered(rows), "units": [""] * rows, "omitted": [], "metadata": {}}
        vars(self).update(lacking | state)

    @classmethod
    def of(cls, x: Any, fs: float | None = None) -> "Recording":
        """The recording that an array, a table, a DataArray or an MNE Raw holds.

        Parameters
        ----------
        x
            An array `[channels, samples]`; a pandas or polars DataFrame with time down its rows;
            an xarray DataArray; an MNE Raw; or a `Recording`, which comes back as it is.
        fs
            The sampling rate in Hz, where `x` does not give it, as a regular time index does.

        Returns
        -------
        Recording
            With the names, units, labels and events that `x` has. The samples are not copied.

        Examples
        --------
        >>> mk.Recording.of([[1, 2, 3], [4, 5, 6]], fs=200).channels
        ['ch1', 'ch2']
        """
        from .signal import as_signal

        signal = as_signal(x, fs, doubt=False, layout=Layout(clock=True))
        if isinstance(x, Recording):
            return x
        if signal.samples.ndim > 2:
            raise ValueError(
                f"x must be [channels, samples], not of shape {signal.samples.shape}: pass each "
                "trial on its own"
            )
        if signal.source is None:
            check_layout(signal.samples.shape, strict=True)
        data = np.atleast_2d(signal.samples)
        marks: dict[str, Any] = {"labels": signal.labels, "repetitions": signal.repetitions}
        names = signal.channels or numbered(len(data))
        return Recording(data, signal.rate(), names, signal.units, events=signal.events, **marks)

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return float(self.data.shape[-1] / self.fs)

    def crop(self, start: float | None = None, stop: float | None = None) -> Self:
        """A view of the samples from `start` up to, and not including, `stop`.

        Parameters
        ----------
        start, stop
            Seconds after the first sample; by default the two ends. Each goes to the nearest
            sample, and one that lies outside the recording gets a warning.

        Returns
        -------
        Recording
            Its labels and events stay on their samples, and its time starts at 0.
        """
        length, bounds = self.data.shape[-1], []
        for name, time, end in (("start", start, 0), ("stop", stop, length)):
            if time is not None and not (isinstance(time, Real) and time == time):
                raise TypeError(f"{name} must be a time in seconds, not {time!r}")
            bounds.append(end if time is None else float(np.rint(time * positive(self.fs, "fs"))))
        first, last = (int(min(max(bound, 0), length)) for bound in bounds)
        asked = f"{bounds[0] / self.fs:g} to {bounds[1] / self.fs:g} s"
        if first >= last:
            raise ValueError(f"{asked} holds no sample of a recording of {self.duration:g} s")
        if [first, last] != bounds and {start, stop}.isdisjoint({-math.inf, math.inf}):
            warn(f"{asked} reaches outside the recording, which lasts {self.duration:g} s")
        part: Self = self._signal().cropped(first, last)
        return part

    def pick(self, *channels: Any) -> Self:
        """Some of the channels, in the order asked for.

        Parameters
        ----------
        *channels
            Names in any case, names with the wildcards `*` and `?`, indices from 0, or lists of
            those. One that matches nothing is an error.

        Returns
        -------
        Recording
            With each of those channels once.
        """
        data = np.atleast_2d(self.data)
        names = self.channels or numbered(data.shape[-2])
        if not (rows := picked(channels, names)):
            raise ValueError("pick needs at least one channel")
        units = self.units and [self.units[i] for i in rows]
        return self._with_rows(data[..., rows, :], [names[i] for i in rows], units)

    def windows(self, size: Length, hop: Length, *, ignore: Any = None) -> "Labelled":
        """Windows that never cross a change of label or repetition.

        Parameters
        ----------
        size, hop
            A window's length, and the step from one to the next: samples, or times like "200ms".
        ignore
            A label, or a list of them, whose trials are left out.

        Returns
        -------
        Labelled
            `windows`, `[windows, channels, size]`, with their `labels` and `repetitions`, which are
            None if the recording has no labels. The windows carry the rate, names and units, and a
            model that is fitted on them keeps those.

        See Also
        --------
        myokern.windows : Every window as a view, whatever the labels.
        """
        from .windows import Labelled, labelled_windows, windows

        if self.labels is None and ignore is None:
            return Labelled(windows(self, size, hop), None, None)  # type: ignore[arg-type]
        return labelled_windows(self, size=size, hop=hop, ignore=ignore)

    def to_frame(self, *, labels: bool = False) -> Any:
        """A pandas DataFrame, indexed by seconds, with a column for each channel.

        Its `attrs["units"]` holds the units by name: change them if you rescale the columns.

        Parameters
        ----------
        labels
            Whether to add the columns "label" and "repetition", where the recording has them.
        """
        from .adapters import pandas

        frame = pandas.export(self._signal())
        marks = {"label": self.labels, "repetition": self.repetitions} if labels else {}
        return frame.assign(**{key: np.ravel(v) for key, v in marks.items() if v is not None})

    def to_xarray(self) -> Any:
        """An xarray DataArray `[channel, time]`, with units and labels among its coordinates."""
        from .adapters import xarray

        return xarray.export(self._signal())

    def to_mne(self) -> Any:
        """An MNE Raw of EMG channels in volts, with the events as its annotations."""
        from .adapters import mne

        return mne.export(self._signal())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return Signal(self.data).__array__(dtype, copy)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({len(self.channels)} channels x {self.data.shape[-1]} samples, "
            f"{self.data.dtype}, {self.fs:g} Hz)"
        )

    def _signal(self) -> Signal:
        from .signal import unpacked

        signal = unpacked(self, "the recording")
        return signal._replace(samples=np.atleast_2d(signal.samples))

    def _with_rows(self, data: NDArray[Any], channels: Any, units: Any) -> Self:
        return dataclasses.replace(self, data=data, channels=channels or [], units=units or [])


def _checked_names(channels: Any, shape: tuple[int, ...]) -> list[str]:
    rows = shape[-2] if len(shape) > 1 else 1
    if channels is None:
        check_layout(shape, "data", strict=True)
        return numbered(rows)
    names = as_texts(channels)
    if len(names) not in (0, rows):
        turned = len(shape) == 2 and shape[1] == len(names)
        raise ValueError(
            f"the recording names {len(names)} channels, but its data has {rows} rows: data must "
            "be [channels, samples]" + ", with time last, so transpose it with data.T" * turned
        )
    return names


def _checked_units(units: Any, rows: int) -> list[str]:
    if units is None or isinstance(units, str):
        return [units or ""] * rows
    given = ["" if unit == "None" else unit for unit in as_texts(units, "units")]
    if len(given) == 1 < rows:
        warn(f"units has 1 entry for {rows} channels, and is taken for all", LayoutWarning)
        return given * rows
    if len(given) not in (0, rows):
        raise ValueError(f"there are {len(given)} units for {rows} channels: give one for each")
    return given
