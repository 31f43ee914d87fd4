"""Freezes samples of the latest file version. One that exists is left as it is.

Usage: PYTHONPATH=tests python tests/stream/frozen/make.py
"""

import numpy as np

import myokern as mk
from model_support import CONTROL, FROZEN, REGRESSORS, SIZE, fitted, recording

folder = FROZEN / "v2"
archive = folder / "expected.npz"
expected = (
    dict(np.load(archive)) if archive.exists() else {"signal": recording().data[:, 1500:5500]}
)
models = {name: fitted(name) for name in ("mlp", "filtered", *REGRESSORS, *CONTROL)}
for name in models.keys() - expected.keys():
    mk.save(models[name], folder / f"{name}.mkm")
    signal = expected["signal"]
    if name == "robust":
        signal = expected["robust_signal"] = signal.copy()
        signal[0, 1000:2000] = signal[2, 2500:3500] = 0
    expected[name] = models[name].predict(
        signal if name == "filtered" else mk.windows(signal, SIZE, 32)
    )
np.savez_compressed(archive, **expected)
