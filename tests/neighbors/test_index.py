import pickle
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sklearn.neighbors import NearestNeighbors

import myokern as mk
from support import layouts, run_python

pytestmark = pytest.mark.kernel

MAKERS = {
    "brute": lambda points: mk.neighbors.Index(points, method="brute"),
    "tree": lambda points: mk.neighbors.Index(points, method="tree"),
    "twin": lambda points: mk.reference.neighbors.Index(points),
}


@pytest.fixture(params=MAKERS)
def make(request):
    return MAKERS[request.param]


def by_definition(points, queries, k):
    squared = np.zeros((len(queries), len(points)))
    for q, p in zip(queries.T, points.T, strict=True):
        squared += (q[:, None] - p) ** 2
    indices = np.argsort(squared, axis=1, kind="stable")[:, :k]
    return np.sqrt(np.take_along_axis(squared, indices, axis=1)), indices


def assert_same(got, expected):
    np.testing.assert_array_equal(got[1], expected[1])
    np.testing.assert_array_equal(got[0], expected[0])


@pytest.mark.parametrize(
    ("count", "dims", "k"),
    [
        (1, 1, 1),
        (33, 2, 33),
        (700, 6, 3),
        (2500, 1, 5),
        (2100, 38, 3),
        (1300, 9, 70),
        (150, 900, 2),
    ],
)
def test_equals_the_definition_to_the_bit(make, rng, count, dims, k):
    points, queries = rng.normal(size=(count, dims)), rng.normal(size=(53, dims))
    assert_same(make(points).query(queries, k), by_definition(points, queries, k))


HARD = {
    "far from the origin": lambda x, rng: x + 1e12,
    "two distant clusters": lambda x, rng: x + 1e7 * rng.integers(2, size=(len(x), 1)),
    "clusters at float32's resolution": lambda x, rng: x + 3e2 * rng.integers(3, size=x.shape),
    "heavy tails": lambda x, rng: x**15,
    "columns of different units": lambda x, rng: x * np.logspace(-20, 20, x.shape[1]),
    "a grid full of ties": lambda x, rng: np.round(x),
    "near ties": lambda x, rng: np.round(x) + 1e-13 * rng.normal(size=x.shape),
    "all the same": lambda x, rng: np.ones_like(x),
    "sorted": lambda x, rng: np.sort(x, axis=0),
    "huge": lambda x, rng: x * 1e149,
    "squares that underflow": lambda x, rng: x * 1e-162,
    "one vast outlier": lambda x, rng: np.vstack([x[1:], np.full(x.shape[1], 1e100)]),
    "a vast query": lambda x, rng: np.vstack([np.full(x.shape[1], 1e30), x[1:]]),
}


@pytest.mark.parametrize("kind", HARD)
def test_stays_exact_on_hard_data(make, rng, kind):
    x = HARD[kind](rng.normal(size=(1340, 5)), rng)
    points, queries = x[40:], x[:40]
    index, expected = make(points), by_definition(points, queries, 4)
    assert_same(index.query(queries, 4), expected)
    assert_same(index.query(queries[:2], 4), (expected[0][:2], expected[1][:2]))


@given(st.data(), st.integers(1, 4), st.integers(1, 80))
def test_any_values_give_the_definition(data, dims, count):
    values = st.floats(-1e150, 1e150) | st.integers(-2, 2).map(float)
    points = data.draw(arrays(float, (count, dims), elements=values))
    queries = data.draw(arrays(float, (5, dims), elements=values))
    k = data.draw(st.integers(1, count))
    for make in MAKERS.values():
        assert_same(make(points).query(queries, k), by_definition(points, queries, k))


def test_agrees_with_scikit_learn_on_real_features(data):
    emg = np.load(data / "gestures" / "3dc" / "s01.npz")["emg"]
    rows = mk.hos.cumulants(mk.windows(emg[:2], size=256, hop=128)).reshape(-1, 38)
    rows /= rows.std(axis=0)
    points, queries = rows[::2], rows[1::8]
    expected = NearestNeighbors(algorithm="kd_tree").fit(points).kneighbors(queries, 3)
    distances, indices = mk.neighbors.Index(points).query(queries, k=3)
    np.testing.assert_array_equal(indices, expected[1])
    np.testing.assert_allclose(distances, expected[0], rtol=1e-12)


def test_float32_points_far_from_the_origin(make):
    distances, indices = make(np.float32([[10000], [10001]])).query(np.float32([[10001]]), k=2)
    assert indices.tolist() == [[1, 0]]
    assert distances.tolist() == [[0, 1]]
    assert distances.dtype == np.float32


def test_ties_go_to_the_lowest_index(make):
    assert make([[-1], [1]]).query([[0]], k=1)[1].tolist() == [[0]]
    assert make([[1], [-1]]).query([[0]], k=1)[1].tolist() == [[0]]
    assert make([[5, 5], [1, 2]] * 100).query([1, 2], k=3)[1].tolist() == [1, 3, 5]


def test_int16_does_not_overflow(make):
    assert make(np.int16([[32767]])).query(np.int16([[-32768]]), k=1)[0] == 65535


@pytest.mark.parametrize("dtype", [np.int16, np.float32, np.float64])
def test_any_layout_gives_the_same(rng, dtype):
    x = (100 * rng.normal(size=(40, 6))).astype(dtype)
    expected = mk.neighbors.Index(x).query(x)
    for form in layouts(x).values():
        assert_same(mk.neighbors.Index(form).query(form), expected)
        np.testing.assert_array_equal(form, x)


def test_shapes_follow_the_queries(make, rng):
    index = make(rng.normal(size=(9, 2)))
    for shape in [(), (0,), (4,), (3, 5)]:
        distances, indices = index.query(np.zeros((*shape, 2)), k=3)
        assert distances.shape == indices.shape == (*shape, 3)
        assert indices.dtype == np.int64


@pytest.mark.parametrize("method", ["brute", "tree"])
def test_a_result_depends_on_neither_batch_nor_workers(rng, method):
    index = mk.neighbors.Index(rng.normal(size=(1500, 4)), method=method)
    queries = rng.normal(size=(579, 4))
    expected = index.query(queries)
    assert_same(index.query(queries, workers=2), expected)
    assert_same(np.stack([index.query(query) for query in queries], axis=1), expected)


def test_the_method_follows_size_and_dimension(rng):
    assert mk.neighbors.Index(rng.normal(size=(20000, 2))).method == "tree"
    assert mk.neighbors.Index(rng.normal(size=(2000, 38))).method == "brute"


def test_the_index_owns_its_points_and_pickles(rng):
    points = rng.normal(size=(50, 3))
    index, queries = mk.neighbors.Index(points, method="tree"), points.copy()
    points[:] = 0
    copy = pickle.loads(pickle.dumps(index))
    assert (copy.method, copy.shape) == ("tree", (50, 3))
    for each in index, copy:
        assert each.query(queries, k=1)[1].ravel().tolist() == list(range(50))


def test_out_is_filled_or_refused(rng):
    x = rng.normal(size=(20, 3))
    index, out = mk.neighbors.Index(x), (np.empty((20, 3)), np.empty((20, 3), np.int64))
    result = index.query(x, out=out)
    assert result[0] is out[0]
    assert result[1] is out[1]
    assert_same(out, index.query(x))
    for bad in [out[1][1:], out[1].astype(np.int32), out[0].view(np.int64), x.view(np.int64)]:
        with pytest.raises(ValueError, match=r"out\[1\]"):
            index.query(x, out=(out[0], bad))


@pytest.mark.parametrize(("value", "text"), [(np.nan, "NaN"), (-np.inf, "-inf"), (1e200, "1e.200")])
def test_a_bad_value_is_named(make, value, text):
    x = np.zeros((500, 3))
    x[[407, 450], 2] = value
    with pytest.raises(ValueError, match=rf"points\[407, 2\] is {text}"):
        make(x)
    with pytest.raises(ValueError, match=rf"queries\[407, 2\] is {text}"):
        make(x[:9]).query(x)


def test_bad_arguments_are_explained(make):
    index = make(np.eye(4))
    for k in 5, 10**30:
        with pytest.raises(ValueError, match="from 1 to the 4 points"):
            index.query(np.eye(4), k=k)
    with pytest.raises(ValueError, match="k must be at least 1"):
        index.query(np.eye(4), k=0)
    with pytest.raises(ValueError, match="must have 4 values a row"):
        index.query(np.eye(3))
    with pytest.raises(ValueError, match=r"points\[:, None\]"):
        make([1, 2, 3])
    with pytest.raises(ValueError, match="at least one"):
        make(np.empty((0, 3)))


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from getrusage, in kB")
def test_memory_does_not_grow_with_queries_times_points():
    growth = run_python("""
        import resource, numpy as np, myokern as mk
        x = np.random.default_rng(0).normal(size=(12000, 2))
        index = mk.neighbors.Index(x, method="brute")
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        index.query(x)
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
    """)
    assert int(growth) < 20_000  # kB; all float32 scores would take 576,000
