import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import myokern as mk
from support import ISAS, layouts, run_python

pytestmark = pytest.mark.kernel

RULES = [{}, {"sd": 0.01}, {"sifts": 1}, {"sifts": 6}, {"s_number": 4, "max_sifts": 12}]


@pytest.fixture(params=["native", "twin"])
def decompose(request):
    return mk.emd.decompose if request.param == "native" else mk.reference.emd.decompose


def assert_adds_up(result, x, tolerance=1e-12):
    size = max(np.abs(x).max(initial=0), np.abs(result.imfs).max(initial=0))
    np.testing.assert_allclose(
        result.imfs.sum(axis=-2) + result.residue, x, rtol=0, atol=tolerance * size + 1e-320
    )


def assert_same(got, expected, tolerance=0.0):
    for name in "sifts", "capped", "stop_reason":
        np.testing.assert_array_equal(getattr(got, name), getattr(expected, name))
    np.testing.assert_allclose(got.imfs, expected.imfs, rtol=0, atol=tolerance)
    np.testing.assert_allclose(got.residue, expected.residue, rtol=0, atol=tolerance)


@pytest.mark.parametrize("rule", RULES, ids=str)
@pytest.mark.parametrize("n", [64, 65, 129, 1500])
def test_equals_the_twin(rng, rule, n):
    x = rng.normal(size=n)
    result = mk.emd.decompose(x, 4, **rule)
    assert_same(result, mk.reference.emd.decompose(x, 4, **rule), 1e-9)
    assert_adds_up(result, x)


@pytest.mark.filterwarnings("ignore:the IMFs of")
def test_one_sift_equals_the_twin_at_every_length_with_plateaus(rng):
    for n in [*range(4, 140), *list(range(4, 12)) * 15]:
        x = np.repeat(rng.integers(-3, 4, n), rng.choice([1, 1, 1, 2, 3, 70], n))[:n]
        for signal in x, rng.normal(size=n):
            got, expected = (m.decompose(signal, 1, 1) for m in (mk.emd, mk.reference.emd))
            np.testing.assert_allclose(got.imfs, expected.imfs, rtol=0, atol=1e-10)


def test_agrees_with_emd_signal_up_to_the_ends(rng):
    oracle = pytest.importorskip("PyEMD")
    x = rng.normal(size=1000)
    expected = oracle.EMD(FIXE=10).emd(x, max_imf=4)[:4]
    got = mk.emd.decompose(x, max_imfs=4, sifts=10).imfs
    np.testing.assert_allclose(got, expected, rtol=0, atol=1e-11)


def test_separates_two_tones_and_a_trend(decompose):
    t = np.arange(4000)
    fast, slow = np.sin(2 * np.pi * t / 23.3), 2 * np.sin(2 * np.pi * t / 190)
    result = decompose(fast + slow + t / 1000, max_imfs=2, sifts=8)
    np.testing.assert_allclose(
        result.imfs[:, 1200:-1200], np.array([fast, slow])[:, 1200:-1200], atol=0.05
    )


def test_int16_gives_the_same_as_float64(rng):
    x = rng.integers(-32768, 32768, 40_000).astype(np.int16)
    result = mk.emd.decompose(x)
    assert_same(result, mk.emd.decompose(x.astype(float)))
    assert_adds_up(result, x)
    assert result.imfs.dtype == np.float64
    assert 10 < len(result.imfs) < 20


def test_float32_gives_float32(decompose, rng):
    x = rng.normal(size=300).astype(np.float32)
    result = decompose(x)
    assert result.imfs.dtype == result.residue.dtype == np.float32
    assert_same(result, decompose(x.astype(float)), 1e-6)


@pytest.mark.parametrize("rule", [*RULES, {"pmad": 20}, {"prd": 20}], ids=str)
@pytest.mark.parametrize("scale", [2.0**-20, 2.0**900, -(2.0**-900)])
def test_units_do_not_matter(rng, rule, scale):
    x = rng.normal(size=700)
    expected, got = mk.emd.decompose(x, **rule), mk.emd.decompose(x * scale, **rule)
    np.testing.assert_array_equal(got.imfs, expected.imfs * scale)


@pytest.mark.parametrize("x", [[], [1], [1, 2], [1, 3, 2], [1.1] * 500, np.arange(99) ** 2])
def test_fewer_than_two_extrema_are_all_residue(decompose, x):
    result = decompose(x)
    assert (result.imfs.shape, result.stop_reason) == ((0, len(x)), "extrema")
    np.testing.assert_array_equal(result.residue, x)


def test_a_repeated_pattern_with_plateaus_is_one_imf(decompose):
    x = np.tile([0, 1, 1, 0, -1, -1], 200)
    result = decompose(x + 5)
    assert result.stop_reason == "negligible"
    np.testing.assert_allclose(result.imfs, [x], atol=1e-13)


@pytest.mark.filterwarnings("ignore:the IMFs of")
@pytest.mark.parametrize("rule", RULES, ids=str)
def test_clipped_peaks_and_silent_gaps_end_on_their_own(rng, rule):
    clipped = np.clip(np.convolve(rng.normal(size=3000), np.hanning(15)), -1, 1)
    gapped = np.concatenate([clipped[:500], np.zeros(2000), clipped[500:1000]])
    for x in clipped, gapped, np.arange(999) % 2, np.arange(999) % 50 == 0:
        result = mk.emd.decompose(x, **rule)
        assert result.stop_reason in ("extrema", "negligible")
        assert_adds_up(result, x.astype(float))


@pytest.mark.filterwarnings("ignore:the IMFs of")
@given(
    arrays(float, st.integers(0, 150), elements=st.floats(-1e290, 1e290) | st.sampled_from([0, 1])),
    st.sampled_from(RULES),
)
def test_any_signal_adds_up(x, rule):
    assert_adds_up(mk.emd.decompose(x, **rule), x)


@pytest.mark.parametrize("measure", ["pmad", "prd"])
def test_an_early_stop_comes_at_the_first_imf_that_suffices(decompose, rng, measure):
    x = rng.normal(size=1000)
    result = decompose(x, **{measure: 25})
    errors = x - result.imfs.cumsum(axis=0)
    percent = {
        "pmad": 100 * np.abs(errors).max(axis=1) / np.abs(x).max(),
        "prd": 100 * np.sqrt((errors**2).mean(axis=1)) / x.std(),
    }[measure]
    assert result.stop_reason == measure
    assert percent[-1] < 25 <= percent[:-1].min()


def test_the_s_number_rule_gives_true_imfs(rng):
    result = mk.emd.decompose(rng.normal(size=400), max_imfs=4, s_number=5, max_sifts=1000)
    assert not result.capped.any()
    assert result.sifts.min() >= 5
    for imf in result.imfs:
        assert abs(np.diff(np.diff(imf) > 0).sum() - np.diff(imf < 0).sum()) <= 1


def test_limits_are_reported(decompose, rng):
    x = rng.normal(size=500)
    result = decompose(x, max_imfs=2, sd=1e-12, max_sifts=3)
    assert result.stop_reason == "max_imfs"
    assert (result.sifts.tolist(), result.capped.tolist()) == ([3, 3], [True, True])
    fixed = decompose(x, max_imfs=2, sifts=5, max_sifts=3)
    assert (fixed.sifts.tolist(), fixed.capped.tolist()) == ([5, 5], [False, False])
    assert decompose(x, max_imfs=0).imfs.shape == (0, 500)


def test_a_batch_is_its_rows_padded_with_zeros(decompose, rng):
    x = rng.normal(size=(2, 3, 200))
    x[1, 0] = 4
    batch = decompose(x)
    assert batch.stop_reason.shape == (2, 3)
    for at in np.ndindex(2, 3):
        alone = decompose(x[at])
        count = len(alone.imfs)
        np.testing.assert_array_equal(batch.imfs[at][:count], alone.imfs)
        assert not batch.imfs[at][count:].any()
        assert np.count_nonzero(batch.sifts[at]) == count
        assert batch.stop_reason[at] == alone.stop_reason
    assert decompose(x[:0]).imfs.shape == (0, 3, 0, 200)


def test_layouts_and_workers_give_the_same(rng):
    x = rng.normal(size=(30, 300))
    expected = mk.emd.decompose(x)
    assert_same(mk.emd.decompose(x, workers=2), expected)
    for form in layouts(x).values():
        assert_same(mk.emd.decompose(form), expected)
        np.testing.assert_array_equal(form, x)


@pytest.mark.parametrize("isa", ISAS)
def test_every_instruction_set_gives_the_same_bits(isa):
    code = """
        import hashlib, numpy as np, myokern as mk
        x = np.random.default_rng(1).integers(-99, 99, 5003)
        print(hashlib.sha256(mk.emd.decompose(x, sd=0.02).imfs).hexdigest())
    """
    x = np.random.default_rng(1).integers(-99, 99, 5003)
    expected = hashlib.sha256(mk.emd.decompose(x, sd=0.02).imfs).hexdigest()
    assert run_python(code, MYOKERN_ISA=isa) == expected


def test_a_real_recording_falls_into_ever_slower_modes(data):
    x = np.load(data / "codec" / "single" / "fatigue.npz")["emg"][0, 32768:65536]
    result = mk.emd.decompose(x, sifts=10)
    assert_adds_up(result, x)
    assert np.all(np.diff(np.diff(result.imfs[:10] < 0).sum(axis=1)) < 0)


def test_bad_input_is_explained(decompose):
    x = np.zeros((2, 3, 50))
    x[1, 1:, 7] = np.nan
    with pytest.raises(ValueError, match=r"x\[1, 1, 7\] is nan"):
        decompose(x)
    with pytest.raises(ValueError, match=r"x\[2\] is inf"):
        decompose([0, 1, np.inf])
    with pytest.raises(ValueError, match="must have a time axis"):
        decompose(1.0)
    with pytest.raises(ValueError, match="pass one"):
        decompose(x[0], sifts=3, sd=0.1)
    for name in "sifts", "s_number", "max_sifts", "sd", "pmad", "prd":
        with pytest.raises(ValueError, match=f"{name} must be"):
            decompose(x[0], **{name: 0})


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_results_never_overflow_in_silence(dtype):
    with pytest.raises(ValueError, match="scale it down"):
        mk.emd.decompose(np.array([0, 1, -1, 1, 0.9, 1, -1], dtype) * np.finfo(dtype).max)
