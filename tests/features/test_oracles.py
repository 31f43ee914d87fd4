"""The features against hand calculations, SciPy and LibEMG."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal, stats

import myokern as mk
from bench.baselines.libemg_peer import feature_module
from features_support import both, emg

pytestmark = pytest.mark.kernel


@both
def test_worked_example(extract):
    x = [[1, -2, 3, 3, -1, 2, 4, -4]]  # Its differences are -3 5 0 -4 3 2 -8.
    expected = {
        "IEMG": 20, "IAV": 20, "MAV": 2.5, "MAV1": (11 + 9 / 2) / 8, "MAV2": (11 + 0.5 + 2) / 8,
        "SSI": 60, "E": 60, "VAR": 60 / 7, "RMS": 7.5**0.5, "LOG": 576 ** (1 / 8),
        "TM3": 54 / 8, "TM4": 708 / 8, "TM5": 486 / 8, "WL": 25, "AAC": 25 / 8,
        "DASDV": (127 / 7) ** 0.5, "ZC": 5, "ZC(4)": 3, "MYOP": 1, "MYOP(3)": 0.25, "WAMP": 6,
        "WAMP(4)": 2, "SSC": 3, "SSC(15)": 1, "COMP": (255 / 127) ** 0.5, "MAVSLP": 0.5,
    }  # fmt: skip
    assert dict(zip(expected, extract(x, list(expected)), strict=True)) == pytest.approx(expected)


@both
def test_worked_pairs(extract):
    x = [[1, -1], [2, 0], [0, 3]]  # Energies 2, 4 and 9.
    assert_allclose(extract(x, "ER1"), [4 / 16, 4 / 81, 8 / 81])
    assert_allclose(extract(x, "ER2"), [4 / 4 / 8**0.5, 4 / 9 / 18**0.5, 8 / 9 / 6])
    assert_allclose(extract(x, "CCC"), [2 / 3, -3 / 5.5, -3 / 3.5])


@both
@pytest.mark.parametrize("size", [2, 3, 37, 200, 255, 256])
def test_spectra_follow_scipy(extract, size):
    w = emg(size, 4, size)
    f, p = signal.periodogram(w, 1200)
    total, running = p.sum(axis=1), p.cumsum(axis=1)
    expected = [
        p @ f / total,
        f[(running >= total[:, None] / 2).argmax(axis=1)],
        f[p.argmax(axis=1)],
        total / len(f),
        total,
        *(p @ f**k for k in (1, 2, 3)),
        p @ f**2 / total - (p @ f / total) ** 2,
    ]
    got = extract(w, "MNF MDF PKF MNP TTP SM1 SM2 SM3 VCF", 1200)
    assert_allclose(got, np.ravel(expected), rtol=1e-10, atol=1e-9)

    for hann, window in enumerate(["boxcar", "hann"]):
        band = signal.periodogram(w, 1200, window)[1][:, f > 100].sum(axis=1) * 1200 / size
        assert_allclose(extract(w, f"BP(100,600,hann={hann})", 1200), band, rtol=1e-10)


@both
def test_moments_follow_scipy(extract):
    w = emg(0, 3, 77)
    gaps = abs(w[:, :, None] - w[:, None]).sum(axis=(1, 2)) / (2 * 77 * 76)
    expected = [stats.skew(w, 1), stats.kurtosis(w, 1, fisher=False), stats.gmean(abs(w), 1), gaps]
    assert_allclose(extract(w, "SKEW KURT LOG LS"), np.ravel(expected), rtol=1e-12)


@both
@pytest.mark.parametrize("diff", [0, 1, 2])
def test_log_covariance_follows_scipy(extract, diff):
    w = emg(diff, 10, 256)
    c = np.cov(np.diff(w, diff), bias=True)
    log = linalg.logm(c + 1e-6 * np.trace(c) / 10 * np.eye(10))
    got = extract(w, f"LOGCOV(diff={diff})")
    assert_allclose(got, (log * np.sqrt(2 - np.eye(10)))[np.triu_indices(10)], atol=1e-12)
    assert np.linalg.norm(got) == pytest.approx(np.linalg.norm(log))


@both
def test_log_covariance_of_a_band_is_that_of_the_filtered_signal(extract):
    w = emg(0, 4, 200)
    f = np.fft.rfftfreq(200, 1e-3)
    filtered = np.fft.irfft(np.fft.rfft(w) * (f > 152))
    assert_allclose(extract(w, "LOGCOV(152,500)", 1000), extract(filtered, "LOGCOV"), atol=1e-12)


@both
def test_autoregression_finds_the_model(extract):
    a = [1, -0.9, 0.5, -0.2]
    x = signal.lfilter([1], a, np.random.default_rng(0).normal(size=(1, 30_000)))
    assert_allclose(extract(x, "AR(4)"), [*a[1:], 0], atol=0.02)


@both
def test_autoregression_follows_librosa(extract):
    x = np.arange(50) ** 3 % 17 - 8.0
    from_librosa_lpc = [
        0.24208829872618243,
        0.5107579138491847,
        0.3091324082949497,
        0.37968757087021227,
    ]
    assert_allclose(extract([x], "AR"), from_librosa_lpc, rtol=1e-10)


@both
def test_lpcc_is_the_cepstrum_of_the_model(extract):
    w = emg(0, 1, 200)
    response = np.fft.rfft([1, *extract(w, "AR(6)")], 4096)
    assert_allclose(
        extract(w, "LPCC(6)"), 2 * np.fft.irfft(-np.log(abs(response)))[1:7], atol=1e-12
    )


@pytest.mark.parametrize("scale_free", [False, True])
def test_cumulants_are_those_of_hos(scale_free):
    w = emg(0, 5, 3, 70)
    got = mk.features.extract(w, "scale-free-cumulants" if scale_free else "cumulants")
    assert_array_equal(
        got.reshape(5, 19, 3).swapaxes(1, 2), mk.hos.cumulants(w, scale_free=scale_free)
    )
    assert mk.features.expand("cumulants") == mk.hos.names()


@pytest.fixture
def libemg(monkeypatch):
    try:
        module = feature_module()
    except ImportError as error:
        pytest.skip(str(error))

    # librosa takes seconds to compile this; the test above holds AR to its output.
    def lpc(w, order, axis):
        a = mk.reference.features.extract(w[..., None, :], f"AR({order})")
        return np.insert(a, 0, 1, axis=axis)

    monkeypatch.setattr(module, "lpc", lpc)
    return module.FeatureExtractor()


# These follow other formulas, as docs/features.md lists.
DIFFERENT = {"VAR", "MDF", "MNF", "MNP", "COMP"}


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize(("size", "fs"), [(50, 1000), (64, 500), (37, 2048)])
def test_agrees_with_libemg(libemg, size, fs):
    w = emg(size, 2, 3, size)
    assert len(libemg.get_feature_list()) == 50
    for name in set(libemg.get_feature_list()) - DIFFERENT:
        rate = {f"{name}_fs": fs} if name in ("SM", "DFTR", "WENG", "WV", "WWL", "WENT") else {}
        theirs = libemg.extract_features([name], w, rate)[name]
        if name in ("AR", "CC"):
            theirs = theirs.reshape(2, 3, 4).swapaxes(1, 2).reshape(2, 12)
        ours = mk.features.extract(w, {"CC": "CEP", "WAMP": "WAMP(0.002)"}.get(name, name), fs)
        # LibEMG holds the phasors' angles in single precision.
        assert_allclose(ours, theirs, 1e-9, 1e-6 if "PHASOR" in name else 1e-12, err_msg=name)


def test_parameters_agree_with_libemg(libemg):
    w = emg(0, 1, 1, 61)
    for ours, name, settings in [
        ("SSC(0.3)", "SSC", {"threshold": 0.3}),
        ("CEP(7)", "CC", {"order": 7}),
        ("MAVSLP(4)", "MAVSLP", {"segment": 4}),
        ("TM(5)", "TM", {"order": 5}),
        ("SM(3)", "SM", {"order": 3}),
        ("SAMPEN(3,0.6)", "SAMPEN", {"dim": 3, "tolerance": 0.6}),
        ("FUZZYEN(3,0.2,3)", "FUZZYEN", {"dim": 3, "tolerance": 0.2, "win": 3}),
        ("COMP", "COMP", {}),  # Right in LibEMG when the batch is a single row.
    ]:
        theirs = libemg.extract_features([name], w, {f"{name}_{k}": v for k, v in settings.items()})
        assert_allclose(mk.features.extract(w, ours, 1000), theirs[name], 1e-9, err_msg=ours)


def test_has_libemgs_groups(libemg):
    groups = libemg.get_feature_groups()
    assert len(groups) == 11
    spelling = {"AR9": "AR(order=9)", "WAMP": "WAMP(threshold=0.002)"}
    for group, members in groups.items():
        assert mk.features.expand(group) == [spelling.get(name, name) for name in members]
