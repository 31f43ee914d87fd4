"""The loops that a user would compile with Numba, once NumPy has proved too slow.

They check nothing, guard against no offset, and may reorder their sums. Each runs on the same
instruction set as our kernels.
"""

import os

import numpy as np
from llvmlite.binding import get_host_cpu_features

import myokern as mk

if mk.isa() == "avx2":  # Numba reads this when it is imported.
    os.environ["NUMBA_CPU_FEATURES"] = ",".join(
        ("+" if has and not name.startswith(("avx512", "avx10", "evex")) else "-") + name
        for name, has in get_host_cpu_features().items()
    )

import numba

compiled = numba.njit(fastmath=True, error_model="numpy")
inlined = numba.njit(fastmath=True, error_model="numpy", inline="always")


@inlined
def _terms(row: np.ndarray, count: int) -> tuple[float, int, int, float]:
    """Hudgins' sums over the first `count` samples, each taken with the two after it."""
    size = length = 0.0
    crossings = turns = 0
    for t in range(count):
        x0, x1, x2 = np.float64(row[t]), np.float64(row[t + 1]), np.float64(row[t + 2])
        size += abs(x0)
        length += abs(x1 - x0)
        crossings += x0 * x1 < 0
        turns += (x1 - x0) * (x2 - x1) < 0
    return size, crossings, turns, length


@compiled
def hudgins(windows: np.ndarray) -> np.ndarray:
    """`[windows, 4, channels]`: MAV, ZC, SSC and WL."""
    count, channels, n = windows.shape
    table = np.empty((count, 4, channels))
    for w in range(count):
        for c in range(channels):
            size, crossings, turns, length = _terms(windows[w, c], n - 2)
            u, v = np.float64(windows[w, c, n - 2]), np.float64(windows[w, c, n - 1])
            table[w, 0, c] = (size + abs(u) + abs(v)) / n
            table[w, 1, c] = crossings + (u * v < 0)
            table[w, 2, c] = turns
            table[w, 3, c] = length + abs(v - u)
    return table


@compiled
def shared_hudgins(x: np.ndarray, size: int, hop: int) -> np.ndarray:
    """`[channels, 4, windows]`, from the sums over each hop, which must divide `size`.

    It lets a window's last terms reach into the next, and leaves its results in the handiest order.
    """
    hops, span = (x.shape[1] - 2) // hop, size // hop
    by_hop, table = np.empty((4, hops)), np.zeros((len(x), 4, hops - span + 1))
    for c in range(len(x)):
        for h in range(hops):
            sums = _terms(x[c, h * hop : (h + 1) * hop + 2], hop)
            by_hop[0, h], by_hop[1, h], by_hop[2, h], by_hop[3, h] = sums
        for feature in range(4):
            totals = table[c, feature]
            for k in range(span):
                later = by_hop[feature, k:]
                for w in range(len(totals)):
                    totals[w] += later[w]
    return table


@compiled
def moments(rows: np.ndarray) -> np.ndarray:
    """The 19 sums behind each row's cumulants. It leaves out the step from those to cumulants."""
    count, n = rows.shape
    table, centred = np.empty((count, 19)), np.zeros(n + 2)
    for r in range(count):
        level = rows[r].mean()
        for t in range(n):
            centred[t] = rows[r, t] - level
        # Each name lists the lags of its factors after the first.
        m0 = m1 = m2 = m00 = m01 = m02 = m11 = m12 = m22 = 0.0
        m000 = m001 = m002 = m011 = m012 = m022 = m111 = m112 = m122 = m222 = 0.0
        for t in range(n):
            x0, x1, x2 = centred[t], centred[t + 1], centred[t + 2]
            p0, p1, p2, q1, q2 = x0 * x0, x0 * x1, x0 * x2, x1 * x1, x2 * x2
            m0, m1, m2 = m0 + p0, m1 + p1, m2 + p2
            m00, m01, m02 = m00 + p0 * x0, m01 + p0 * x1, m02 + p0 * x2
            m11, m12, m22 = m11 + p1 * x1, m12 + p1 * x2, m22 + p2 * x2
            m000, m001, m002 = m000 + p0 * p0, m001 + p0 * p1, m002 + p0 * p2
            m011, m012, m022 = m011 + p1 * p1, m012 + p1 * p2, m022 + p2 * p2
            m111, m112, m122, m222 = m111 + p1 * q1, m112 + p2 * q1, m122 + p1 * q2, m222 + p2 * q2
        for i, total in enumerate((m0, m1, m2, m00, m01, m02, m11, m12, m22)):
            table[r, i] = total
        for i, total in enumerate((m000, m001, m002, m011, m012, m022, m111, m112, m122, m222)):
            table[r, 9 + i] = total
    return table


@inlined
def _section(c: np.ndarray, x: float, delays: tuple[float, float]) -> tuple[float, tuple]:
    y = c[0] * x + delays[0]
    return y, (c[1] * x + delays[1] - c[4] * y, c[2] * x - c[5] * y)


@compiled
def five_sections(x: np.ndarray, sos: np.ndarray) -> np.ndarray:
    """A causal filter of just five sections, whose delays then stay in registers."""
    filtered = np.empty(x.shape)
    c0, c1, c2, c3, c4 = sos[0], sos[1], sos[2], sos[3], sos[4]
    for c in range(len(x)):
        d0 = d1 = d2 = d3 = d4 = (0.0, 0.0)
        for t in range(x.shape[1]):
            y, d0 = _section(c0, np.float64(x[c, t]), d0)
            y, d1 = _section(c1, y, d1)
            y, d2 = _section(c2, y, d2)
            y, d3 = _section(c3, y, d3)
            filtered[c, t], d4 = _section(c4, y, d4)
    return filtered


@compiled
def moving_rms(x: np.ndarray, size: int) -> np.ndarray:
    """From a running total, which never forgets a spike. The ends are left at zero."""
    envelope = np.zeros(x.shape)
    for c in range(len(x)):
        entering, leaving, out = x[c, size:], x[c], envelope[c, size // 2 + 1 :]
        total = (leaving[:size] ** 2).sum()
        for t in range(len(entering)):
            total += entering[t] ** 2 - leaving[t] ** 2
            out[t] = total
        for t in range(len(entering)):
            out[t] = np.sqrt(out[t] / size)
    return envelope
