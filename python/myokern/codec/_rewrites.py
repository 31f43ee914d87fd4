"""Noticing that a chunk holds samples which lossy coding has changed once already.

To write part of a chunk, Zarr decodes it, puts the new samples in, and encodes the result, but does
not tell the codec. It does hold the decoded array meanwhile, so a weak reference finds that.
"""

import itertools
import threading
import weakref

import numpy as np

from .._checks.arrays import Array
from ._gaps import find_gaps, run_starts

# This many equal samples in a row, with half as many changes of value among them, are no chance.
_STRETCH = 16

_decoded: "weakref.WeakValueDictionary[tuple[object, int], Array]" = weakref.WeakValueDictionary()
_keys = itertools.count()
_lock = threading.Lock()


def watched(chunk: Array, options: object) -> Array:
    """A view of `chunk`, which `is_rewrite` compares with for as long as any view of it lives."""
    with _lock:
        _decoded[repr(options), next(_keys)] = chunk
    # NumPy's own views would refer to the memory's owner, and let `chunk` go.
    return np.asarray(chunk.data) if chunk.size else chunk


def is_rewrite(chunk: Array, options: object) -> bool:
    """Whether `chunk`, with time last, keeps samples that were decoded with these options."""
    wanted = repr(options), chunk.shape
    with _lock:
        candidates = [c for key, c in _decoded.items() if (key[0], c.shape) == wanted and c.size]
    new = chunk.reshape(-1, chunk.shape[-1]) if candidates else chunk
    for candidate in candidates:
        old = candidate.reshape(new.shape)
        signal = ~find_gaps(old).mask
        kept = (old == new) & signal
        if signal.any() and np.array_equal(kept, signal):
            return True
        changes = np.cumsum(old[:, 1:] != old[:, :-1], axis=-1)
        lively = changes[:, _STRETCH - 2 :] - changes[:, : 2 - _STRETCH] >= _STRETCH // 2
        if (run_starts(kept, _STRETCH) & lively).any():
            return True
    return False
