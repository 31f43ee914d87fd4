"""Finding the setting at which a codec comes nearest to a rate, from below."""

from collections.abc import Sequence
from typing import Any

from ... import metrics
from ..._checks.arrays import Array
from ._codec import Codec, Setting

#: The search of a span stops this near under the rate, or after this many tries.
_CLOSE = 0.003
_TRIES = 12


class Search:
    """For one codec and one recording. What one rate has tried serves the next."""

    def __init__(self, codec: Codec, x: Array) -> None:
        self.codec, self._x = codec, x
        self._tried: dict[Any, float] = {}  # the rate of each setting

    def arguments(self, rate: float | None) -> tuple[Setting, ...]:
        """What to give `encode` after the samples."""
        if rate is None:
            return ()
        if self.codec.settings:
            return (self._largest_within(self.codec.settings, rate),)
        return (self._within_span(self.codec.span(self._x), rate) if self.codec.span else rate,)

    def _rate_of(self, setting: Setting) -> float:
        if setting not in self._tried:
            stream = self.codec.encode(self._x, setting)
            self._tried[setting] = metrics.bits_per_sample(self._x, bytes(stream))
        return self._tried[setting]

    def _largest_within(self, settings: Sequence[Any], rate: float) -> Any:
        under = [setting for setting in settings if self._rate_of(setting) <= rate]
        if not under:
            least = min(self._tried.values())
            raise ValueError(f"its smallest stream takes {least:.2f} bits per sample")
        return max(under, key=self._rate_of)

    def _within_span(self, span: tuple[float, float], rate: float) -> float:
        tried = self._tried
        for turn in range(_TRIES + 1):
            low: float = self._largest_within([*span, *tried], rate)
            over = [setting for setting in tried if tried[setting] > rate]
            if not over or tried[low] >= rate * (1 - _CLOSE) or turn == _TRIES:
                break
            high = min(over, key=lambda setting: abs(setting - low))
            share = (rate * (1 - _CLOSE / 2) - tried[low]) / (tried[high] - tried[low])
            # Interpolation alone can creep along a bent curve, so every fourth try halves the gap.
            self._rate_of(low + (high - low) * (0.5 if turn % 4 == 3 else share))
        return low
