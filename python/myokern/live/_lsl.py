"""Lab Streaming Layer, through pylsl. Nothing else in the package loads liblsl."""

import math
import time
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import listing
from .._base.extras import require
from .._recording.names import fold, numbered
from ..io._names import tidy
from ._device import POLL, Device, Piece

_SEARCH = 0.6  # seconds; liblsl says that under 0.5 s not every stream may answer
_MOST = 1024  # samples in one read
_LINGER = 0.5  # seconds


def _library() -> ModuleType:
    library: ModuleType = require("pylsl", "lsl", "an lsl: address")
    return library


class Inlet(Device):
    """The one stream with this name, or else with this source id or type."""

    buffers = True

    def __init__(self, name: str, timeout: float) -> None:
        lsl = _library()
        self._errors = (lsl.util.LostError, lsl.util.TimeoutError)
        # liblsl's own recovery would hide that the source was away.
        self._inlet = lsl.StreamInlet(_find(name, timeout), recover=False)
        try:
            info = self._inlet.info(max(timeout, 2))
            self._inlet.open_stream(max(timeout, 2))
        except self._errors:
            raise ConnectionError("the stream was found, but does not answer") from None
        self._rows = np.empty((1 + _MOST, info.channel_count()), self._inlet.value_type)
        self._rest = self._rows[1:]
        self.fs = info.nominal_srate() or math.nan
        names, self.units, types = (_described(info, key) for key in ("label", "unit", "type"))
        self.channels = [
            own or usual for own, usual in zip(names, numbered(len(names)), strict=True)
        ]
        self.usual = [i for i, kind in enumerate(types) if fold(kind) == "emg"] or None

    def read(self) -> Piece | None:
        try:
            # Wait for one sample, and take those that came with it.
            first, stamp = self._inlet.pull_sample(POLL)
            if first is None:
                return None
            stamps = self._inlet.pull_chunk(0.0, _MOST, self._rest)[1]
        except self._errors:
            raise ConnectionError("the stream has ended") from None
        self._rows[0] = first
        return Piece(self._rows[: 1 + len(stamps)].T.copy(), stamps[-1] if stamps else stamp)

    def close(self) -> None:
        self._inlet.close_stream()


def _find(name: str, timeout: float) -> Any:
    lsl, deadline = _library(), time.monotonic() + timeout
    while True:
        streams = lsl.resolve_streams(_SEARCH)
        signals = [s for s in streams if s.channel_format() != lsl.cf_string]
        matches = (
            [s for s in signals if s.name() == name]
            or [s for s in signals if name and s.source_id() == name]
            or [s for s in signals if not name or fold(name) in (fold(s.name()), fold(s.type()))]
        )
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise ConnectionError(
                f"{len(matches)} streams match: {_listed(matches)}; give one's name or source id"
            )
        if time.monotonic() >= deadline:
            found = f"there are {_listed(streams)}" if streams else "no LSL stream was found at all"
            raise ConnectionError(f"no stream of samples has this name, source id or type; {found}")


def _listed(streams: list[Any]) -> str:
    return listing(
        sorted(
            f"{s.name()!r} (type {s.type()!r}, source id {s.source_id()!r}, {s.channel_count()} "
            f"channels at {s.nominal_srate():g} Hz, on {s.hostname()})"
            for s in streams
        )
    )


def _described(info: Any, key: str) -> list[str]:
    """A text for each channel. A description of another number of channels tells nothing."""
    values, channel = [], info.desc().child("channels").child("channel")
    while not channel.empty():
        values.append(tidy(channel.child_value(key)))
        channel = channel.next_sibling("channel")
    return values if len(values) == info.channel_count() else [""] * info.channel_count()


def markers(name: str) -> Any:
    """An outlet of text markers."""
    lsl = _library()
    info = lsl.StreamInfo(name, "Markers", 1, lsl.IRREGULAR_RATE, "string", f"myokern-{name}")
    return lsl.StreamOutlet(info, max_buffered=10)


class Outlet:
    """A stream of samples. With `regular`, they are stamped by their count, and else on arrival."""

    def __init__(
        self, name: str, fs: float, channels: list[str], units: list[str], *, regular: bool
    ) -> None:
        lsl = _library()
        # Doubles hold the samples of every source exactly.
        info = lsl.StreamInfo(name, "EMG", len(channels), fs, "double64", f"myokern-{name}")
        described = info.desc().append_child("channels")
        for label, unit in zip(channels, units, strict=True):
            channel = described.append_child("channel")
            for key, value in (("label", label), ("unit", unit), ("type", "EMG")):
                channel.append_child_value(key, value)
        self._outlet, self._clock = lsl.StreamOutlet(info), lsl.local_clock
        self._fs, self._regular, self._stamp = fs, regular, 0.0

    def has_receiver(self) -> bool:
        return bool(self._outlet.wait_for_consumers(POLL))

    def write(self, samples: NDArray[Any]) -> None:
        if self._regular:
            self._stamp = (
                self._stamp + samples.shape[1] / self._fs if self._stamp else self._clock()
            )
        self._outlet.push_chunk(np.asarray(samples.T, np.float64), self._stamp)

    def close(self) -> None:
        linger(self._outlet)
        self._outlet = None


def linger(outlet: Any) -> None:
    """Give the receivers time for the last samples, which liblsl drops once a stream has ended."""
    deadline = time.monotonic() + _LINGER
    while outlet is not None and outlet.have_consumers() and time.monotonic() < deadline:
        time.sleep(POLL)
