"""Write model.mkm and frames.raw for loop.c, from simulated EMG."""

import numpy as np

import myokern as mk

recording = mk.datasets.simulate(dtype=np.int16)
windows, labels, _ = recording.windows(256, 128)
mk.save(mk.recipes.accurate(recording.fs).fit(windows, labels), "model.mkm")
recording.data.T.tofile("frames.raw")
