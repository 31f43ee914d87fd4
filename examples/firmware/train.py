"""Train on a simulated wearer, and write the model with a later recording to play through it."""

import dataclasses

import numpy as np

import myokern as mk

GESTURES = np.array(["rest", "fist", "open", "flex", "extend"])


def prompted(repetitions: int, sitting: int) -> mk.Recording:
    """An armband of 8 channels at 200 Hz, with the prompts as its labels."""
    timing = {"repetitions": repetitions, "duration": 1.5, "rest": 1.5}
    person = mk.datasets.simulate(channels=8, fs=200, dtype=np.int16, sitting=sitting, **timing)
    return dataclasses.replace(person, labels=GESTURES[person.labels])


model = mk.recipes.control(200, rest="rest", compact=True).fit(prompted(3, sitting=0))
later = prompted(1, sitting=1)
later.data.T.astype("<i2").tofile("recording.i16")
mk.tiny.export(model, "hand.h")
print(mk.tiny.export(model, "hand.mkt", recordings=later))
