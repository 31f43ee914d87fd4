"""Train on a simulated wearer, and write the model with a later recording to play through it."""

import numpy as np

import myokern as mk

GESTURES = np.array(["rest", "fist", "open", "flex", "extend"])

person = mk.datasets.simulate(classes=len(GESTURES), channels=8, duration=1.5, dtype=np.int16)
windows, labels, repetitions = person.windows(256, 128)
known = repetitions < repetitions.max()
model = mk.recipes.accurate(person.fs, compact=True).fit(windows[known], GESTURES[labels[known]])

later = person.data[:, person.repetitions == repetitions.max()]
later.T.astype("<i2").tofile("recording.i16")
for path in ("hand.h", "hand.mkt"):
    report = mk.tiny.export(model, path, hop=64, steadiness=1.0, rest="rest", recordings=later)
print(report)
