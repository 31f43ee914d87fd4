"""The runtime's arithmetic, against the host, its NumPy twin and its own frozen bits."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import myokern as mk
from model_support import SOS
from myokern._model import operations as op
from myokern.reference import tiny as reference
from myokern.tiny._features import NAMES
from myokern.tiny._image import Kind
from tiny_support import frozen_images, image_of, saved

pytestmark = pytest.mark.kernel

LAGGED = ("C2", "C3", "C4")
REQUESTS = [
    *(name for name in NAMES if name not in LAGGED),
    *("cumulants", "scale-free-cumulants", "ZC(3) SSC(4) WAMP(2.5) MYOP(3.3)", "LPCC(7) AR(2)"),
    *("LOGCOV(diff=1) LOGCOV(diff=2,ridge=0.01)", "MAV(log=1) MOB(log=1) AR(1,log=1)"),
    "BP(0,200,1) BP(200,500,1,log=1) BP(300,inf) BP(1,2) BP(500,600)",
]


def emg(rng, channels, samples):
    noise = signal.lfilter([1], [1, -0.6, 0.3], rng.laplace(size=(channels, samples)))
    return np.rint(20 * (np.eye(channels) + 0.3 * rng.normal(size=(channels, channels))) @ noise)


def assert_columns_close(got, wanted, share=2e-4):
    """Each within a share of its largest value."""
    assert got.shape == wanted.shape
    np.testing.assert_array_equal(np.isnan(got), np.isnan(wanted))
    limit = share * np.abs(np.nan_to_num(wanted)).max(axis=0) + 1e-30
    assert (np.nan_to_num(abs(got - wanted)) <= limit).all()


def features_of(x, requests, size, hop, remove_mean):
    names = mk.features.expand(requests)
    program = [op.Window(len(x), size), op.Features(names, 1000, remove_mean)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of bands that hold no frequency
        wanted = mk.features.extract(mk.windows(x, size, hop), names, 1000, remove_mean=remove_mean)
        return mk.tiny.Stream(image_of(program, hop)).decide(x).outputs, wanted


@settings(max_examples=25)
@given(st.integers(1, 7), st.integers(24, 300), st.booleans(), st.sampled_from([1, 2.0**-20]))
def test_features_are_the_hosts(channels, size, remove_mean, unit):
    x = unit * (emg(np.random.default_rng(size), channels, 12 * size) + 5)
    assert_columns_close(*features_of(x, REQUESTS, size, size - 3, remove_mean))


@pytest.mark.parametrize("size", range(1, 10))
def test_features_of_very_short_windows(rng, size):
    requests = "hudgins MAVFD VAR DASDV MOB COMP KURT cumulants" + " MNF BP(hann=1)" * (size > 3)
    assert_columns_close(*features_of(emg(rng, 2, 200), requests, size, 1, True))


def test_an_adcs_offset_costs_no_digits(rng):
    x = emg(rng, 4, 2000) + 2**15
    assert_columns_close(*features_of(x, REQUESTS, 256, 64, True), share=1e-3)


def test_a_flat_channel_has_the_hosts_features(rng):
    x = emg(rng, 3, 600)
    x[1] = 1234
    got, wanted = features_of(x, REQUESTS, 100, 50, True)
    np.testing.assert_allclose(got, wanted, rtol=1e-3, atol=2e-4)


@pytest.mark.parametrize(
    ("step", "function", "values"),
    [
        (op.Activation("exp"), np.exp, np.linspace(-86, 88.7, 5000)),
        (op.Activation("log"), np.log, np.geomspace(1e-44, 3e38, 5000)),
        (op.Activation("log"), np.log, np.linspace(0.5, 2, 5001)),
    ],
)
def test_exp_and_log_are_right_to_two_units_in_the_last_place(step, function, values):
    # MAV of one sample is its magnitude, so each sign gets a program.
    x, sign = np.abs(values).astype(np.float32), np.sign(values)
    for side in set(sign.tolist()):
        part = x[sign == side]
        program = [
            op.Window(1, 1),
            op.Features(["MAV"]),
            op.Affine(multiply=np.array([side])),
            step,
        ]
        got = mk.tiny.Stream(image_of(program, 1)).push(part[None])
        np.testing.assert_allclose(got, function(side * part.astype(float)), rtol=2.4e-7)


@pytest.mark.parametrize("settled", [False, True])
def test_filters_are_scipys(rng, settled):
    x = emg(rng, 2, 1500) + np.array([[2**22], [-300]])
    program = [op.Filter(SOS, settled), op.Window(2, 7), op.Features(["MAV"], last=1)]
    start = signal.sosfilt_zi(SOS)[:, None] * x[:, :1] * settled
    wanted = abs(signal.sosfilt(SOS, x, zi=start)[0][:, 6::7].T)
    assert_columns_close(mk.tiny.Stream(image_of(program, 7)).push(x), wanted)


def test_a_filter_outlasts_gaps_as_the_hosts_does(rng, tmp_path):
    x = emg(rng, 2, 1500) + 500
    x[0, :9], x[1, 400], x[0, 800:830] = np.nan, np.inf, np.nan
    program = [op.Filter(SOS, True), op.Window(2, 20), op.Features(["WL"]), op.Output(False)]
    image = image_of(program, 10)
    got = mk.tiny.Stream(image).decide(x)
    assert (got.status == "not_finite").sum() == 7
    assert_columns_close(got.outputs, reference.run(image, x)[3])
    assert_columns_close(got.outputs, mk.stream.Stream(saved(tmp_path, *program), 10).push(x))


def test_a_filter_recovers_from_an_overflow(rng):
    x = emg(rng, 1, 900)
    x[0, 100:103] = 3e38, -3e38, 3e38
    program = [op.Filter(SOS), op.Window(1, 20), op.Features(["WL"])]
    status = mk.tiny.Stream(image_of(program, 10)).decide(x).status
    assert "not_finite" in status
    assert set(status[20:]) == {"ok"}


FROZEN = list(frozen_images())


@pytest.mark.parametrize(("path", "x", "expected"), FROZEN, ids=[p.stem for p, _, _ in FROZEN])
def test_frozen_images_give_their_bits_and_the_twins_values(path, x, expected):
    made = mk.tiny.Stream(path).decide(x)
    for field, wanted in expected.items():
        np.testing.assert_array_equal(getattr(made, field), wanted, err_msg=field)
    # From a channel that is a thousand times too loud, all neighbours are equally far in float32.
    sound = made.sample < (3000 if path.stem == "hos_knn" else np.inf)
    labels, *reals = reference.run(path.read_bytes(), x)
    np.testing.assert_array_equal(made.label[sound], labels[sound])
    for got, wanted in zip((made.confidence, made.strength, made.outputs), reals, strict=True):
        assert_columns_close(got[sound], wanted[sound], share=2e-3)


def test_the_frozen_images_have_every_kind_of_step():
    used = np.bitwise_or.reduce([mk._core.tiny.inspect(p.read_bytes())[1] for p, _, _ in FROZEN])
    assert used == 2 ** len(Kind) - 1
