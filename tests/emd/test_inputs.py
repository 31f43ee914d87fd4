"""What every function of `emd` owes to the array rules, and to what real recordings hold."""

import hashlib
import pickle
import warnings
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from support import ISAS, layouts, run_python

pytestmark = pytest.mark.kernel

METHODS = {
    "decompose": partial(mk.emd.decompose, max_imfs=3),
    "eemd": partial(mk.emd.eemd, trials=4, paired=True, max_imfs=3, sifts=2),
    "ceemdan": partial(mk.emd.ceemdan, trials=3, max_imfs=3, sifts=2),
    "vmd": partial(mk.emd.vmd, modes=3, max_iterations=20),
}
ARRAYS = {
    **{name: lambda x, f=f, **more: f(x, **more).imfs for name, f in METHODS.items()},
    "amplitude": lambda x, **more: mk.emd.instantaneous(x, **more).amplitude,
}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
each_array = pytest.mark.parametrize("call", ARRAYS.values(), ids=ARRAYS)


@each_array
def test_a_row_depends_on_neither_layout_dtype_batch_nor_workers(rng, call):
    x = rng.integers(-999, 999, (35, 301)).astype(float)
    expected = call(x)
    assert_array_equal(call(x, workers=2), expected)
    assert_array_equal(call(x[34].astype(np.int16)), expected[34], strict=True)
    assert_array_equal(call(x.astype(np.float32)), expected.astype(np.float32), strict=True)
    for name, form in layouts(x[:3]).items():
        assert_array_equal(call(form), expected[:3], name)
        assert_array_equal(form, x[:3], name)
    assert len(call(x[:0])) == 0


@each_array
def test_units_do_not_matter_short_of_overflow(rng, call):
    x = rng.normal(size=200)
    for scale in 2.0**900, 2.0**-900:
        assert_array_equal(call(x * scale), call(x) * scale)
    with pytest.raises(ValueError, match="scale it down"):
        call(np.repeat(np.sign(x), 9).astype(np.float32) * np.float32(3.4e38))


@each_array
def test_what_is_not_finite_is_refused_with_the_callers_index(rng, call):
    x = rng.normal(size=(2, 3, 50))
    x[1, 2, 7] = np.nan
    with pytest.raises(ValueError, match=r"x\[1, 2, 7\] is nan"):
        call(x)
    with pytest.raises(ValueError, match=r"x\[2, 7\] is nan"):
        call(np.ma.masked_array(x[0], np.isnan(x[1])))
    with pytest.raises(ValueError, match=r"x\[7, 2\] is nan"):
        call(pytest.importorskip("pandas").DataFrame(x[1].T))


@each_array
def test_a_transposed_array_is_doubted(rng, call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(rng.normal(size=(400, 8)))
    assert mk.LayoutWarning in [warning.category for warning in caught]


@each_method
def test_a_recording_brings_its_rate(rng, method):
    recording = mk.Recording(rng.normal(size=(2, 300)), 2000, ["a", "b"], ["mV"] * 2)
    got = method(recording)
    assert got.fs == 2000
    assert_array_equal(got.imfs, method(recording.data).imfs)
    with pytest.raises(ValueError, match="leave fs out"):
        method(recording, fs=1000)


@each_method
def test_a_dataframe_keeps_time_down_its_rows(rng, method):
    pandas = pytest.importorskip("pandas")
    x = rng.normal(size=(2, 300))
    frame = pandas.DataFrame(x.T, np.arange(300) / 1000, ["a", "b"])
    got, expected = method(frame), method(x)
    assert_array_equal(got.imfs, expected.imfs.T)
    pandas.testing.assert_frame_equal(got.imfs.sum(axis=-2) + got.residue, frame, atol=1e-12)
    assert_array_equal(mk.emd.instantaneous(got)[1], mk.emd.instantaneous(expected)[1].T)
    assert_array_equal(mk.emd.hilbert_spectrum(got).power, mk.emd.hilbert_spectrum(expected).power)


def test_amplitude_and_frequency_come_in_the_form_that_went_in(rng):
    x = rng.normal(size=(2, 300))
    expected = mk.emd.instantaneous(x, 2000)
    amplitude, frequency = mk.emd.instantaneous(mk.Recording(x, 2000, ["a", "b"], ["mV"] * 2))
    assert (amplitude.units, frequency.units) == (["mV"] * 2, ["Hz"] * 2)
    assert_array_equal([amplitude.data, frequency.data], expected)
    frame = pytest.importorskip("pandas").DataFrame(x.T, columns=["a", "b"])
    assert_array_equal(mk.emd.instantaneous(frame, 2000).frequency["b"], expected.frequency[1])


@each_method
@pytest.mark.parametrize("fault", ["offset", "spike", "clipping", "flat channel"])
def test_the_finest_tone_survives_a_fault(method, fault):
    t = np.arange(3000)
    tone = np.sin(2 * np.pi * t / 7.3)
    x = np.array([tone, tone])
    if fault == "offset":
        x += 30_000
    elif fault == "spike":
        x[:, 2500] += 20
    elif fault == "clipping":
        x = x.clip(-0.9, 0.9)
    else:
        x[1] = 5
    got = method(x)
    assert_allclose(got.imfs.sum(axis=-2) + got.residue, x, rtol=0, atol=1e-10)
    oscillation = got.imfs[0, :, 200:2000].sum(axis=0)
    assert (oscillation - tone[200:2000]).std() < 0.05


def test_the_swing_across_a_dropout_is_pointed_out(rng):
    x = np.diff(rng.normal(size=(2, 3001)))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mk.emd.decompose(x)
    x[1, 500:2500] = 0
    with pytest.warns(UserWarning, match=r"IMFs of x\[1\] swing") as caught:
        got = mk.emd.decompose(x)
    assert np.ptp(got.imfs[1, 0]) > 2 * np.ptp(x[1])
    assert caught[0].filename == __file__


def test_a_decomposition_pickled_without_a_rate_has_none(rng):
    old = mk.emd.decompose(rng.normal(size=64))
    del vars(old)["fs"]
    assert pickle.loads(pickle.dumps(old)).fs is None


BITS = """
import hashlib, numpy as np, myokern as mk
x = np.random.default_rng(1).integers(-99, 99, (3, 1201))
found = mk.emd.vmd(x, tau=0.1, max_iterations=30), mk.emd.eemd(x, 3), mk.emd.ceemdan(x, 3)
parts = [f.imfs for f in found] + [*mk.emd.instantaneous(x), mk.emd.hilbert_spectrum(x).power]
bits = b"".join(part.tobytes() for part in parts)
"""


@pytest.mark.parametrize("isa", ISAS)
def test_every_instruction_set_gives_the_same_bits(isa):
    exec(BITS, here := {})
    there = run_python(BITS + "print(hashlib.sha256(bits).hexdigest())", MYOKERN_ISA=isa)
    assert there == hashlib.sha256(here["bits"]).hexdigest()


def test_long_calls_answer_an_interrupt():
    """Each call would take hours."""
    code = """
        import _thread, signal, threading, numpy as np, myokern as mk
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
        x = np.random.default_rng(0).normal(size=50_000)
        calls = [
            lambda: mk.emd.vmd(x, 50, tau=1, tolerance=0, max_iterations=10**9),
            lambda: mk.emd.eemd(x, 10**6),
            lambda: mk.emd.ceemdan(x, 4, sifts=10**6, workers=2),
        ]
        for call in calls:
            try:
                threading.Timer(0.1, _thread.interrupt_main).start()
                call()
            except KeyboardInterrupt:
                print("stopped")
    """
    assert run_python(code).split() == ["stopped"] * 3
