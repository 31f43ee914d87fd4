"""The features of the robust classifier, and where each lies in a row."""

from itertools import pairwise

import numpy as np

from ... import features
from ..._checks.arrays import Array
from .._features import FULL_COVARIANCE, in_blocks
from .._whitening import blocks
from .channel_check import DESCRIPTORS
from .ring import Ring, pairs_in_blocks

# With next to no ridge, a channel that is left out changes the others' columns least.
_MATRICES = tuple(f"LOGCOV(diff={order},ridge=1e-9)" for order in range(3))
_LEVELS = ("MAV(log=1)", "WL(log=1)")
_BLOCK = 8  # channels: BLOCKCOV's default
_BANDS = 8
_EMG_TOP = 500.0  # Hz; surface EMG has next to no power above it
_SHIFT_CHANNELS = 1024  # windows × channels from which the imputer's shifts are measured


def requests_for(fs: float, channels: int = 0) -> list[str]:
    """The features, in the order that `Extractor` relies on."""
    # The bands widen with frequency, as the spectrum's detail thins out.
    edges = [min(fs / 2, _EMG_TOP) * (i / _BANDS) ** 1.5 for i in range(_BANDS + 1)]
    bands = [f"BP(low={a:g},high={b:g},hann=1,log=1)" for a, b in pairwise(edges)]
    matrices = in_blocks(list(_MATRICES)) if channels > FULL_COVARIANCE else _MATRICES
    return [*matrices, *DESCRIPTORS, *_LEVELS, "SKEW", *bands]


class Extractor:
    """Makes rows from windows, with NaN in the columns of their bad channels."""

    def __init__(self, requests: list[str], fs: float, channels: int) -> None:
        self._requests, self._fs, self._channels = requests, fs, channels
        self.is_grid = requests[0].startswith("BLOCKCOV")
        self._block = _BLOCK if self.is_grid else channels
        self._pairs = len(features.groups(requests[: len(_MATRICES)], channels))
        start = self._pairs + len(DESCRIPTORS) * channels
        self.descriptors = np.arange(self._pairs, start).reshape(-1, channels).T  # [channels, 4]
        self.levels = np.arange(start, start + len(_LEVELS) * channels)

    def rows(self, windows: Array, bad: Array) -> Array:
        """`[windows, columns]`, where `bad` is `[windows, channels]`."""
        parts, done = [], 0
        for block in blocks(windows):
            if (mask := bad[done : done + len(block)]).any():
                block = np.where(mask[..., None], np.nan, block)
            parts.append(features.extract(block, self._requests, self._fs, remove_mean=True))
            done += len(block)
        return np.concatenate(parts)

    def shifts(self, windows: Array, bad: Array, among: Array) -> Array:
        """How far the other columns fall on average without each channel, `[channels, columns]`."""
        count = min(len(among), max(8, _SHIFT_CHANNELS // self._channels))
        sample = among[np.linspace(0, len(among) - 1, count).astype(np.intp)]
        windows, bad = windows[sample], bad[sample]
        whole = self.rows(windows, bad)
        # Blocks do not touch, so one channel of each can be left out at a time.
        block, place = np.divmod(np.arange(self._channels), self._block)
        falls = (whole - self.rows(windows, bad | (place == k)) for k in range(self._block))
        means = np.array([np.nan_to_num(fall).mean(axis=0) for fall in falls])
        if not self.is_grid:
            return means
        owners = np.resize(block[pairs_in_blocks(self._channels, self._block)[0]], self._pairs)
        shifts = np.zeros((self._channels, whole.shape[1]), np.float32)
        shifts[:, : self._pairs] = means[place, : self._pairs] * (owners == block[:, None])
        return shifts

    def ring(self, columns: int, *, closed: bool) -> Ring:
        """How rows of so many columns turn."""
        singles = (columns - self._pairs) // self._channels
        return Ring(self._channels, len(_MATRICES), singles, closed=closed, block=self._block)
