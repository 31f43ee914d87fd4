"""Every public function that takes a recording, and a way to call each."""

import dataclasses
import inspect
import tempfile
import typing

import numpy as np
import pytest

import api_surface
import myokern as mk
from myokern._recording.signal import Recorded, as_signal, is_recording

FS = 1000.0
_rng = np.random.default_rng(0)
# Rest, a contraction and rest, on an offset.
X = 3 + _rng.normal(size=(3, 4000)) * np.repeat([1, 20, 20, 1], 1000)


def _takes_a_recording(value):
    if not inspect.isfunction(inspect.unwrap(value)):
        return False
    first = next(iter(inspect.signature(value).parameters.values()), None)
    return first is not None and mk.Recording in typing.get_args(first.annotation)


assert mk.Recording in typing.get_args(Recorded)
# These need labels or a rate, which an array does not bring, so they have tests of their own.
NOT_ARRAYS = ("evaluate.split_prompted", "preprocess.align_labels", "live.open")
TAKERS = {
    name.removeprefix("myokern."): value
    for name, value in api_surface.public_objects(skip=("dask", "plot", "reference", "zarr"))
    if callable(value) and _takes_a_recording(value) and not name.endswith(NOT_ARRAYS)
}
# For parameters with no default, and for those whose default is slow.
ARGUMENTS = {
    "at": [0.5, 1.5, 2.5, 3.5],
    "coded": 999,
    "labels": np.repeat([0, 1, 1, 0], 1000),
    "targets": np.linspace(0, 1, 4000),
    "size": 128,
    "hop": 64,
    "names": "hudgins",
    "sos": [[0.2, 0.4, 0.2, 1, -0.4, 0.2]],
}
SPECIAL = {
    "preprocess.epochs": {"start": -0.1, "stop": 0.6},
    "preprocess.cut": {"labels": ARGUMENTS["labels"]},
    "preprocess.labelled_windows": {"labels": ARGUMENTS["labels"]},
    "preprocess.resample": {"new_fs": 500.0},
    "preprocess.lowpass": {"cutoff": 30.0},
    "preprocess.highpass": {"cutoff": 30.0},
    "codec.inverse_dct_smoothing": {"order": np.arange(4000)[::-1]},
    "wavelet.forward": {"ndim": 1},
    "fatigue.conduction_velocity": {"spacing": 0.01},
}


def call(name, x, fs=FS):
    """The function on `x`, and on `x` again wherever it takes a second recording."""
    function = TAKERS[name]
    keywords = {}
    for parameter in list(inspect.signature(function).parameters.values())[1:]:
        if parameter.name == "fs":
            keywords["fs"] = fs
        elif parameter.name == "trials":
            keywords["trials"] = 4
        elif parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD:
            second = mk.Recording in typing.get_args(parameter.annotation)
            keywords[parameter.name] = _halved(x) if second else ARGUMENTS.get(parameter.name)
    if function is mk.write:
        with tempfile.TemporaryDirectory() as folder:
            function(x, **keywords | {"path": f"{folder}/x.myo"})
            return mk.read(f"{folder}/x.myo")
    return function(x, **keywords | SPECIAL.get(name, {}))


def _halved(x):
    signal = as_signal(x, doubt=False)
    return signal.like(signal.samples / 2)


def numbers(result):
    """The numeric arrays in a result of any form."""
    if isinstance(result, bytes):
        result = mk.codec.decode(result)
    if is_recording(result):
        signal = as_signal(result, doubt=False)
        result = signal.samples.T if signal.time_first else signal.samples
    if dataclasses.is_dataclass(result):
        result = [getattr(result, field.name) for field in dataclasses.fields(result)]
    if isinstance(result, dict):
        result = list(result.values())
    if isinstance(result, list | tuple):
        return [array for part in result for array in numbers(part)]
    array = np.asarray(result)
    return [array] if array.dtype.kind in "biufc" else []


TYPES = ["Recording", "pandas", "polars", "xarray", "xarray, time first", "mne"]


def as_type(recording, kind):
    """A Recording as another library would hold it, with its rate and names."""
    library = kind.partition(",")[0]
    if library == "Recording":
        return recording
    module = pytest.importorskip(library)
    if library == "polars":
        clock = {"time (s)": np.arange(recording.data.shape[1]) / recording.fs}
        return module.DataFrame(clock | dict(zip(recording.channels, recording.data, strict=True)))
    x = getattr(recording, f"to_{library.replace('pandas', 'frame')}")()
    return x.T if "time first" in kind else x


# What applies a model or joins recordings. recording/test_montage.py has a call of each.
MODEL_USES = [
    "predict",
    "pickled",
    "loaded",
    "loaded from 1.1.0",
    "regressor",
    "robust",
    "adapt",
    "stream.Stream.push",
    "Stream of a file",
    "Stream from 1.1.0",
    "learn.Filtered.predict",
    "learn.Filtered.filter",
    "learn.Filtered.score",
    "dask.predict",
    "dask of a Filtered",
    "codec.Encoder.push",
    "learn.Controller.predict",
    "tiny.Stream.push",
    "tiny.Stream.decide",
    "tiny.export",
    "screening",
    "joined windows",
    "metrics",
]
# The same, for what needs the labels as well.
PROMPTED_USES = [
    "learn.Controller.fit",
    "learn.Controller.adapt",
    "evaluate.continuous",
    "evaluate.split_prompted",
    "preprocess.align_labels",
]
