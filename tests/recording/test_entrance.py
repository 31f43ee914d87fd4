"""What holds for every public function that takes a recording. They are found by annotation."""

import inspect
import typing
import warnings

import numpy as np
import pytest

import api_surface
import myokern as mk
from entrance_support import (
    ARGUMENTS,
    FS,
    MODEL_USES,
    PROMPTED_USES,
    TAKERS,
    TYPES,
    X,
    as_type,
    call,
    numbers,
)
from myokern._recording.signal import Recorded

pd = pytest.importorskip("pandas")
takers = pytest.mark.parametrize("name", TAKERS)
NAMES = ["a", "b", "c"]
# These treat each sample by itself.
ANY_LAYOUT = {
    "preprocess.rectify",
    "metrics.bits_per_sample",
    "metrics.cf",
    "metrics.max_error",
    "metrics.psnr",
}


# These take windows, so an array of many short rows is a batch of them.
WINDOWS = {"features.extract", "hos.cumulants", "hos.cumulant"}


def recording(x=X):
    return mk.Recording(x, FS, NAMES, ["uV"] * 3)


def test_the_functions_are_found():
    assert {"windows", "preprocess.bandpass", "codec.encode", "emd.decompose"} <= set(TAKERS)


def same(got, expected, *, turned=False):
    got, expected = numbers(got), numbers(expected)
    assert len(got) == len(expected) > 0
    for a, b in zip(got, expected, strict=True):
        if turned and a.shape != b.shape:
            a = a.T.reshape(b.shape)
        np.testing.assert_array_equal(a, b)


@takers
def test_a_recording_brings_its_own_rate(name):
    same(call(name, recording(), fs=None), call(name, X))


@takers
def test_a_tall_frame_has_time_down_its_rows(name):
    got = call(name, pd.DataFrame(X.T, columns=NAMES))
    same(got, call(name, X), turned=True)


@takers
@pytest.mark.parametrize("kind", TYPES[1:])
def test_every_type_gives_the_same_numbers(name, kind):
    got = call(name, as_type(mk.Recording(X, FS, NAMES, "V"), kind))
    same(got, call(name, X), turned=True)


@pytest.mark.parametrize(
    "name", [name for name, f in TAKERS.items() if "fs" in inspect.signature(f).parameters]
)
def test_a_rate_that_disagrees_is_an_error(name):
    with pytest.raises(ValueError, match="recorded at 1000 Hz"):
        call(name, recording(), fs=1200.0)


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("name", [name for name in TAKERS if name.startswith("preprocess.")])
def test_a_signal_comes_back_in_the_form_that_went_in(name, kind):
    plain = call(name, X)
    if not (isinstance(plain, np.ndarray) and plain.ndim == 2 and len(plain) == len(X)):
        return
    given = as_type(recording(), kind)
    result = call(name, given, fs=None)
    assert type(result) is type(given)
    back, expected = mk.Recording.of(result), call(name, recording(), fs=None)
    assert (back.fs, back.channels) == (pytest.approx(expected.fs), NAMES)
    if kind == "pandas" and plain.shape == X.shape:
        assert result.index.equals(given.index)


def doubts(name, x):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", mk.LayoutWarning)
        try:
            call(name, x)
        except (ValueError, mk.LayoutWarning) as error:
            return "time must be the last axis" in str(error)
    return False


@pytest.mark.parametrize("name", sorted(set(TAKERS) - ANY_LAYOUT - WINDOWS))
def test_one_rule_doubts_a_transposed_array(name):
    tall = np.ascontiguousarray(np.tile(X, (3, 1))[:8, :400].T)
    assert doubts(name, tall)
    assert not doubts(name, np.resize(X, (256, 40)))
    with mk.time_last():
        assert not doubts(name, tall)


@takers
def test_the_input_is_never_changed(name):
    x = X.copy()
    x.flags.writeable = False
    same(call(name, x), call(name, X))


@takers
def test_a_missing_sample_is_never_passed_over(name):
    """It is refused by its place, or shows in the result."""
    x = X.copy()
    x[1, 2000] = np.nan
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        try:
            result = numbers(call(name, x))
        except ValueError as error:
            assert "2000" in str(error) or "NaN" in str(error)  # noqa: PT017
            return
    counts_only = name in ("metrics.bits_per_sample", "metrics.cf")
    assert counts_only or warned or any(np.isnan(part).any() for part in result)


def drawn(figure_or_axes):
    axes = figure_or_axes.figure.axes
    return [line.get_xydata() for ax in axes for line in ax.lines] + [
        mesh.get_array() for ax in axes for mesh in (*ax.images, *ax.collections)
    ]


def compressed(x):
    mk.dask.compress(x, "x.myo")
    return mk.read("x.myo")


def filtered(x):
    model = mk.learn.Filtered(mk.recipes.hudgins_lda(FS), SOS).fit(x, ARGUMENTS["labels"])
    return model.model[-1].coef_, model.windows(x)


SOS = ARGUMENTS["sos"]
# The methods, and the functions that `call` cannot call.
OTHERS = {
    "Recording.of": mk.Recording.of,
    "Montage.conform": lambda x: mk.Montage(FS, NAMES[::-1]).conform(x),
    "codec.Codebook.train": lambda x: np.frombuffer(
        bytes(mk.codec.Codebook.train([x], clusters=2, side=8)), "u1"
    ),
    "dask.compress": compressed,
    "dask.features": lambda x: mk.dask.features(x, "MNF", size=128, hop=64).compute(),
    "learn.Filtered.fit": filtered,
    "learn.Filtered.windows": filtered,
    "preprocess.Filter.push": lambda x: mk.preprocess.Filter(SOS, 3).push(x),
    "preprocess.Resampler.push": lambda x: mk.preprocess.Resampler(FS, 500, 3).push(x),
    "plot.packets": lambda x: drawn(mk.plot.packets(x)),
    "plot.reconstruction": lambda x: drawn(mk.plot.reconstruction(x, x)),
    "plot.signals": lambda x: drawn(mk.plot.signals(x)),
    "plot.spectrum": lambda x: drawn(mk.plot.spectrum(x)),
}


@pytest.mark.parametrize("kind", TYPES[1:])
@pytest.mark.parametrize("name", OTHERS)
def test_methods_and_plots_take_every_type(name, kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    rec = mk.Recording(X, FS, NAMES, "V")
    got, expected = (numbers(OTHERS[name](x)) for x in (as_type(rec, kind), rec))
    assert len(got) == len(expected) > 0
    for a, b in zip(got, expected, strict=True):
        np.testing.assert_allclose(a if a.shape == b.shape else a.T, b, rtol=1e-9)
    pytest.importorskip("matplotlib.pyplot").close("all")


def test_nothing_that_takes_a_recording_is_left_out():
    found = {
        name.removeprefix("myokern.")
        for name, value in api_surface.public_objects(skip=["reference"])
        if inspect.isfunction(value)
        for parameter in inspect.signature(value).parameters.values()
        if set(typing.get_args(Recorded)) <= set(typing.get_args(parameter.annotation))
    }
    assert found - {*TAKERS, *OTHERS, *MODEL_USES, *PROMPTED_USES} == set()
