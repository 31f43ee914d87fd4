"""Freezes samples of the file's versions. One that exists is left as it is.

Usage: PYTHONPATH=tests python tests/stream/frozen/make.py
"""

import numpy as np

import myokern as mk
from model_support import CONTROL, FROZEN, REGRESSORS, SIZE, SOS, fitted, prompted, recording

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

folder = FROZEN / "v3"
if not (folder / "control.mkm").exists():
    folder.mkdir(exist_ok=True)
    archive = folder / "expected.npz"
    expected = dict(np.load(archive)) if archive.exists() else {"signal": expected["signal"]}
    # At this rate the recipe's own hop is 32.
    small = {"classes": 2, "channels": 3, "fs": 640, "repetitions": 1, "dtype": np.int16}
    settled = mk.learn.Filtered(mk.recipes.hudgins_lda(1000), SOS, size=SIZE, hop=32, settled=True)
    for name, model, signal in [
        (
            "control",
            mk.recipes.control(640, compact=True).fit(prompted(**small)),
            prompted(**small, sitting=1).data,
        ),
        ("settled", settled.fit(recording()), expected["signal"] + 20000),
    ]:
        mk.save(model, folder / f"{name}.mkm")
        expected[name], expected[f"{name}_signal"] = model.predict(signal), signal
    np.savez_compressed(archive, **expected)
