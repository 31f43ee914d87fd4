"""Freezes a pickle of each estimator of the installed release, with an input and its result.

Usage: python tests/stream/frozen/make_pickles.py
"""

import pickle
from pathlib import Path

import myokern as mk
from myokern import learn

person = mk.datasets.simulate(classes=3, channels=2, repetitions=2, duration=0.5)
w, labels, _ = person.windows(64, 64)
rows = mk.features.extract(w, "MAV WL")
trials = list(person.data.reshape(2, 6, -1).swapaxes(0, 1))
fits = [
    (learn.Features("MAV AR", fs=1000, remove_mean=True, whiten=True), w, labels),
    (learn.ForwardSelector(2), rows, labels),
    (learn.DiscriminantPCA(2), rows, labels),
    (learn.KNN(), rows, labels),
    (learn.LDA(shrinkage="auto"), rows, labels),
    (learn.LSSVM(), rows, labels),
    (learn.LSSVM(kernel="linear"), rows, labels),
    (learn.PCAMonitor(2, confidence=0.7), rows, None),
    (mk.recipes.screening(1000), trials, None),
]
if hasattr(learn, "Filtered"):
    robust = learn.RobustClassifier(1000)
    fits += [
        (learn.Levels(), w, labels),
        (learn.KernelRegressor(), rows, labels / 2),
        (
            learn.Filtered(robust, mk.preprocess.bandpass_sos(1000), size=64),
            person.data,
            person.labels,
        ),
    ]

samples = []
for estimator, x, y in fits:
    estimator.fit(x, y)
    method = "predict" if hasattr(estimator, "predict") else "transform"
    part = x[:, :1500] if x is person.data else x[::5]
    samples.append((estimator, method, part, getattr(estimator, method)(part)))
path = Path(__file__).parent / "pickles" / f"{mk.__version__}.pickle"
path.parent.mkdir(exist_ok=True)
with open(path, "xb") as file:
    pickle.dump(samples, file, protocol=4)
