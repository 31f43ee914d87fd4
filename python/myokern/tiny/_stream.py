"""The device's own C code, run from Python."""

import os
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .. import _model
from .._base.errors import CorruptStreamError
from .._base.files import StrPath
from .._base.float_mode import in_default_float_mode
from .._base.rejection import with_rejection
from .._checks.arrays import Array
from .._core import tiny as _native
from .._recording.chunks import Chunks
from .._recording.montage import Montage
from .._recording.signal import Recorded
from ..stream import Event
from ._image import MAGIC, MOST, Contents, Flag, contents

_STATUSES = np.array(["ok", "flat", "not_finite", "bad_channels", "unsure"])
_SPARE = 2 * 4 * MOST  # bytes, so that any image of the same shape can be swapped in
_PIECE = 1 << 12  # frames; short enough for Ctrl-C


class Decisions(NamedTuple):
    """All that `mk_tiny_decide` gave, with an item for each decision.

    Attributes
    ----------
    label, ended, started
        Indices into the stream's `classes`, or -1.
    status
        "ok", "flat", "not_finite", "bad_channels" or "unsure".
    sample
        The frames taken since the start or a reset.
    confidence, strength, ended_strength
        As in mk_tiny.h.
    outputs
        `[decisions, outputs]` in float32: the classes' scores, or a regressor's values.
    bad
        `[decisions, channels]`: the channels that were left out.
    """

    label: Array
    ended: Array
    started: Array
    status: Array
    sample: Array
    confidence: Array
    strength: Array
    ended_strength: Array
    outputs: Array
    bad: Array


class Stream:
    """An image in the runtime that firmware links, which gives the same bits as the device.

    Parameters
    ----------
    image
        The path of a ".mkt" file from `export`, or its bytes. A damaged one raises
        `CorruptStreamError`.
    reject, time_axis, channels, units, fs
        As for `stream.Stream`.

    Attributes
    ----------
    channels, size, first, hop, fs, montage, classes, reject, rest
        As for `stream.Stream`.
    strength, status
        Those of the latest decision, as for `stream.Stream`.

    See Also
    --------
    export : Writes the image.
    myokern.stream.Stream : The host's stream, in float64.

    Examples
    --------
    >>> import tempfile
    >>> person = mk.datasets.simulate()
    >>> model = mk.recipes.hudgins_lda(person.fs).fit(*person.windows(256, 128)[:2])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = mk.tiny.export(model, f"{folder}/hand.mkt", hop=64)
    ...     mk.tiny.Stream(f"{folder}/hand.mkt").push(person.data[:, :400]).tolist()
    [0, 0, 0]
    """

    _events: list[Event]

    def __init__(
        self,
        image: StrPath | bytes,
        *,
        reject: Any = None,
        time_axis: int | None = None,
        channels: Iterable[str] | None = None,
        units: str | Iterable[str] | None = None,
        fs: float | None = None,
    ) -> None:
        data, held = _read(image)
        header, self.classes = held.header, held.classes
        self._native = _native.Stream(data, _SPARE)
        self.channels, self.size, self.hop = header.channels, header.window, header.hop
        self.fs = float(str(np.float32(header.fs))) or None  # 1925.926, not 1925.926025390625
        names, own_units = (texts if any(texts) else None for texts in (held.channels, held.units))
        self.montage = Montage(self.fs, names, own_units)
        told: dict[str, Any] = {"time_axis": time_axis, "channels": channels, "units": units}
        self._chunks = Chunks(self.montage, self.channels, "the image", fs=fs, **told)
        self._labels = None if self.classes is None else with_rejection(self.classes, reject)
        self.reject = None if self._labels is None else self._labels[-1]
        self.first, self.rest = header.first, None
        if self.classes is not None and header.flags & Flag.STEADY:
            self.rest = self.classes.tolist()[header.rest]
        self.reset()

    def push(self, chunk: Recorded, *, return_confidence: bool = False) -> Any:
        """Take the next samples, and return the decisions that are now due.

        Parameters
        ----------
        chunk
            An array `[channels, any length]`, or as `time_axis` says; or a recording of any type.
        return_confidence
            Whether to return (labels, each window's own confidence from 0 to 1).

        Returns
        -------
        ndarray
            Labels `[due]`, or float32 outputs: `[due]` if there is one, and else `[due, outputs]`.
        """
        if self._labels is None and return_confidence:
            raise ValueError("a confidence needs a model that ends in a classifier")
        made = self.decide(chunk)
        if self._labels is None:
            return made.outputs[:, 0] if made.outputs.shape[1] == 1 else made.outputs
        labels = self._labels[made.label]
        return (labels, made.confidence) if return_confidence else labels

    @in_default_float_mode
    def decide(self, chunk: Recorded) -> Decisions:
        """As `push`, but return all that the firmware sees, the scores among it."""
        frames = self._chunks.signal(chunk).samples.T
        with np.errstate(over="ignore"):  # An infinite sample leaves its windows undecided.
            pieces = [
                self._native.push(np.ascontiguousarray(frames[at : at + _PIECE], np.float32))
                for at in range(0, max(len(frames), 1), _PIECE)
            ]
        integers, reals, outputs, bad = map(np.concatenate, zip(*pieces, strict=True))
        label, ended, started, status, sample, _ = integers.T
        confidence, strength, ended_strength = reals.T
        rest = confidence, strength, ended_strength, outputs, bad.astype(bool)
        made = Decisions(label, ended, started, _STATUSES[status], sample, *rest)
        if len(label):
            self.strength, self.status = float(strength[-1]), str(made.status[-1])
            self._bad = made.bad[-1].copy()
        names = [] if self.classes is None else self.classes.tolist()
        for i in np.flatnonzero((ended >= 0) | (started >= 0)):
            at, why = int(sample[i]), str(made.status[i])
            if ended[i] >= 0:
                self._events.append(
                    Event("end", names[ended[i]], at, float(ended_strength[i]), why)
                )
            if started[i] >= 0:
                self._events.append(Event("start", names[started[i]], at, float(strength[i]), why))
        return made

    def events(self) -> list[Event]:
        """The starts and ends of commands since the last call."""
        if self.rest is None:
            raise ValueError("this image gives no commands: export it with steadiness or rest")
        events, self._events = self._events, []
        return events

    def bad_channels(self) -> Array:
        """Which channels the latest window was decided without, as booleans `[channels]`."""
        return self._bad.copy()

    def swap(self, image: StrPath | bytes) -> None:
        """Go on with another image, keeping the samples and the command.

        It needs the same rate, channels, window, hop, queue, filters, classes and rest.
        """
        self._native.swap(_read(image)[0])

    def reset(self) -> None:
        """Forget all samples, the command and its events, as for a new recording."""
        self._native.reset()
        self.strength, self.status, self._bad = 0.0, "starting", np.zeros(self.channels, bool)
        self._events = []


def _read(image: StrPath | bytes) -> tuple[bytes, Contents]:
    if isinstance(image, bytes | bytearray | memoryview):
        name, data = "the image", bytes(image)
    elif isinstance(image, str | os.PathLike):
        with open(name := os.fspath(image), "rb") as file:
            data = file.read(len(MAGIC))
            data += file.read() if data == MAGIC else b""
    else:
        raise TypeError(
            f"image must be a path or bytes, not {type(image).__name__}: write one with "
            "mk.tiny.export"
        )
    with _model.named_in_errors(name):
        _native.inspect(data)
        try:
            return data, contents(data)
        except (ValueError, OverflowError):
            raise CorruptStreamError("the image's names or rate are damaged") from None
