"""Features of the Fourier and wavelet transforms."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ._windows import Array, Windows, ratio, safe_log

_DFTR_EDGES = (20, 92, 163, 235, 305, 378, 450)

# Daubechies' least asymmetric filter with eight vanishing moments.
_SYM8 = np.array([
    0.0018899503327594609, -0.0003029205147213668, -0.01495225833704823, 0.003808752013890615,
    0.049137179673607506, -0.027219029917056003, -0.05194583810770904, 0.3644418948353314,
    0.7771857517005235, 0.4813596512583722, -0.061273359067658524, -0.1432942383508097,
    0.007607487324917605, 0.03169508781149298, -0.0005421323317911481, -0.0033824159510061256,
])  # fmt: skip


def _moment(w: Windows, order: int) -> Array:
    return np.asarray(w.periodogram @ w.frequencies**order)


def _mean_frequency(w: Windows) -> Array:
    return ratio(_moment(w, 1), _moment(w, 0))


def _median_frequency(w: Windows) -> Array:
    running = w.periodogram.cumsum(-1)
    return np.asarray(w.frequencies[(running >= running[..., -1:] / 2).argmax(-1)])


def _band_power(w: Windows, low: float = 0, high: float = np.inf, hann: int = 0) -> Array:
    band = (w.hann_spectrum if hann else w.spectrum)[..., w.band(low, high)]
    return np.asarray((band.real**2 + band.imag**2).sum(-1))


def _padded(w: Windows) -> tuple[Array, Array]:
    """Frequencies and magnitudes below Nyquist, of the window padded to a power of two."""
    size = 1 << (w.n - 1).bit_length()
    return np.arange(size // 2) * w.fs / size, abs(np.fft.rfft(w.x, size)[..., : size // 2]) / w.n


def _padded_moment(w: Windows, order: int = 2) -> Array:
    f, magnitude = _padded(w)
    return np.asarray(magnitude**2 @ f**order)


def _dftr(w: Windows) -> Array:
    f, magnitude = _padded(w)
    bands = [(f > low) & (f < high) for low, high in pairwise(_DFTR_EDGES) if high < w.fs / 2]
    return np.stack([ratio(magnitude[..., band].sum(-1), band.sum()) for band in bands]) ** (2 / 3)


def _wavelet(statistic: Callable[[Array], Array]) -> Callable[..., Array]:
    """A feature with one part for each sym8 band, coarsest first, from its squared coefficients."""

    def feature(w: Windows, levels: int = 0) -> Array:
        smooth, bands = w.x, []
        for _ in range(levels or min(max(math.floor(math.log2(w.fs)) - 2, 1), 24)):
            mirrored = np.pad(smooth, [(0, 0), (0, 0), (14, 15)], mode="symmetric")
            taps = sliding_window_view(mirrored, 16, axis=-1)[..., ::2, :]
            smooth = taps @ _SYM8
            bands.append(taps @ (_SYM8[::-1] * (-1) ** np.arange(16)))
        return np.stack([statistic(band * band) for band in (smooth, *bands[::-1])])

    return feature


def _entropy(energy: Array) -> Array:
    share = ratio(energy, energy.sum(-1, keepdims=True))
    return np.asarray(-(share * safe_log(share)).sum(-1))


FEATURES: dict[str, Callable[..., Array]] = {
    "MNF": _mean_frequency,
    "MDF": _median_frequency,
    "PKF": lambda w: w.frequencies[w.periodogram.argmax(-1)],
    "MNP": lambda w: w.periodogram.mean(-1),
    "TTP": lambda w: _moment(w, 0),
    "SM1": lambda w: _moment(w, 1),
    "SM2": lambda w: _moment(w, 2),
    "SM3": lambda w: _moment(w, 3),
    "VCF": lambda w: np.maximum(ratio(_moment(w, 2), _moment(w, 0)) - _mean_frequency(w) ** 2, 0),
    "BP": _band_power,
    "SM": _padded_moment,
    "DFTR": _dftr,
    "WENG": _wavelet(lambda e: np.log(e.sum(-1) + 1e-10)),
    "WV": _wavelet(lambda e: np.log(e.var(-1) + 1e-10)),
    "WWL": _wavelet(lambda e: np.log(abs(np.diff(e)).sum(-1) + 1e-10)),
    "WENT": _wavelet(_entropy),
}
