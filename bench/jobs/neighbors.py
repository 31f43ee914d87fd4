"""Exact search for 3 neighbours. Both sides build their index before the clock starts."""

from collections.abc import Callable
from functools import partial

import numpy as np

import myokern as mk
from bench.job import Call, Job, Limit, Machine, Peer, Signal, floors, windows

K = 3
_BLOCK = 32  # queries whose scores stay in cache
Data = tuple[np.ndarray, np.ndarray]  # points, queries

# C2(0), C2(1) and C3(2,2) of both channels, the published choice.
_SIX = [0, 1, 8, 19, 20, 27]


def features(signal: Signal, count: int, dims: int) -> np.ndarray:
    """Standardised cumulants of two channels, from windows that are all different."""
    # The signal may repeat, so a little noise keeps the rows apart.
    rng = np.random.default_rng(0)
    rows = []
    for w in np.array_split(windows(signal, count, 2, 256), 1 + count // 4096):
        rows.append(mk.hos.cumulants(w + rng.uniform(-0.5, 0.5, w.shape)).reshape(-1, 38))
    x = np.concatenate(rows)[:, _SIX if dims == 6 else slice(None)]
    return np.ascontiguousarray((x - x.mean(axis=0)) / x.std(axis=0))


def maker(points: int, dims: int, queries: int) -> Callable[[Signal, float], Data]:
    def make(signal: Signal, size: float) -> Data:
        x = features(signal, points + max(1, round(queries * size)), dims)
        asked = np.zeros(len(x), bool)
        asked[np.random.default_rng(0).permutation(len(x))[points:]] = True
        return x[~asked], x[asked]

    return make


def ours(data: Data, workers: int) -> Call:
    return partial(mk.neighbors.Index(data[0]).query, data[1], K, workers=workers)


def numpy(data: Data) -> Call:
    """One matrix product for a block of queries, then K passes that each take the least."""
    points, queries = data
    right = np.vstack([-2 * points.T, (points**2).sum(axis=1)])

    def query() -> tuple[np.ndarray, np.ndarray]:
        left = np.column_stack([queries, np.ones(len(queries))])
        squares, nearest = np.empty((len(left), K)), np.empty((len(left), K), np.intp)
        for start in range(0, len(left), _BLOCK):
            block = slice(start, start + _BLOCK)
            scores = left[block] @ right
            rows = np.arange(len(scores))
            for k in range(K):
                nearest[block, k] = least = scores.argmin(axis=1)
                squares[block, k], scores[rows, least] = scores[rows, least], np.inf
        return np.sqrt(np.maximum(squares + (queries**2).sum(axis=1)[:, None], 0)), nearest

    same(ours(data, 1)(), query())
    return query


def batch(data: Data) -> tuple[Call, int]:
    queries = data[0][:256] + 0.01
    return ours((data[0], queries), 1), len(queries)


def ckdtree(data: Data) -> Call:
    from scipy.spatial import cKDTree

    return partial(cKDTree(data[0], balanced_tree=False).query, data[1], K)


def nanoflann(data: Data) -> Call:
    from pynanoflann import KDTree

    tree = KDTree(n_neighbors=K, leaf_size=20)
    tree.fit(data[0])
    return partial(tree.kneighbors, data[1])


def scikit_learn(data: Data) -> Call:
    from sklearn.neighbors import NearestNeighbors

    return partial(NearestNeighbors(algorithm="brute").fit(data[0]).kneighbors, data[1], K)


def faiss_flat(data: Data) -> Call:
    import faiss

    faiss.omp_set_num_threads(1)
    faiss.cvar.distance_compute_blas_threshold = 1000
    index = faiss.IndexFlatL2(data[0].shape[1])
    index.add(data[0].astype(np.float32))
    return partial(index.search, data[1].astype(np.float32), K)


def same(got: tuple, expected: tuple) -> None:
    np.testing.assert_allclose(got[0], expected[0], rtol=1e-6, atol=1e-6)


def same_in_float32(got: tuple, expected: tuple) -> None:
    """faiss gives squared distances, rounded in proportion to the squared norms."""
    np.testing.assert_allclose(got[0] ** 2, expected[0], rtol=1e-3, atol=1e-2)


def fma_limit(data: Data, machine: Machine) -> Limit:
    return Limit(data[0].size * len(data[1]) / (2 * machine.fma), "a float32 FMA a coordinate pair")


def cache_limit(data: Data, machine: Machine) -> Limit:
    return Limit(4 * data[0].size / machine.cache, "float32 points read from the level-2 cache")


_BRUTE = (
    Peer("scikit-learn, brute", scikit_learn, same, target=3),
    Peer("faiss, float32", faiss_flat, same_in_float32, target=1.3),
)

JOBS = [
    Job(
        "knn-6",
        "KNN, 4800×6, 1600 queries",
        make=maker(4800, 6, 1600),
        ours=ours,
        reference=numpy,
        floors={"baseline": 2.5, "avx2": 5.5, "avx512": 5.5},
        peers=(
            Peer("pynanoflann", nanoflann, same, target=3),
            Peer("SciPy cKDTree", ckdtree, same, target=3),
        ),
    ),
    Job(
        "knn-38",
        "KNN, 4800×38, 1600 queries",
        make=maker(4800, 38, 1600),
        ours=ours,
        reference=numpy,
        floors={"baseline": 0.45, "avx2": 1.35, "avx512": 1.35},
        gate_size=0.25,
        peers=_BRUTE,
        limit=fma_limit,
        linear=True,
    ),
    Job(
        "knn-large",
        "KNN, 100000×38, 1000 queries",
        make=maker(100_000, 38, 1000),
        ours=ours,
        reference=numpy,
        floors=floors(0.75, 1.7),
        gate_size=0.064,
        counted=0,  # The kernel of knn-38.
        peers=_BRUTE,
        limit=fma_limit,
        parallel=True,
    ),
    Job(
        "knn-one",
        "KNN, 4800×38, one query",
        make=maker(4800, 38, 1),
        ours=ours,
        reference=numpy,
        batch=batch,
        floors={"baseline": 0.3, "avx2": 0.13, "avx512": 0.13},
        peers=(Peer("faiss, float32", faiss_flat, same_in_float32, target=2),),
        limit=cache_limit,
    ),
]
