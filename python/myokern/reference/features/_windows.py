"""What features share: differences, sums and spectra, each worked out on first use."""

from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import hos

Array: TypeAlias = NDArray[Any]

FLOOR = 2.0**-126
EPS = 2.0**-52


def ratio(a: Array | float, b: Array | float) -> Array:
    """a / b, and 0 where b is 0."""
    return np.where(b == 0, 0.0, a / np.where(b == 0, 1.0, b))


def safe_log(a: Array) -> Array:
    """A logarithm that stays finite at 0."""
    return np.asarray(np.log(np.maximum(a, FLOOR)))


def dot(a: Array, b: Array) -> Array:
    """The sum of products along time."""
    return np.asarray(np.einsum("...t,...t->...", a, b))


def centre(x: Array) -> Array:
    """x less its mean, which is exactly 0 for a constant."""
    first = x[..., :1]
    return np.asarray(x - (first + (x - first).sum(-1, keepdims=True) / max(x.shape[-1], 1)))


class Windows:
    """``[windows, channels, samples]`` in float64, with non-finite channels set aside."""

    def __init__(self, data: Array, fs: float | None, remove_mean: bool) -> None:
        raw = np.asarray(data, dtype=np.float64)
        good = np.asarray(np.isfinite(raw).all(-1))
        self.raw: Array = raw if good.all() else np.where(good[..., None], raw, 0.0)
        self.poison: Array = np.where(good, 0.0, np.nan)
        self.n: int = raw.shape[-1]
        self.remove_mean = remove_mean
        self._fs = fs

    @property
    def fs(self) -> float:
        if self._fs is None:
            raise ValueError("this feature needs the sampling rate: pass fs=")
        return self._fs

    @cached_property
    def centred(self) -> Array:
        return centre(self.raw)

    @cached_property
    def x(self) -> Array:
        return self.centred if self.remove_mean else self.raw

    @cached_property
    def abs(self) -> Array:
        return np.asarray(np.abs(self.x))

    @cached_property
    def square(self) -> Array:
        return self.x * self.x

    @cached_property
    def d1(self) -> Array:
        return np.diff(self.raw)

    @cached_property
    def d2(self) -> Array:
        return np.diff(self.d1)

    @cached_property
    def iemg(self) -> Array:
        return np.asarray(self.abs.sum(-1))

    @cached_property
    def wl(self) -> Array:
        return np.asarray(np.abs(self.d1).sum(-1))

    @cached_property
    def e0(self) -> Array:
        return dot(self.x, self.x)

    @cached_property
    def e1(self) -> Array:
        return dot(self.d1, self.d1)

    @cached_property
    def e2(self) -> Array:
        return dot(self.d2, self.d2)

    @cached_property
    def variance(self) -> Array:
        return dot(self.centred, self.centred) / self.n

    @cached_property
    def cumulants(self) -> Array:
        return hos.cumulants(self.raw)

    @cached_property
    def scale_free_cumulants(self) -> Array:
        return hos.cumulants(self.raw, scale_free=True)

    @cached_property
    def frequencies(self) -> Array:
        return np.arange(self.n // 2 + 1) * self.fs / self.n

    @cached_property
    def spectrum(self) -> Array:
        return self._one_sided(self.centred)

    @cached_property
    def hann_spectrum(self) -> Array:
        taper = np.hanning(self.n + 1)[:-1]
        return self._one_sided(self.centred * ratio(taper, np.sqrt(np.mean(taper**2))))

    def _one_sided(self, x: Array) -> Array:
        """The transform, scaled so that its squared magnitudes sum to the variance."""
        k = np.arange(self.n // 2 + 1)
        sides = np.where(k == 0, 0.0, np.where(2 * k == self.n, 1.0, 2.0))
        return np.asarray(np.fft.rfft(x) * (np.sqrt(sides) / self.n))

    @cached_property
    def periodogram(self) -> Array:
        return np.asarray((self.spectrum.real**2 + self.spectrum.imag**2) * (self.n / self.fs))

    def band(self, low: float, high: float) -> Array:
        """Which bins lie in the band."""
        f = np.minimum(self.frequencies, self.fs / 2)
        return np.asarray((f > low) & (f <= high))
