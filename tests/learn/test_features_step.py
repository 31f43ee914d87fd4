import numpy as np
import pytest
from sklearn.exceptions import NotFittedError

import myokern as mk
from myokern.learn import Features
from support import layouts


def test_equals_extract_in_every_layout(rng):
    w, names = rng.normal(size=(5, 2, 40)) + 3, ["MAV", "MNF", "CCC"]
    expected = mk.features.extract(w, names, 500, remove_mean=True)
    for form in [w, list(w), *layouts(w).values()]:
        step = Features(names, fs=500, remove_mean=True)
        np.testing.assert_array_equal(step.fit_transform(form), expected)
        assert (step.n_channels_, step.window_size_) == (2, 40)
    assert step.get_feature_names_out().tolist() == mk.features.columns(names, 2)
    assert step.get_feature_names_out(["a", "b"])[1] == "MAV:b"
    assert step.transform(w[:0]).shape == (0, 5)


def test_trials_of_different_lengths(rng):
    trials = [rng.normal(size=(3, n)) for n in (20, 31)]
    step = Features(["WL", "CCC"]).fit(trials)
    assert step.window_size_ is None
    expected = [mk.features.extract(x, ["WL", "CCC"]) for x in trials]
    np.testing.assert_array_equal(step.transform(trials), expected)
    np.testing.assert_array_equal(step.transform(trials[1:]), expected[1:])


@pytest.mark.parametrize("remove_mean", [False, True])
def test_channels_of_different_lengths(rng, remove_mean):
    trial = [rng.normal(size=n) + 1 for n in (20, 31, 25)]
    step = Features(["MAV", "AR(2)", "ER1"], remove_mean=remove_mean)
    row = dict(
        zip(step.fit([trial]).get_feature_names_out(), step.transform([trial])[0], strict=True)
    )
    a, b, c = (x - remove_mean * x.mean() for x in trial)
    assert row["MAV:1"] == pytest.approx(abs(b).mean())
    assert row["ER1:1-2"] == pytest.approx((b @ b) * (a @ a) / (c @ c) ** 2)
    ar = [value for name, value in row.items() if name.startswith("AR") and name.endswith(":2")]
    np.testing.assert_allclose(ar, mk.features.extract(c[None], "AR(2)"))


@pytest.mark.parametrize("name", mk.features.NAMES)
def test_uneven_channels_give_the_named_columns_or_a_refusal(rng, name):
    trial = [rng.normal(size=n) for n in (200, 231, 250)]
    step = Features(name, fs=1000).fit([trial])
    if name in ("CCC", "LOGCOV", "BLOCKCOV", "RMSPHASOR", "WLPHASOR"):
        with pytest.raises(ValueError, match="differ in length"):
            step.transform([trial])
    else:
        assert step.transform([trial]).shape == (1, len(step.get_feature_names_out()))


def test_whitening_undoes_crosstalk_and_gains(rng):
    w = rng.normal(size=(3, 3)) @ rng.normal(size=(1500, 3, 100)) + 500
    step = Features(["MAV", "LOGCOV"], remove_mean=True, whiten=True).fit(w)
    white = step.whitening_ @ w
    covariance = np.cov(np.hstack(np.diff(white)))
    np.testing.assert_allclose(covariance / covariance[0, 0], np.eye(3), atol=0.05)
    rows = step.transform(w)
    np.testing.assert_allclose(rows, mk.features.extract(white, step.requests_, remove_mean=True))
    np.testing.assert_array_equal(step.transform(w[700:701]), rows[700:701])
    assert step.transform(w[:2].astype(np.float32)).dtype == np.float32
    np.testing.assert_allclose(step.fit_transform(w * [[1e-6], [1], [1e3]]), rows, atol=1e-7)


def test_whitening_survives_dead_and_repeated_channels(rng):
    w = rng.normal(size=(50, 4, 100))
    w[:, 1], w[:, 3], w[7] = 1.1, w[:, 0], 0
    step = Features("LOGCOV", whiten=True).fit(w)
    assert not step.whitening_[1].any()
    assert not step.whitening_[:, 1].any()
    assert np.isfinite(step.transform(w)).all()
    assert not step.fit(0 * w).whitening_.any()
    with pytest.raises(ValueError, match="one length"):
        step.fit([w[0], w[1, :, :50]])
    w[30, 2, 5] = np.nan
    with pytest.raises(ValueError, match=r"X\[30, 2, 5\] is nan"):
        step.fit(w)


def test_bad_input():
    w = np.ones((5, 2, 40))
    with pytest.raises(NotFittedError):
        Features().transform(w)
    for bad, message in [
        (w[0], "mk.windows"),
        (w[:0], "no windows"),
        ([np.ones((30, 2)), np.ones((31, 2))], "transpose"),
    ]:
        with pytest.raises(ValueError, match=message):
            Features().fit(bad)
    with pytest.warns(UserWarning, match="transpose"):
        Features().fit(w.swapaxes(1, 2))
    with pytest.raises(ValueError, match="MAV"):
        Features("MAVV").fit(w)
    for other in (w[:, :1], w[..., :39]):
        with pytest.raises(ValueError, match="fitted on 2 channels of 40"):
            Features().fit(w).transform(other)
