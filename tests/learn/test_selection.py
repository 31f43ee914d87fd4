from itertools import combinations

import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from myokern.learn import ForwardSelector


def criterion(X, y):
    within = sum(np.mean(y == c) * np.cov(X[y == c].T, bias=True) for c in np.unique(y))
    return np.trace(np.linalg.solve(np.atleast_2d(within), np.atleast_2d(np.cov(X.T, bias=True))))


@pytest.fixture
def rows(rng):
    y = rng.choice(3, 300, p=[0.6, 0.3, 0.1])
    return (rng.normal(size=(300, 12)) + rng.normal(size=(3, 12))[y]) @ rng.normal(size=(12, 12)), y


@pytest.mark.parametrize(
    ("groups", "group_of"),
    [(None, np.arange(12)), (6, np.arange(12) // 2), (list("abacddbeeefa"),) * 2],
)
def test_both_searches_follow_the_definition(rows, groups, group_of):
    X, y = rows
    names = np.unique(group_of).tolist()

    def score(subset):
        return criterion(X[:, np.isin(group_of, subset)], y)

    chosen = []
    for _ in range(3):
        chosen.append(max(set(names) - set(chosen), key=lambda g: score([*chosen, g])))
    forward = ForwardSelector(3, groups=groups).fit(X, y)
    assert forward.selected_.tolist() == chosen
    np.testing.assert_allclose(forward.scores_, [score(chosen[:k]) for k in (1, 2, 3)], rtol=1e-6)
    np.testing.assert_array_equal(forward.transform(X), X[:, np.isin(group_of, chosen)])
    exhaustive = ForwardSelector(3, groups=groups, exhaustive=True).fit(X, y)
    assert sorted(exhaustive.selected_) == list(max(combinations(names, 3), key=score))


def test_exhaustive_finds_a_pair_that_forward_misses(rng):
    y, shared = np.arange(400) % 2, 10 * rng.normal(size=400)
    X = np.column_stack([y, shared + y, shared]) + rng.normal(size=(400, 3)) * [1, 0.1, 0.1]
    assert ForwardSelector(2).fit(X, y).selected_[0] == 0
    assert ForwardSelector(2, exhaustive=True).fit(X, y).get_support().tolist() == [
        False,
        True,
        True,
    ]


def test_units_offsets_constants_and_copies_change_nothing(rows):
    X, y = rows
    expected = ForwardSelector(12).fit(X, y).selected_
    scaled = (X + 1e6) * np.logspace(-30, 30, 12)
    awkward = np.column_stack([scaled, np.full(300, 1.1), np.zeros(300), 3 * X[:, expected[0]]])
    chosen = ForwardSelector(12).fit(awkward, y).selected_
    assert chosen[0] in (expected[0], 14)
    np.testing.assert_array_equal(chosen[1:], expected[1:])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("labels", [[0, 1, 2], [7, 0, 3], [-5, 10**12, 2], [True, False, False]])
def test_plain_arrays_give_what_lists_do(rng, dtype, labels):
    y = rng.choice(labels, 9000)
    X = (1e4 + rng.normal(size=(9000, 8)) + np.outer(y == y[0], np.arange(8))).astype(dtype)
    X[0, 2], X[:, 5] = 1e6, 0.1
    quick, careful = ForwardSelector(7).fit(X, y), ForwardSelector(7).fit(X.tolist(), y.tolist())
    np.testing.assert_array_equal(quick.selected_, careful.selected_)
    np.testing.assert_allclose(quick.scores_, careful.scores_, rtol=1e-10)
    assert quick.n_features_in_ == 8


def test_a_perfect_separator_comes_first(rows):
    X, y = rows
    assert ForwardSelector(1).fit(np.column_stack([X, y]), y).selected_.tolist() == [12]


def test_bad_input(rows):
    X, y = rows
    for selector, message in [
        (ForwardSelector(13), "only 12"),
        (ForwardSelector(groups=5), "5 equal groups"),
        (ForwardSelector(groups=[0, 1]), "each of the 12 columns"),
        (ForwardSelector(6, exhaustive=True, max_subsets=100), "924 subsets"),
    ]:
        with pytest.raises(ValueError, match=message):
            selector.fit(X, y)
    with pytest.raises(ValueError, match="overflows"):
        ForwardSelector().fit(X * 1e200, y)
    X[5, 2] = np.nan
    with pytest.raises(ValueError, match=r"X\[5, 2\] is nan"):
        ForwardSelector().fit(X, y)


def test_is_a_scikit_learn_estimator():
    check_estimator(ForwardSelector(1), on_skip=None)
