"""Decoding bytes as they come, in constant memory."""

import math
from typing import Any

import numpy as np

from .._base.errors import CorruptStreamError, warn
from .._checks.arrays import Array
from .._checks.numbers import saturated
from .._core import codec as _native
from . import _published
from ._annotations import Annotations, Entry, entries_of
from ._limits import Limits, check_limit, checked_limits
from ._results import StreamInfo, shape_of, shaped, stream_info
from ._turn import Turn


class Decoder:
    """Reads one stream in pieces of any size. Samples come in the layout that was encoded.

    Parameters
    ----------
    skip_damage
        For a live link or a damaged file. Blocks that are lost, damaged or too late come out as
        zeros, repeats and bytes before the header are passed over, and a sender may start again.
        Without it, any of these raises CorruptStreamError.
    fill_gaps
        False leaves those zeros out. `gaps`, `restarts` and `annotations` still count them.
    codebook, limits
        As for `decode`.

    Attributes
    ----------
    gaps : list of (start, stop)
        The samples that are zeros for want of their block.
    restarts : list of int
        The first sample of each further run. Runs lie end to end, and each gets a warning.

    See Also
    --------
    recover : The same for bytes that are all at hand.

    Examples
    --------
    >>> data = mk.codec.encode(np.arange(200, dtype=np.int16), block_length=100)
    >>> decoder = mk.codec.Decoder()
    >>> decoder.push(data[:-5]).shape, decoder.push(data[-5:]).shape
    ((100,), (100,))
    """

    def __init__(
        self,
        *,
        skip_damage: bool = False,
        fill_gaps: bool = True,
        codebook: Any = None,
        limits: Limits | None = None,
    ) -> None:
        book = _published.codebook_bytes(codebook)
        self._native = _native.Decoder(checked_limits(limits), book, bool(skip_damage))
        self._limits = limits or Limits()
        self._turn = Turn("Decoder")
        self._about: StreamInfo | None = None
        self._ready: list[Array] = []
        self._position = 0
        self._skip_damage, self._fill_gaps = bool(skip_damage), bool(fill_gaps)
        self._entries: list[Entry] = []
        self._told = False, 0  # whether of skipped bytes, and of how many restarts
        self.gaps: list[tuple[int, int]] = []
        self.restarts: list[int] = []

    @property
    def info(self) -> StreamInfo | None:
        """None until the header has come. While the length is unknown, it is the samples so far."""
        found = self._turn.take(self._native.info)
        return None if found is None else stream_info(found, self._position)

    @property
    def length_known(self) -> bool:
        """Whether the header or the end record has told the length. If not, more may have come."""
        found = self._turn.take(self._native.info)
        return found is not None and found["samples"] is not None

    @property
    def annotations(self) -> Annotations:
        """Those of the samples so far. After a loss, later records may still fill labels in."""
        return self._turn.take(self._annotations)

    def push(self, data: Any, *, max_samples: int | None = None) -> Array:
        """Take the next bytes, and return the samples that they complete, [channels, any length].

        Until the header is whole, the result's shape is (0, 0). With `max_samples`, decoding stops
        after the block that reaches that many: push `b""` for more, until none come.
        """
        most = math.inf if max_samples is None else saturated(max_samples, "max_samples")
        return self._turn.take(self._push, data, most)

    def finish(self) -> Array:
        """Raise CorruptStreamError if the stream stopped early, or with `skip_damage` warn of it.

        Returns any gap at the very end, and the blocks that damage had held up.
        """
        samples = self._turn.take(self._finish)
        if self._skip_damage and (lost := self.annotations.lost):
            warn(f"{lost} records of labels, events or metadata are lost")
        if not self.length_known:
            warn(
                f"the stream's end record is lost, so samples after the first {self._position} "
                "may be lost too, beyond those in `gaps`"
            )
        return samples

    def _push(self, data: Any, most: float) -> Array:
        self._native.feed(data)
        try:
            self._read_blocks(most)
        except CorruptStreamError:
            # What came before a stream of another kind is returned first. The next call raises.
            if not (self._skip_damage and self._ready):
                raise
        return self._take()

    def _finish(self) -> Array:
        self._native.close()
        self._read_blocks(math.inf)
        self._native.finish()
        self._skip_to(self._native.known_samples())
        return self._take()

    def _read_blocks(self, most: float) -> None:
        size, first = 0, self._position
        while self._position - first < most and (block := self._native.next()) is not None:
            start, samples, raw = block
            self._skip_to(start)
            self._ready.append(shaped(raw, self._described(), samples))
            self._position = start + samples
            size += len(raw)
            check_limit(size, self._limits.decoded_bytes, "decoded_bytes")

    def _annotations(self) -> Annotations:
        records, lost, unknown_from = self._native.annotations(len(self._entries))
        self._entries = self._entries + entries_of(records, skip_damage=self._skip_damage)
        return Annotations(self._entries, self._position, lost, unknown_from, self._limits)

    def _tell(self) -> None:
        """Warn of what is new. Should a warning be raised, the samples come with the next call."""
        new = self._native.restarts(self._told[1])
        self.restarts += new
        told, self._told = self._told[0], (True, self._told[1] + len(new))
        if not told and (skipped := self._native.skipped()):
            warn(f"{skipped} bytes before the stream's header are passed over")
        for start in new:
            warn(f"the sender started again: its new run follows, from sample {start} on")

    def _described(self) -> StreamInfo:
        if self._about is None:
            found = self._native.info()
            assert found is not None
            self._about = stream_info(found)
        return self._about

    def _skip_to(self, start: int) -> None:
        if start <= self._position:
            return
        if self._fill_gaps:
            about = self._described()
            shape = shape_of(about, start - self._position)
            size = math.prod(shape) * about.dtype.itemsize
            check_limit(size, self._limits.gap_bytes, "gap_bytes")
            self._ready.append(np.zeros(shape, about.dtype))
        self.gaps.append((self._position, start))
        self._position = start

    def _take(self) -> Array:
        if self._about is None and self._native.info() is None:
            return np.empty((0, 0))
        if self._skip_damage:
            self._tell()
        parts, self._ready = self._ready, []
        about = self._described()
        return np.concatenate(parts or [np.empty(shape_of(about, 0), about.dtype)], about.time_axis)


def decode_packet(
    header: Any, packet: Any, *, codebook: Any = None, limits: Limits | None = None
) -> tuple[int, Array]:
    """One block on its own, whatever came before it: its first sample's index, and its samples.

    `header` is `Encoder.header`. A packet that is damaged raises CorruptStreamError. With
    `method="packet"`, the index starts again after every 65536 packets.
    """
    native = _native.Decoder(checked_limits(limits), _published.codebook_bytes(codebook), True)
    native.feed(header)
    native.feed(packet)
    block, found = native.next(), native.info()
    if block is None or found is None:
        raise CorruptStreamError("the packet holds no intact block: drop it")
    if native.next() is not None:
        raise ValueError("these bytes hold several blocks: pass them to Decoder.push")
    start, samples, raw = block
    return start, shaped(raw, stream_info(found), samples).copy()
