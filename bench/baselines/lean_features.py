"""The features in the quickest NumPy that we can write, as the baselines of their jobs.

`myokern.reference` is written to be read. These work on blocks that stay in cache, treat a block
as one long row, and leave sums to BLAS. Each takes windows and returns the call to time.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import myokern as mk
from bench.job import Call

Array = np.ndarray

_BLOCK_SAMPLES = 100_000  # The quickest, from 5,000 to a million.
_EPS = 2.0**-52


def _by_blocks(w: Array, features: Callable[[Array], list[Array]]) -> Call:
    """`features` takes rows, and gives arrays `[rows]` or `[rows, parts]`."""
    rows = w.reshape(-1, w.shape[-1])
    step = max(1, _BLOCK_SAMPLES // w.shape[-1])

    def run() -> Array:
        blocks = [np.column_stack(features(rows[i : i + step])) for i in range(0, len(rows), step)]
        return np.concatenate(blocks).reshape(*w.shape[:2], -1).swapaxes(1, 2).reshape(len(w), -1)

    return run


def _neighbours(function: np.ufunc, x: Array) -> Array:
    """function(x[t + 1], x[t]) along each row, and 0 in the last column."""
    out = np.empty_like(x)
    function(x.ravel()[1:], x.ravel()[:-1], out=out.ravel()[:-1])
    out[:, -1] = 0
    return out


def _count(mask: Array) -> Array:
    if mask.shape[1] % 8 or mask.shape[1] >= 256:
        return mask.sum(1)
    # Eight bytes at a time; the product then adds up the bytes of each word.
    return np.einsum("ij->i", mask.view(np.uint64)) * np.uint64(0x0101010101010101) >> 56


def _sign_changes(x: Array) -> Array:
    return _count(_neighbours(np.multiply, x) < 0)


def _dot(a: Array, b: Array) -> Array:
    return (a[:, None] @ b[..., None]).ravel()


def hudgins(w: Array) -> Call:
    ones = np.ones(w.shape[-1])

    def features(x: Array) -> list[Array]:
        d = _neighbours(np.subtract, x)
        counts = _sign_changes(x), _sign_changes(d)
        return [np.abs(x) @ ones / len(ones), *counts, np.abs(d, out=d) @ ones]

    return _by_blocks(w, features)


def shared_hudgins(x: Array, size: int, hop: int) -> Array:
    """Of a recording, from the sums over each hop, which must divide `size`."""
    hops, span, ones = x.shape[1] // hop, size // hop, np.ones(hop)
    table = np.empty((4, len(x), hops - span + 1))
    for c, row in enumerate(x):
        y = row[None, : hops * hop].astype(np.float64, copy=False)
        d = _neighbours(np.subtract, y)
        signs = [_neighbours(np.multiply, z) < 0 for z in (y, d)]
        for i, (terms, reach) in enumerate(
            zip([abs(y), *signs, abs(d)], (0, 1, 2, 1), strict=True)
        ):
            blocks = terms.reshape(hops, hop)
            sums = _count(blocks) if blocks.dtype == bool and hop % 8 == 0 else blocks @ ones
            table[i, c] = np.convolve(sums, np.ones(span), "valid")
            for k in range(reach):  # These terms reach into the next window.
                table[i, c] -= blocks[span - 1 :, -1 - k]
    table[0] /= size
    return table.reshape(4 * len(x), -1).T


def libemg_21(w: Array, fs: float) -> Call:
    """`OUR_21` of jobs/features.py."""
    n, padded = w.shape[-1], 1 << (w.shape[-1] - 1).bit_length()
    ones, f = np.ones(n), np.fft.rfftfreq(n, 1 / fs)
    density = np.where(f == 0, 0, np.where(2 * f == fs, 1, 2)) / (fs * n)
    moments = np.fft.rfftfreq(padded, 1 / fs)[:-1, None] ** [1, 2, 3] / n**2

    def features(x: Array) -> list[Array]:
        size, square, d = np.abs(x), x * x, _neighbours(np.subtract, x)
        steps, cube = np.abs(d), square * size
        area, energy, length = size @ ones, square @ ones, steps @ ones
        geometric = np.exp(np.log((size + 1).reshape(len(x), 8, -1).prod(1)).sum(1) / n)
        z, longer = np.fft.rfft(x), np.fft.rfft(x, padded)[:, :-1]
        p = (z.real**2 + z.imag**2) * density
        running = p.cumsum(1)
        total = running[:, -1]
        return [
            area, area / n, energy, energy / n - (x @ ones / n) ** 2, np.sqrt(energy / n),
            geometric, length, length / (n - 1), np.sqrt(_dot(d, d) / (n - 1)), _sign_changes(x),
            _count(steps > 0.002), _sign_changes(d), p @ f / total,
            f[(running >= total[:, None] / 2).argmax(1)], total / len(f), cube @ ones / n,
            _dot(square, square) / n, _dot(cube, square) / n,
            (longer.real**2 + longer.imag**2) @ moments,
        ]  # fmt: skip

    return _by_blocks(w, features)


def td_fd_27(w: Array, fs: float) -> Call:
    n = w.shape[-1]
    i, ones, f = np.arange(1, n + 1), np.ones(n), np.fft.rfftfreq(n, 1 / fs)
    middle = (4 * i >= n) & (4 * i <= 3 * n)
    outer = 0.5, 4 * np.minimum(i, n - i) / n
    weights = np.column_stack([n * ones, ones, *(np.where(middle, 1, v) for v in outer)]) / n
    density = np.where(f == 0, 0, np.where(2 * f == fs, 1, 2)) / (fs * n)
    moments = f[:, None] ** np.arange(4)

    def features(x: Array) -> list[Array]:
        size, square, d = np.abs(x), x * x, _neighbours(np.subtract, x)
        cube, energy, length = square * x, square @ ones, np.abs(d) @ ones
        powers = [abs(cube @ ones) / n, _dot(square, square) / n, abs(_dot(cube, square)) / n]
        with np.errstate(divide="ignore"):  # One logarithm for eight samples.
            geometric = np.exp(np.log(size.reshape(len(x), 8, -1).prod(1)).sum(1) / n)
        z = np.fft.rfft(x)
        p = (z.real**2 + z.imag**2) * density
        sm = p @ moments
        total, mean = sm[:, 0], sm[:, 1] / sm[:, 0]
        median = f[(p.cumsum(1) >= total[:, None] / 2).argmax(1)]
        return [
            size @ weights, energy, energy / (n - 1), *powers, np.sqrt(energy / n), geometric,
            length, length / n, np.sqrt(_dot(d, d) / (n - 1)), _sign_changes(x),
            _count(size > 0) / n, _count(d != 0), _sign_changes(d),
            mean, median, f[p.argmax(1)], total / len(f), sm, sm[:, 2] / total - mean**2,
        ]  # fmt: skip

    return _by_blocks(w, features)


def log_covariances(w: Array) -> Call:
    """LOGCOV and LOGCOV(diff=1)."""
    i, j = np.triu_indices(w.shape[1])
    weights, step = np.where(i == j, 1, np.sqrt(2)), max(1, _BLOCK_SAMPLES // w[0].size)

    def logarithm(x: Array) -> Array:
        x = x - x.mean(-1, keepdims=True)
        values, vectors = np.linalg.eigh(x @ x.swapaxes(1, 2) / x.shape[-1])
        logs = np.log(values + 1e-6 * values.mean(1, keepdims=True))
        return (vectors * logs[:, None] @ vectors.swapaxes(1, 2))[:, i, j] * weights

    blocks = [w[start : start + step] for start in range(0, len(w), step)]
    return lambda: np.block([[logarithm(x), logarithm(np.diff(x))] for x in blocks])


def _descriptors(x: Array) -> Array:
    n, d = x.shape[1], np.diff(x)
    bend = np.diff(d)
    m0 = 10 * (np.sqrt(_dot(x, x)) / (n - 1)) ** 0.1
    m2, m4 = (10 * (_dot(y, y) / (n - 1)) ** 0.05 for y in (d, bend))
    a, b, lengths = abs(m0 - m2), abs(m0 - m4), abs(d).sum(1) / abs(bend).sum(1)
    return np.log([m0, a, b, np.sqrt(a * b) / m0, m2 / np.sqrt(m0 * m4), np.sqrt(lengths)]).T


def _burg(x: Array, order: int) -> Array:
    a, ahead, behind = np.eye(1, order + 1).repeat(len(x), 0), x, x
    for m in range(1, order + 1):
        ahead, behind = ahead[:, 1:], behind[:, :-1]
        k = (-2 * _dot(ahead, behind) / (_dot(ahead, ahead) + _dot(behind, behind)))[:, None]
        a[:, : m + 1] += k * a[:, m::-1]
        if m < order:
            ahead, behind = ahead + k * behind, behind + k * ahead
    return a[:, 1:]


def libemg_groups(w: Array, levels: int) -> Call:
    """LS4, TDPSD, AR and MSWT. The wavelet transform is one matrix product."""
    n, smooth, details = w.shape[-1], np.eye(w.shape[-1]), []
    # One coefficient's inverse transform is the filter itself.
    low = mk.wavelet.inverse(np.eye(1, 32, 4)[0], "sym8", 1, mode="periodization")[1:17]
    for _ in range(levels):
        taps = sliding_window_view(np.pad(smooth, [(0, 0), (14, 15)], "symmetric"), 16, 1)[:, ::2]
        smooth, details = taps @ low, [taps @ (low[::-1] * (-1) ** np.arange(16)), *details]
    transform = np.hstack([smooth, *details])
    sizes = np.array([band.shape[1] for band in (smooth, *details)])
    member = np.eye(len(sizes)).repeat(sizes, 0)
    inner = member * np.roll(member, -1, 0)
    ranks, ones = (2.0 * np.arange(n) - (n - 1)) / (n * (n - 1)), np.ones(n)

    def features(x: Array) -> list[Array]:
        steps, root = abs(_neighbours(np.subtract, x)), np.sqrt(abs(x))
        whole, signed = root @ ones, np.copysign(root, x) @ ones
        a, b = _descriptors(x), _descriptors(np.log(x * x + _EPS))
        e = (x @ transform) ** 2
        total = e @ member
        variance = (e * e) @ member / sizes - (total / sizes) ** 2
        spreads = np.hstack([total, variance, abs(_neighbours(np.subtract, e)) @ inner])
        return [
            np.sort(x) @ ranks, np.log10(steps @ ones), np.hypot(whole, signed) / (2**0.5 * n),
            _count(steps > 0.002), -2 * a * b / (a * a + b * b), _burg(x, 4),
            np.log(spreads + 1e-10), np.log(total) - (e * np.log(e + 1e-300)) @ member / total,
        ]  # fmt: skip

    return _by_blocks(w, features)


def packets(w: Array) -> Call:
    """WPT. One matrix product is quicker than NumPy's filters."""
    transform = mk.wavelet.packets(np.eye(w.shape[-1]), "sym5", 4)
    length = transform.shape[-1]
    matrix, mean = transform.reshape(w.shape[-1], -1), np.eye(16).repeat(length, 0) / length
    return _by_blocks(w, lambda x: [np.sqrt((x @ matrix) ** 2 @ mean)])


def short_spectra(w: Array) -> Call:
    """STFT(7, 32) of 256 samples, with a frame's taper and transform as one matrix."""
    taper = np.hanning(65)[:-1]
    basis = np.fft.rfft(np.diag(taper / np.linalg.norm(taper)))[:, 1:].copy().view(np.float64)

    def features(x: Array) -> list[Array]:
        frames = sliding_window_view(x - x.mean(1, keepdims=True), 64, 1)[:, ::32]
        levels = np.abs((frames.reshape(-1, 64) @ basis).view(np.complex128))
        return [levels.reshape(-1, 7, 32).swapaxes(1, 2).reshape(len(x), -1)]

    return _by_blocks(w, features)
