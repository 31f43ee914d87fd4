"""Prompted recordings: their simulation, the aligning of their labels, and their evaluation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from model_support import fitted, program_file, prompted
from myokern._model import operations as op


def edges(labels):
    return np.flatnonzero(labels[1:] != labels[:-1]) + 1


def stepped(fs, prompts, lags, gains=(1, 6, 3)):
    """Noise whose level follows each (label, seconds) of `prompts` so many seconds late."""
    labels = np.concatenate([np.full(round(seconds * fs), label) for label, seconds in prompts])
    true = edges(labels) + np.rint(np.multiply(lags, fs)).astype(int)
    done = np.repeat([label for label, _ in prompts], np.diff([0, *true, len(labels)]))
    noise = np.random.default_rng(0).normal(size=(6, len(labels)))
    return mk.Recording(noise * np.array(gains)[done], fs, labels=labels), true


@pytest.mark.parametrize("fs", [200, 2048])
def test_labels_move_to_the_steps_whatever_the_units_offset_and_gaps(fs):
    prompts = [(0, 2), (1, 3), (0, 3), (2, 3), (1, 2), (0, 2), (2, 0.6), (0, 2)]
    recording, true = stepped(fs, prompts, [0.3, 0.4, 1.6, 0.2, -0.15, 0.2, 0.25])
    x = 1e-6 * recording.data + 5
    x[0], x[1, fs : fs + 9] = 0, np.nan
    for data in (recording.data, x):
        aligned = mk.preprocess.align_labels(replace(recording, data=data))
        assert_allclose(edges(aligned.labels) / fs, true / fs, atol=0.03)
        assert aligned.data is data or np.shares_memory(aligned.data, data)


@pytest.mark.filterwarnings("ignore:no muscle moved")
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 300)), max_size=8), st.integers(0, 9))
def test_aligning_keeps_every_run_in_order(runs, seed):
    labels = np.concatenate([np.full(length, label) for label, length in [(0, 1), *runs]])
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(1, len(labels))) * (1 + 9 * np.roll(labels, rng.integers(80)))
    aligned = mk.preprocess.align_labels(mk.Recording(x, 200, labels=labels)).labels
    assert_array_equal(aligned[edges(aligned)], labels[edges(labels)])


def test_a_gesture_without_a_muscle_keeps_its_place():
    recording, true = stepped(200, [(0, 2), (1, 2), (0, 2), (2, 2), (0, 2)], 0.3, (1, 6, 1))
    with pytest.warns(UserWarning, match="no muscle moved in the gestures 2 at 6.0 s"):
        aligned = mk.preprocess.align_labels(recording)
    assert_allclose(edges(aligned.labels), [*true[:2], 1200, 1600], atol=4)
    with pytest.raises(ValueError, match="no rest among the prompts"):
        mk.preprocess.align_labels(recording, rest="rest")


@pytest.mark.parametrize("reaction", [0, 0.5])
def test_simulated_muscles_follow_their_prompts_late(reaction):
    person = mk.datasets.simulate(classes=2, repetitions=3, rest=1.5, reaction=reaction)
    assert person.labels[np.r_[0, edges(person.labels)]].tolist() == [0, 1, 0, 2] * 3 + [0]
    aligned = mk.preprocess.align_labels(person)
    lags = (edges(aligned.labels) - edges(person.labels)) / person.fs
    assert np.median(lags) == pytest.approx(reaction, abs=0.1)
    assert {*edges(aligned.repetitions)} < {*edges(aligned.labels)}


@pytest.fixture
def scripted(tmp_path):
    """Evaluates a model that commands whatever the last channel says, in (from, to, label)."""
    program = (
        op.Window(7, 1),
        op.Features(["MEAN"]),
        op.Linear(np.outer(np.arange(3.0), np.eye(7)[6]), -(np.arange(3.0) ** 2) / 2),
        op.Decide(np.arange(3), "margin"),
    )
    (tmp_path / "script.mkm").write_bytes(program_file(*program))
    recording, _ = stepped(200, [(0, 3), (1, 3), (0, 4), (2, 3), (0, 4)], 0.25)

    def evaluate(*script):
        told = np.zeros(recording.data.shape[1])
        for start, stop, label in script:
            told[round(200 * start) : round(200 * stop)] = label
        both = mk.Recording(np.vstack([recording.data, told]), 200, labels=recording.labels)
        return mk.evaluate.continuous(tmp_path / "script.mkm", both, hop=1)

    return evaluate


SECOND = (10.35, 13.35, 2)  # The muscles work from 3.25 to 6.25 s, and from 10.25 to 13.25.


def test_the_figures_of_a_scripted_decoder(scripted):
    result = scripted((3.55, 6.55, 1), SECOND)
    assert (result.clean, result.missed, result.extra, result.false_per_minute) == (1, 0, 0, 0)
    assert_allclose([result.delay, result.release, result.switch], [0.2, 0.2, 0], atol=0.03)
    assert "clean, %" in str(result)
    assert "idle" not in str(result)
    pytest.importorskip("pandas")
    assert result.to_frame()[["label", "clean"]].to_numpy().tolist() == [[1, True], [2, True]]


@pytest.mark.parametrize(
    ("script", "extra", "missed", "false"),
    [
        ([], 0, 1, 0),
        ([(3.4, 6.4, 2)], 1, 1, 0),
        ([(3.4, 3.5, 2), (3.5, 6.4, 1)], 1, 0, 0),
        ([(3.4, 5, 1), (5.1, 6.4, 1)], 1, 0, 0),
        ([(3.4, 5, 1)], 0, 0, 0),
        ([(4.3, 6.4, 1)], 0, 0, 0),
        ([(3.4, 9, 1)], 0, 0, 0),
        ([(1, 1.2, 1), (3.4, 6.4, 1)], 1, 0, 1),
    ],
    ids=["none", "wrong", "wrong first", "twice", "dropped", "late", "stuck", "at rest"],
)
def test_each_way_not_to_be_clean(scripted, script, extra, missed, false):
    result = scripted(*script, SECOND)
    assert [gesture.clean for gesture in result.gestures] == [False, True]
    assert (2 * result.extra, 2 * result.missed) == (extra, missed)
    assert result.false_per_minute == pytest.approx(false * 60 / 8.5, rel=0.02)


def test_a_classifier_of_windows_is_evaluated_with_stream_options():
    train, [test] = mk.evaluate.split_prompted(prompted())
    assert [len(np.unique(part.labels)) for part in (*train, test)] == [4, 4]
    assert_array_equal(np.hstack([train[0].data, test.data]), prompted().data)
    model = mk.recipes.hudgins_lda(200).fit(*train[0].windows(50, 10)[:2])
    plain, steady = (mk.evaluate.continuous(model, test, **o) for o in ({}, {"steadiness": 2}))
    assert steady.extra < plain.extra
    assert steady.delay > plain.delay
    with pytest.raises(ValueError, match="never saw the labels"):
        mk.evaluate.continuous(model, replace(test, labels=2 * test.labels))
    with pytest.raises(ValueError, match="only once"):
        mk.evaluate.split_prompted(test)


def test_the_plot_shows_prompts_decisions_and_events():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    result = mk.evaluate.continuous(fitted("control"), prompted(repetitions=1, sitting=1))
    ax = mk.plot.commands(result, ax=figure.subplots())
    decisions, starts, ends = ax.lines
    assert [bar.get_x() for bar in ax.patches] == [1.5, 4.5, 7.5]
    assert_array_equal(decisions.get_ydata(), result.traces[0].labels)
    assert list(starts.get_ydata()) == list(ends.get_ydata()) == [1, 2, 3]
