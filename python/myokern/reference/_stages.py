"""The steps of the published methods, for arrays, in float64."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks.arrays import Array
from . import emd, wavelet


def approximation(
    x: ArrayLike, first_step: str = "emd", *, pmad: float = 10, **settings: Any
) -> Array:
    """Each row less the first trend that lies within `pmad` % of its peak."""

    def approximate(row: Array) -> Array:
        for trend in _trends(row, first_step, settings):
            if 100 * np.abs(trend).max() < pmad * np.abs(row).max():
                return np.asarray(row - trend)
        return row

    return np.apply_along_axis(approximate, -1, np.asarray(x, np.float64))


def _trends(x: Array, first_step: str, settings: dict[str, Any]) -> Iterator[Array]:
    """What is left after the finest component, after the finest two, and so on."""
    if first_step == "emd":
        yield from x - np.cumsum(emd.decompose(x, **settings).imfs, axis=0)
    elif first_step == "vmd":
        chosen: dict[str, Any] = {"modes": 8, "alpha": 50, "max_iterations": 50} | settings
        if len(x) >= 2 * chosen["modes"]:
            yield from x - np.cumsum(emd.vmd(x, **chosen).imfs[::-1], axis=0)
    elif first_step == "wavelet":
        for levels in range(1, (len(x) - 1).bit_length() + 1):
            c = wavelet.forward(x, "cdf97", levels, ndim=1)
            c[-(-len(x) >> levels) :] = 0
            yield wavelet.inverse(c, "cdf97", levels, ndim=1)


def dct_smoothing(x: ArrayLike) -> tuple[Array, Array]:
    """The signal with the DCT coefficients of `x` in descending order, and that order."""
    from scipy.fft import dct, idct

    c = dct(np.asarray(x, np.float64), norm="ortho")
    order = np.argsort(-c, kind="stable")
    return idct(np.take_along_axis(c, order, -1), norm="ortho"), order


def inverse_dct_smoothing(smooth: ArrayLike, order: ArrayLike) -> Array:
    """The signal that `dct_smoothing` was given."""
    from scipy.fft import dct, idct

    c = dct(np.asarray(smooth, np.float64), norm="ortho")
    ranks = np.broadcast_to(np.argsort(order), c.shape)
    return np.asarray(idct(np.take_along_axis(c, ranks, -1), norm="ortho"))


def pre_emphasis(x: ArrayLike, *, gain: float = 15, exponent: float = 0.3) -> Array:
    """The halves of `x`, as one complex signal, through H = 1 / (1 + j gain |f|^exponent)."""
    return _filtered(x, gain, exponent, -1)


def inverse_pre_emphasis(x: ArrayLike, *, gain: float = 15, exponent: float = 0.3) -> Array:
    """The same through 1 / H."""
    return _filtered(x, gain, exponent, 1)


def _filtered(x: ArrayLike, gain: float, exponent: float, power: int) -> Array:
    y = np.asarray(x, np.float64)
    y = np.concatenate([y, np.zeros((*y.shape[:-1], y.shape[-1] % 2))], axis=-1)
    real, imaginary = np.split(y, 2, axis=-1)
    f = np.abs(np.fft.fftfreq(real.shape[-1]))
    slope = float(np.float32(gain)) * np.where(f > 0, f ** float(np.float32(exponent)), 0)
    z = np.fft.ifft(np.fft.fft(real + 1j * imaginary) * (1 + 1j * slope) ** power)
    return np.concatenate([z.real, z.imag], axis=-1)
