"""The C interface, through probe.cpp.

MYOKERN_PROBE holds the command of a probe built elsewhere, such as for another CPU.
"""

import os
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from model_support import frozen_models, recording
from myokern import reference
from native_support import compiled, run
from support import ROOT


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    command = shlex.split(os.environ.get("MYOKERN_PROBE", "")) or [
        compiled(ROOT / "tests/native/probe.cpp", tmp_path_factory.mktemp("probe"))
    ]

    def call(*args, data=b"", dtype=None):
        out = run(*command, *args, data=data if isinstance(data, bytes) else data.tobytes())
        return np.frombuffer(out, dtype) if dtype else out

    return call


@pytest.fixture
def x():
    return recording().data[:, :2000].astype(float)


def test_version_and_instruction_set(probe):
    isa = os.environ.get("MYOKERN_PROBE_ISA", mk.isa())
    assert probe("about").decode() == f"{mk.__version__} {isa}"


@pytest.mark.parametrize("max_lag", [2, 5])
def test_cumulants(probe, x, max_lag):
    expected = reference.hos.cumulants(x.reshape(-1, 125), max_lag).ravel()
    assert_allclose(probe("cumulants", 125, max_lag, data=x, dtype=float), expected, rtol=1e-8)


@pytest.mark.parametrize("size", [200, 256, 131])
def test_features(probe, x, size):
    names, windows = [*mk.features.NAMES, "cumulants"], mk.windows(x, size, 400)
    expected = reference.features.extract(windows, names, 1000).ravel()
    got = probe("features", ",".join(names), 3, size, 1000, data=windows, dtype=float)
    assert_allclose(got, expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("ndim", [1, 2])
@pytest.mark.parametrize("name", ["cdf97", "haar", "bior6.8", "cdf53"])
def test_wavelets_give_the_same_bits(probe, x, name, ndim):
    image = x.reshape(48, 125).astype("i8" if name == "cdf53" else "f8")
    c = mk.wavelet.forward(image, name, levels=3, ndim=ndim)
    got = probe("wavelet", name, 125, 3, ndim, data=image, dtype=image.dtype)
    assert_array_equal(got, np.ravel([c, mk.wavelet.inverse(c, name, levels=3, ndim=ndim)]))


def test_spiht_gives_the_same_bits(probe, x):
    c = mk.wavelet.forward(x.reshape(48, 125), "cdf97", levels=3, ndim=2)
    data = probe("spiht-encode", 125, 3, 2000, data=c)
    assert data == mk.spiht.encode(c, levels=3, max_bits=16000)
    assert probe("spiht-decode", data=data) == mk.spiht.decode(data).tobytes()


@pytest.mark.parametrize("sifts", [0, 10])
def test_emd_gives_the_same_bits(probe, x, sifts):
    result = mk.emd.decompose(x[0], max_imfs=5, sifts=sifts or None)
    assert probe("emd", 5, sifts, data=x[0]) == result.imfs.tobytes() + result.residue.tobytes()


@pytest.mark.parametrize("dims", [2, 30])
def test_neighbors(probe, x, dims):
    rows = x.reshape(-1, dims)
    distances, indices = reference.neighbors.Index(rows[20:]).query(rows[:20], k=3)
    got = probe("neighbors", dims, 20, 3, data=rows, dtype=float)
    assert_allclose(got, np.ravel([distances, indices]), rtol=1e-14)


@pytest.mark.parametrize(
    ("method", "rate"),
    [("predictive", 0), ("mdct", 3), ("spiht", 3), ("emphasis-spiht", 3), ("emd-dct-spiht", 4)],
)
def test_the_codec_round_trips_with_python(probe, method, rate):
    x = np.tile(recording().data, 12)
    data = probe("encode", method, rate, len(x), data=x)
    decoded = mk.codec.decode(data)
    assert probe("decode", data=data) == decoded.tobytes()
    assert 8 * len(data) <= (rate or 16) * x.size
    own = mk.codec.encode(x, method=method, bits_per_sample=rate or None)
    assert mk.metrics.prd(x, decoded) <= 1.01 * mk.metrics.prd(x, mk.codec.decode(own))


def test_frozen_streams_decode_to_the_same_bits(probe):
    # The C interface takes no codebook.
    paths = [p for p in (ROOT / "tests").glob("*/frozen/**/*.myo") if "codebook" not in p.name]
    assert len(paths) >= 5
    for path in paths:
        data = path.read_bytes()
        rows = np.moveaxis(mk.codec.decode(data), mk.codec.info(data).time_axis, -1)
        assert probe("decode", data=data) == rows.tobytes(), path.name


def test_a_lost_packet_costs_only_itself(probe):
    x = recording().data[0, :500]
    expected = x.copy()
    expected[150:200] = 0
    assert_array_equal(probe("packets", 50, 3, data=x, dtype="i2"), expected)


def test_frozen_models_decide_as_they_did(probe):
    for path, signal, labels in frozen_models():
        if mk.model_info(path).classes is not None and not path.stem.startswith("screening"):
            got = probe("stream", path, 32, data=signal.astype(float)).decode().split()
            assert got == list(map(str, labels)), path.name


def test_misuse_gives_a_status_and_a_message(probe):
    lines = probe("misuse").decode().splitlines()
    assert "MAV" in lines.pop(3).replace("MAVV", "")
    assert lines == [
        *["invalid argument"] * 3,
        *["damaged data"] * 2,
        *["the output is too small"] * 2,
        "1 row: 2.5",
    ]
