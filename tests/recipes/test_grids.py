"""Beyond 32 channels the recipes take covariances in blocks, and so grow about linearly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk

RECIPES = pytest.mark.parametrize("recipe", [mk.recipes.accurate, mk.recipes.robust])


def windows(channels, **options):
    options = {"repetitions": 2, "duration": 0.8} | options
    return mk.datasets.simulate(channels=channels, **options).windows(200, 100)[:2]


@pytest.mark.kernel
@pytest.mark.parametrize("channels", [1, 8, 21, 40])
def test_blocks_are_the_logarithms_of_neighbouring_channels(rng, channels):
    w = rng.normal(size=(3, channels, 90)).cumsum(axis=1)
    w[1, channels // 2, 5] = np.nan
    blocks = [mk.features.extract(w[:, i : i + 8], "LOGCOV(diff=1)") for i in range(0, channels, 8)]
    got = mk.features.extract(w, "LOGCOV BLOCKCOV(diff=1)")[:, channels * (channels + 1) // 2 :]
    assert_allclose(got, np.hstack(blocks), atol=1e-12)
    assert len(mk.features.columns("BLOCKCOV", channels)) == got.shape[1]


@RECIPES
def test_only_a_grid_needs_the_newer_file(recipe, tmp_path):
    for channels in (32, 36):
        w, labels = windows(channels)
        model = recipe(1000).fit(w, labels)
        mk.save(model, tmp_path / "model.mkm")
        assert (mk.model_info(tmp_path / "model.mkm").version == 3) == (channels > 32)
        streamed = mk.stream.Stream(tmp_path / "model.mkm", 200).push(np.hstack(list(w)))
        assert_array_equal(streamed, mk.load(tmp_path / "model.mkm").predict(w))
        assert model.score(*windows(channels, sitting=1)) > 0.95


@RECIPES
def test_the_file_grows_about_linearly(recipe, rng, tmp_path):
    sizes = []
    for channels in (48, 96):
        w, labels = rng.normal(size=(320, channels, 100)), np.arange(320) % 4
        mk.save(recipe(1000).fit(w, labels), tmp_path / "model.mkm")
        sizes.append((tmp_path / "model.mkm").stat().st_size)
    assert sizes[1] < 2.4 * sizes[0]


def test_a_grid_leaves_out_bad_channels_and_finds_a_turn():
    model = mk.recipes.robust(1000).fit(*windows(44, repetitions=4))
    w, labels = windows(44, sitting=1, faults={7: "flat", 41: "loose"})
    assert model.bad_channels(w)[:, [7, 41]].mean() > 0.95
    assert model.score(w, labels) > 0.95
    today = model.adapt(*windows(44, sitting=2, turn=11))
    assert today.turn_ == pytest.approx(11, abs=1)
    assert today.score(*windows(44, sitting=3, turn=11)) > 0.95
