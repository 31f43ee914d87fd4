"""Write model.mkm and frames.raw for loop.c, from simulated EMG."""

import numpy as np

import myokern as mk

recording = mk.datasets.simulate(channels=8, dtype=np.int16)
windows, labels, _ = recording.windows(256, 128)
mk.save(mk.recipes.robust(recording.fs).fit(windows, labels), "model.mkm")

# Three more rounds of the movements. In the second, electrode 2 has come loose.
rounds = [
    mk.datasets.simulate(channels=8, dtype=np.int16, repetitions=1, sitting=sitting, faults=faults)
    for sitting, faults in enumerate([{}, {2: "loose"}, {}], start=1)
]
np.hstack([later.data for later in rounds]).T.tofile("frames.raw")
