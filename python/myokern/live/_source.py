"""A running source: it keeps account of a device, and connects to it again."""

import math
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._base.errors import listing
from .._recording.montage import Montage, Plan, plan
from .._recording.names import picked
from ._device import POLL, Device, Piece, notify
from ._timing import Gap, Pace, Stamps

_GIVE_UP = 5.0  # seconds of silence after which a connection is made anew
_FIRST = 2.0  # seconds more that a device may take over its first samples
_SHORT, _SHORT_RUN = 0.008, 4  # after so many chunks of under so many seconds, samples may gather
_GATHER = 0.012  # seconds at most, which a serial driver's 4 kB holds at up to 3 Mbaud
_RETRY = 0.25  # seconds between tries
_RECONNECT = 3.0  # seconds for one try; an Arduino restarts when its port is opened, and takes 2
_RATE_SECONDS, _RATE_ERROR = 4.0, 0.03  # a crystal is off by 0.01 %, a resonator by 0.5 %
_QUIET = 10.0  # seconds between two warnings of lost samples


class Update(NamedTuple):
    """What a source has brought since the update before.

    Attributes
    ----------
    samples
        `[channels, any length]`; none if nothing came within 50 ms.
    fresh
        False while the source is silent or away, and for the stale samples that follow a stall.
    gaps
        Losses that have just been found. They may lie up to two seconds back.
    """

    samples: NDArray[Any]
    fresh: bool
    gaps: Sequence[Gap] = ()


class Source:
    """A running source, from `open`. Iterating gives its chunks, `[channels, any length]`.

    Attributes
    ----------
    name
        Its address.
    fs, channels, units
        The nominal rate in Hz, and a name and unit for each channel.
    samples, lost
        How many samples have come, and how many are missing between them.
    state
        "live", "silent", "catching up" or "reconnecting".
    """

    def __init__(
        self,
        name: str,
        device: Device,
        connect: Callable[[float], Device] | None,
        fs: float | None,
        channels: Sequence[str | int] | None,
        max_delay: float,
        duration: float | None,
    ) -> None:
        self.name, self.samples, self.lost, self.state = name, 0, 0, "live"
        self._device: Device
        self._polls: int
        self._connect, self._picked, self._fs = connect, channels, fs
        self._max_delay, self._duration = max_delay / min(device.speed or 1, 1), duration
        self._stopped = self._rate_noticed = self._gathered = False
        self._short = 0
        self._told, self._told_at = 0, -math.inf
        self._montage = self._adopt(device)
        self.fs = self._montage.fs or math.nan
        self.channels, self.units = self._montage.channels or [], self._montage.units or []
        self._pace = Pace(self.fs * (device.speed or 1), self._max_delay)
        self._nothing = np.empty((len(self.channels), 0))

    @property
    def rate(self) -> float:
        """The real rate in Hz, over the last ten seconds; NaN for a second after a break."""
        return self._pace.rate(1.0)

    def updates(self) -> Iterator[Update]:
        """The chunks with their condition, and an empty one every 50 ms while none comes."""
        end = round(self._duration * self.fs) if self._duration and self.fs > 0 else math.inf
        by_clock = self._duration and math.isnan(self.fs)
        deadline = time.monotonic() + (self._duration or 0) if by_clock else math.inf
        while not self._stopped and self.samples < end and time.monotonic() < deadline:
            try:
                piece = self._device.read()
                # Not by the clock, or a pause of our own would cost the samples that wait.
                self._polls = 0 if piece else self._polls + 1
                if self._connect and self._polls * POLL > _GIVE_UP + self._max_delay:
                    raise TimeoutError("it stays silent")
            except EOFError:
                break
            except OSError as error:
                yield from self._reconnect(error)
                continue
            if piece is None:
                yield self._idle()
            else:
                if self.samples + piece.samples.shape[1] > end:
                    piece = Piece(piece.samples[:, : int(end) - self.samples], None, piece.lost)
                now = time.monotonic()
                yield self._account(piece, now)
                if gaps := self._follow(piece, now):  # Only now, so that no command waits for it.
                    yield Update(self._nothing, self.state == "live", gaps)
        if gaps := self._counted(self._stamps.gaps()):
            yield Update(self._nothing, self.state == "live", gaps)

    def stop(self) -> None:
        """End the iteration. A signal handler or another thread may call this."""
        self._stopped = True

    def close(self) -> None:
        """Let go of the device."""
        self.stop()
        device, self._device = self._device, Device()
        device.close()

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return (update.samples for update in self.updates() if update.samples.size)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Source({self.name!r}, {len(self.channels)} channels, {self.fs:g} Hz)"

    def _gather(self, update: Update, seconds: float = math.inf) -> None:
        """Let samples gather if they come a few at a time, since waking is what costs CPU time."""
        if not (self._device.buffers and update.fresh and update.samples.size):
            return
        if update.samples.shape[1] < _SHORT * self.fs:
            self._short += 1
        elif not self._gathered:
            self._short = 0
        self._gathered = self._short >= _SHORT_RUN and seconds > _SHORT / 4
        if self._gathered:
            time.sleep(min(seconds, _GATHER, self._max_delay / 4))

    def _prompt(self, gesture: Hashable | None) -> None:
        self._device.prompt(gesture)

    def _adopt(self, device: Device) -> Montage:
        self._device, self._opened, self._first = device, time.monotonic(), self.samples
        rows = _pick(device, self._picked)
        self._plan = Plan(None if rows == list(range(len(device.channels))) else rows)
        if self._picked is None and self._plan.rows:
            others = (name for i, name in enumerate(device.channels) if i not in rows)
            notify(
                f"{self.name}: left out, as no EMG: {listing(others)}; to read them, pass channels="
            )
        fs = self._fs or device.fs
        if abs(device.fs / fs - 1) > 1e-3:
            notify(f"{self.name} gives {device.fs:g} Hz, but {fs:g} Hz is used as asked")
        self._stamps, self._checked, self._polls = Stamps(fs), self._opened, 0
        return Montage(fs, [device.channels[i] for i in rows], [device.units[i] for i in rows])

    def _silence(self) -> float:
        now = time.monotonic()
        return self._pace.silence(now) if self.samples > self._first else now - self._opened

    def _hurried(self, now: float) -> bool:
        """Whether this is a file that comes as fast as it is read, and so cannot be late."""
        far_ahead = self.samples > self.fs * 2 * (now - self._opened)
        return self._device.speed == math.inf or (self._device.may_hurry and far_ahead)

    def _idle(self) -> Update:
        now = time.monotonic()
        patient = self._device.speed or self._hurried(now)
        limit = self._max_delay + _FIRST * (self.samples == self._first)
        if self.state in ("live", "catching up") and self._silence() > limit and not patient:
            self.state = "silent"
            notify(
                f"{self.name} has sent nothing for {limit:g} s; if its chunks are always "
                "so far apart, raise max_delay="
            )
        return Update(self._nothing, self.state == "live")

    def _account(self, piece: Piece, now: float) -> Update:
        count = piece.samples.shape[1]
        gaps = [Gap(self.samples, piece.lost)] if piece.lost else []
        if self._pace.silence(now) > self._max_delay:
            self._resumed = self.samples
        fresh, lost = self._pace.arrive(now, count + piece.lost, piece.stamp)
        if not fresh and self._hurried(now):
            fresh = True
        elif lost:
            gaps.append(Gap(self._resumed, lost))
        if self.state == "reconnecting":
            notify(f"{self.name} is back, after {now - self._left:.1f} s")
            if fresh and self.fs > 0:  # A longer loss is counted once any backlog has come.
                gaps.append(Gap(self.samples, max(1, round((now - self._left) * self.fs) - count)))
        elif fresh and self.state != "live":
            notify(f"{self.name} is live again")
        elif not fresh and self.state == "live":
            notify(f"{self.name} has stalled, and what comes late is stale")
        self.state = "live" if fresh else "catching up"
        self.samples += count
        return Update(self._plan.apply(piece.samples), fresh, gaps and self._counted(gaps))

    def _follow(self, piece: Piece, now: float) -> list[Gap]:
        """Keep up the real rate, and give the gaps that the time stamps now show."""
        gaps = []
        if piece.stamp is not None and self.fs > 0:
            gaps = self._counted(self._stamps.add(self.samples, piece.stamp))
        self._pace.mark(now, self.samples + self.lost)
        if now > self._checked + 1:
            self._checked = now
            self._review(now)
        return gaps

    def _counted(self, gaps: list[Gap]) -> list[Gap]:
        self.lost += sum(gap.lost for gap in gaps)
        return gaps

    def _review(self, now: float) -> None:
        if self.lost > self._told and now > self._told_at + _QUIET:
            notify(f"{self.name} has lost {self.lost} of {self.samples + self.lost} samples so far")
            self._told, self._told_at = self.lost, now
        rate = self._pace.rate(_RATE_SECONDS)
        if self._device.speed or self._hurried(now) or math.isnan(rate):
            return
        error = abs(rate / self.fs - 1)
        if error > _RATE_ERROR and not self._rate_noticed:
            notify(
                f"{self.name} really sends {rate:.4g} samples a second, not {self.fs:g}, so times "
                "and frequencies are off: if that is its true rate, pass it as fs="
            )
        self._rate_noticed = error > _RATE_ERROR / (3 if self._rate_noticed else 1)

    def _reconnect(self, error: OSError) -> Iterator[Update]:
        if self._connect is None:
            raise error
        if self.state != "reconnecting":
            self.state, self._left = "reconnecting", time.monotonic() - self._silence()
            yield Update(self._nothing, False, self._counted(self._stamps.gaps()))
            notify(f"{self.name} has gone ({error}); waiting for it to come back")
        self._pace.reconnect()
        self._device.close()
        self._device, said = Device(), ""
        while not self._stopped:
            try:
                return self._conform(self._adopt(self._connect(_RECONNECT)))
            except OSError as reason:
                if time.monotonic() > self._left + _QUIET and not said:
                    notify(said := f"{self.name} is still away: {reason}")
            time.sleep(_RETRY)
            yield Update(self._nothing, False)

    def _conform(self, montage: Montage) -> None:
        """Keep the channels as they were, if the source has come back with another layout."""
        rows = self._plan.rows or range(len(self._device.channels))
        steps = plan(montage, self._montage, len(rows), f"{self.name} now", "it before")
        self._plan = Plan([rows[i] for i in steps.rows or range(len(rows))], steps.factors)


def _pick(device: Device, keys: Sequence[str | int] | None) -> list[int]:
    """As in `mk.read`: a name is any channel's, and an index counts the default ones."""
    usual = device.usual or list(range(len(device.channels)))
    if keys is None:
        return usual
    rows = []
    for key in keys:
        among = range(len(device.channels)) if isinstance(key, str) else usual
        rows += [among[i] for i in picked([key], [device.channels[i] for i in among])]
    if not rows:
        raise ValueError("channels is empty: name at least one, or leave it out")
    return list(dict.fromkeys(rows))
