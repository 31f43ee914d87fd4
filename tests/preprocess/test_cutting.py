import numpy as np
import pytest

from myokern import preprocess as pp


def test_cut_numbers_repetitions_and_ignores_rest():
    x = np.arange(9)[None]
    trials, labels, repetitions = pp.cut(x, list("aa-bb-aaa"), ignore="-")
    assert [t.tolist() for t in trials] == [[[0, 1]], [[3, 4]], [[6, 7, 8]]]
    assert labels.tolist() == ["a", "b", "a"]
    assert repetitions.tolist() == [0, 0, 1]


def test_no_window_crosses_the_end_of_a_trial():
    labels = np.repeat([0, 0, 1, 0], [10, 7, 3, 4])
    repetitions = np.repeat([0, 1, 1, 2], [10, 7, 3, 4])
    x = np.arange(48, dtype=np.int16).reshape(2, 24)
    w, label, repetition = pp.labelled_windows(x, labels, repetitions, size=4, hop=3)
    np.testing.assert_array_equal(w, [x[:, s : s + 4] for s in (0, 3, 6, 10, 13, 20)])
    assert w.dtype == np.int16
    assert label.tolist() == [0] * 6
    assert repetition.tolist() == [0, 0, 0, 1, 1, 2]
    assert pp.labelled_windows(x, labels, size=30, hop=1).windows.shape == (0, 2, 30)
    with pytest.raises(ValueError, match="each of the 24 samples"):
        pp.cut(x, labels[1:])


def test_the_two_windowings_of_a_trial():
    assert pp.middle_third(np.arange(9)).tolist() == [3, 4, 5]
    kept = pp.above_threshold([[1, -10, 2, 0], [5, 5, 5, 0], [0, 0, 0, 0]])
    assert [k.tolist() for k in kept] == [[-10, 2], [5, 5, 5], [0, 0, 0, 0]]
    with pytest.raises(ValueError, match="10 %"):
        pp.above_threshold([[1, 2]], 10)
