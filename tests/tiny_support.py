"""Images for the tests of the tiny runtime."""

import struct
import tempfile
from pathlib import Path

import numpy as np

import myokern as mk
from model_support import SIZE, fitted, program_file, recording
from myokern import _core
from myokern._model import operations as op
from support import ROOT

FROZEN = ROOT / "tests" / "tiny" / "frozen"


def saved(folder, *program):
    """The path of a model file that holds these operations."""
    path = Path(folder) / "program.mkm"
    path.write_bytes(program_file(*program))
    return path


def image_of(model, hop=32, weights="float32", **options):
    """The bytes for a model, or for a list of operations."""
    with tempfile.TemporaryDirectory() as folder:
        source = saved(folder, *model) if isinstance(model, list) else model
        mk.tiny.export(source, f"{folder}/a.mkt", hop, weights, **options)
        return Path(folder, "a.mkt").read_bytes()


def resealed(image):
    """With the checksum of its present bytes."""
    return bytes(image[:-4]) + struct.pack("<I", _core.stream.crc32c(bytes(image[:-4])))


def spoilt():
    """The small recording with a flat channel for a while, a loud one, and then all flat."""
    x = recording().data.copy()
    x[1, 1500:2100] = 0
    x[2, 3000:3500] = np.random.default_rng(0).integers(-30000, 30000, 500)
    x[:, 4500:4700] = 7
    return x


def unusual_program():
    """What no recipe has: an odd window, counts, every function, and an early first decision."""
    rng = np.random.default_rng(0)
    return [
        op.Filter(mk.preprocess.notch_sos(1000), settled=True),
        op.Window(3, SIZE - 23, first=40),
        op.Features(["WAMP(5)", "MYOP(9)", "MNF", "C4(0,1,2,scale_free=1)"], 1000, True),
        op.Affine(divide=np.repeat([100.0, 1, 200, 1], 3)),
        op.Branches(
            [
                *([op.Activation(name)] for name in ("tanh", "logistic", "exp")),
                [op.Activation("abs"), op.Affine(add=np.ones(12)), op.Activation("log")],
                [op.Select(np.array([7, 2])), op.Power(1.5)],
            ]
        ),
        op.Linear(rng.normal(size=(11, 50)), rng.normal(size=11)),
        op.Output(flat=False),
    ]


def images():
    """By name. Between them they have every kind of step, ending and weight."""
    windows, labels, _ = recording().windows(SIZE, 32)
    names = np.array(["rest", "fist", "öffnen"])[labels]
    accurate = mk.recipes.accurate(1000, compact=True).fit(windows, names)
    robust = mk.recipes.robust(1000, compact=True).fit(windows, labels)
    return {
        "filtered": image_of(fitted("filtered"), steadiness=0.5, min_confidence=0.9),
        "hos_knn": image_of(fitted("hos_knn"), steadiness=1.0),
        "accurate": image_of(accurate, weights="int8", steadiness=1.0),
        "robust": image_of(robust, weights="int8"),
        "proportional": image_of(fitted("proportional")),
        "mlp": image_of(fitted("mlp")),
        "unusual": image_of(unusual_program(), 21, "int8"),
    }


def frozen_images():
    """Each frozen image's path, a signal, and the fields of the decisions that it gave."""
    paths = sorted(FROZEN.glob("v*/*.mkt"))
    assert paths
    for path in paths:
        with np.load(path.with_name("expected.npz")) as held:
            own = {k.partition(".")[2]: held[k] for k in held if k.startswith(f"{path.stem}.")}
            yield path, held["signal"], own
