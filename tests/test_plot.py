"""What each plot draws, read back from its artists."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import welch

import myokern as mk

pytest.importorskip("matplotlib").use("agg")
plt = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture
def ax():
    figure, axes = plt.subplots(figsize=(3, 2), dpi=30)
    yield axes
    figure.canvas.draw()
    plt.close("all")


def ticks(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def centred(values):
    return values - np.mean(values)


def test_signals_with_bursts(ax, rng):
    rec = mk.Recording(rng.normal(size=(2, 500)), 250, ["TA", r"$\bad$"], ["mV", "mV"])
    assert mk.plot.signals(rec, bursts=[[(100, 200)], []], ax=ax) is ax
    for line, row in zip(ax.lines, rec.data, strict=True):
        np.testing.assert_allclose(centred(line.get_ydata()), centred(row), atol=1e-12)
    assert ax.lines[1].get_ydata().max() <= ax.lines[0].get_ydata().min()
    assert ticks(ax)[0] == "TA"
    assert "mV" in ax.get_ylabel()
    assert ax.collections[0].get_paths()[0].get_extents().intervalx.tolist() == [0.4, 0.8]


def test_a_long_signal_keeps_its_peaks(ax):
    x = np.zeros(1_000_003, np.int16)
    x[[12_345, -1]] = 32767, -32768
    y = mk.plot.signals(x, ax=ax).lines[0].get_ydata()
    assert len(y) < 10_000
    assert np.ptp(y) == pytest.approx(65535)


def test_flat_and_missing_channels_are_drawn(ax):
    assert len(mk.plot.signals([[1.0] * 9, [np.nan] * 9, [np.inf] * 9], ax=ax).lines) == 3


def test_imfs(ax, rng):
    parts = SimpleNamespace(imfs=rng.normal(size=(2, 50)), residue=np.linspace(0, 1, 50))
    mk.plot.imfs(parts, 100, ax=ax)
    assert ticks(ax) == ["signal", "IMF 1", "IMF 2", "residue"]
    signal = parts.imfs.sum(0) + parts.residue
    np.testing.assert_allclose(ax.lines[0].get_ydata(), centred(signal))


def test_reconstruction(ax, rng):
    x = centred(rng.normal(size=200))
    mk.plot.reconstruction([x * 0, x], [x * 0, 0.95 * x], channel=1, ax=ax)
    np.testing.assert_allclose(centred(ax.lines[2].get_ydata()), 0.5 * x, atol=1e-12)
    assert ax.get_title() == "PRD 5.00 %"
    assert ticks(ax) == ["original", "decoded", "residual ×10"]


def test_rate_distortion(ax):
    mk.plot.rate_distortion({"a": ([1, 2], [20, 10]), "b": ([1, 2], [9, 0])}, ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a", "b"]
    assert ax.lines[0].get_xydata().tolist() == [[1, 20], [2, 10]]


def test_confusion(ax):
    result = SimpleNamespace(confusion=[[3, 1, 0], [0, 4, 0], [0, 0, 0]], classes=["a", "b", "c"])
    mk.plot.confusion(result, ax=ax)
    assert ax.images[0].get_array().tolist() == [[75, 25, 0], [0, 100, 0], [0, 0, 0]]
    assert (ticks(ax), ax.get_title()) == (["a", "b", "c"], "Accuracy 87.5 %")


def test_spe_makes_its_own_figure_if_given_none(ax):
    drawn = mk.plot.spe([1, 9, 2], 5, names=["a", "b", "c"])
    assert drawn.figure is not ax.figure
    normal, flagged, limit = (list(line.get_ydata()) for line in drawn.lines)
    assert (normal, flagged, limit) == ([1, 2], [9], [5, 5])


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: mk.plot.signals(np.zeros((5000, 8))), "transpose"),
        (lambda: mk.plot.signals(np.zeros((2, 8)), channels=["a"]), "2 channels, but 1 names"),
        (lambda: mk.plot.reconstruction([1, 2], [1]), "same shape"),
        (lambda: mk.plot.confusion([[1, 2]]), "square"),
        (lambda: mk.plot.rate_distortion({}), "no curve"),
    ],
)
def test_bad_input(draw, message):
    with pytest.raises(ValueError, match=message):
        draw()


def test_each_unit_has_its_scale_and_a_faint_channel_is_magnified(ax, rng):
    x = rng.normal(size=(3, 500)) * [[500], [1], [3e-4]]
    mk.plot.signals(mk.Recording(x, 100, ["Fz", "Pin", "TA"], ["N", "V", "V"]), ax=ax)
    heights = [np.ptp(line.get_ydata()) for line in ax.lines]
    assert min(heights) > 0.4 * max(heights)
    assert ticks(ax) == ["Fz, N", "Pin, V", "TA, V ×2000"]
    assert re.fullmatch(r"\d{4} N, \d\.\d+ V between traces", ax.get_ylabel())


def test_signals_marks_the_events_within_it(ax):
    rec = mk.Recording(
        np.zeros((1, 300)), 100, events=[(1, "a"), (1.5, "b", 1), (2, "a"), (9, "c")]
    )
    mk.plot.signals(rec, ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a", "b"]
    assert [line[0, 0] for line in ax.collections[0].get_segments()] == [1, 2]
    assert ax.get_xlim() == (0, 2.99)
    assert not mk.plot.signals(rec, events=False).collections


def test_the_spectrum_is_welchs(ax, rng):
    x = rng.normal(size=(2, 3000)) * [[1], [0]]
    mk.plot.spectrum(mk.Recording(x, 500, ["a", "b"], "mV"), ax=ax)
    np.testing.assert_allclose(ax.lines[0].get_data(), welch(x[0], 500, nperseg=500))
    assert ax.get_ylabel() == "Power, mV²/Hz"


def test_cycles_alone_and_over_a_norm(ax, rng):
    x = np.tile(1 + 5.0 * (abs(np.arange(100) - 50) <= 10) * [[0], [1]], 3)
    person = mk.preprocess.cycles(mk.Recording(x, 100, events=[(0.6, "off")]), [0, 1, 2])
    alone = mk.plot.cycles(person).axes
    np.testing.assert_allclose([panel.lines[0].get_ydata() for panel in alone], person.mean)
    assert alone[0].lines[1].get_xdata() == [60, 60]

    norm = mk.recipes.normative().fit(rng.uniform(0.5, 1.5, (19, 2, 101)))
    usual, odd = mk.plot.cycles(person, norm).axes
    (marked,) = odd.patches
    edges = (marked.get_patch_transform().transform(marked.get_path().vertices))[:, 0]
    np.testing.assert_allclose([edges.min(), edges.max()], [37.5, 62.5], atol=1)
    assert (len(usual.patches), odd.get_title()) == (0, "ch2, p = 0.05")
