"""Where the plots of power put it, read back from their artists."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import myokern as mk

pytest.importorskip("matplotlib").use("agg")
plt = pytest.importorskip("matplotlib.pyplot")

T = np.arange(20_001) / 1000
BURST = np.exp(-(((T - 13) / 0.5) ** 2)) * np.sin(2 * np.pi * 140 * T)
PLOTS = {
    "packets": lambda x, **more: mk.plot.packets(x + 500, 1000, **more),
    "hilbert": lambda x, **more: mk.plot.hilbert_spectrum(
        mk.emd.hilbert_spectrum(x[..., None, :], 1000, bins=16), **more
    ),
}
each_plot = pytest.mark.parametrize("plot", PLOTS.values(), ids=PLOTS)


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


@each_plot
def test_a_burst_lies_at_its_time_and_frequency(plot):
    (mesh,) = plot(np.array([0 * T, BURST]), channel=1).collections
    level, corners = mesh.get_array(), mesh.get_coordinates()
    time, frequency = corners[divmod(level.argmax(), corners.shape[1] - 1)]
    assert (time, frequency) == (pytest.approx(13, abs=0.1), 125)
    assert_allclose(corners[-1, -1], [20.001, 500], atol=1e-3)
    assert (level.min(), level.max()) == (-40, 0)


@each_plot
def test_a_flat_channel_is_blank_and_a_missing_one_is_refused(plot):
    assert (plot(np.zeros(64), decibels=30).collections[0].get_array() == -30).all()
    with pytest.raises(ValueError, match="channel must be at most 1"):
        plot(np.zeros((2, 64)), channel=2)
    with pytest.raises(ValueError, match=r"7\] is nan"):
        plot(np.where(np.arange(64) == 7, np.nan, 0))
