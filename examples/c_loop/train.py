"""Write model.mkm and frames.raw for loop.c, from simulated EMG."""

from functools import partial

import numpy as np

import myokern as mk

prompted = partial(mk.datasets.simulate, classes=3, channels=8, rest=1.5, dtype=np.int16)
mk.save(mk.recipes.control(1000).fit(prompted(repetitions=2)), "model.mkm")

# Three more rounds. In the second electrode 2 is loose, and in the last the cable is pulled.
rounds = [
    prompted(repetitions=1, sitting=sitting, faults=faults)
    for sitting, faults in enumerate([{}, {2: "loose"}, {}], start=1)
]
frames = np.hstack([later.data for later in rounds]).T[:-2200]
frames[-100:] = 0
frames.tofile("frames.raw")
