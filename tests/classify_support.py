"""Data for the classifiers' tests."""

import numpy as np


def blobs(rng, rows=120, features=5, classes=3, spread=1.0):
    """Gaussian classes that overlap, with unequal sizes: (x, y)."""
    y = np.minimum(np.arange(rows) % (classes + 1), classes - 1)
    return spread * rng.normal(size=(classes, features))[y] + rng.normal(size=(rows, features)), y
