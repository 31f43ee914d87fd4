"""The classifiers, on 38 cumulants and 11 classes."""

from copy import copy
from functools import partial

import numpy as np

import myokern as mk
from bench.job import Call, Job, Limit, Machine, Peer, Signal, floors
from bench.jobs.neighbors import features

CLASSES, C, GAMMA = 11, 10.0, 1 / 38
Data = tuple[np.ndarray, np.ndarray]


def labelled(signal: Signal, count: float) -> Data:
    x = features(signal, round(count), 38)
    return x, np.argsort(np.argsort(x[:, 0])) * CLASSES // len(x)


def fit(data: Data, workers: int) -> Call:
    return partial(mk.learn.LSSVM(C=C, gamma=GAMMA).fit, *data)


def scipy_solve(data: Data) -> Call:
    """SciPy is handed the finished kernel matrix, while our time includes making it."""
    from scipy.linalg import cho_factor, cho_solve
    from sklearn.metrics.pairwise import rbf_kernel

    x, y = data
    matrix = rbf_kernel(x, gamma=GAMMA).T
    matrix[np.diag_indices(len(x))] += 1 / C
    right = np.column_stack([np.ones(len(x)), np.where(y[:, None] == np.arange(CLASSES), 1, -1)])
    return lambda: cho_solve(cho_factor(matrix, True, check_finite=False), right, False, False)


def numpy_fit(data: Data) -> Call:
    """The kernel matrix from one product, and then the same solver."""
    from scipy.linalg import cho_factor, cho_solve

    x, y = data

    def solve() -> np.ndarray:
        norms, ones = (x**2).sum(axis=1), np.ones(len(x))
        matrix = np.column_stack([x, ones, norms]) @ (GAMMA * np.vstack([2 * x.T, -norms, -ones]))
        np.exp(matrix, out=matrix).flat[:: len(x) + 1] += 1 / C
        right = np.column_stack([ones, np.where(y[:, None] == np.arange(CLASSES), 1, -1)])
        return cho_solve(cho_factor(matrix.T, True, True, False), right, False, False)

    same_bias(fit(data, 1)(), solve())
    return solve


def same_bias(model: "mk.learn.LSSVM", solved: np.ndarray) -> None:
    np.testing.assert_allclose(model.intercept_, solved[:, 1:].sum(0) / solved[:, 0].sum(), 1e-6)


def fit_limit(data: Data, machine: Machine) -> Limit:
    return Limit(len(data[0]) ** 3 / 6 / machine.fma, "n³/6 FMAs")


def fitted(model: object, x: np.ndarray, y: np.ndarray, rows: int) -> tuple:
    return model.fit(x[:rows], y[:rows]), x[rows:]


def predict(data: tuple, workers: int) -> Call:
    model, x = data
    return partial(copy(model).set_params(workers=workers).predict, x)


def checked(call: Call, data: tuple) -> Call:
    np.testing.assert_array_equal(call(), predict(data, 1)())
    return call


def numpy_rbf(data: tuple) -> Call:
    """With two more columns one product gives the exponents, in blocks that stay in cache."""
    model, x = data
    support, weights = model.support_vectors_, model.dual_coef_.T.copy()
    norms, ones = (support**2).sum(axis=1), np.ones(len(support))
    right = model.gamma_ * np.vstack([2 * support.T, -norms, -ones])

    def labels() -> np.ndarray:
        left = np.column_stack([x, np.ones(len(x)), (x**2).sum(axis=1)])
        kernels = (left[i : i + 64] @ right for i in range(0, len(x), 64))
        scores = np.concatenate([np.exp(k, out=k) @ weights for k in kernels])
        return (scores + model.intercept_).argmax(axis=1)

    return checked(labels, data)


def rbf_limit(data: tuple, machine: Machine) -> Limit:
    model, x = data
    slots = 2 * x.shape[1] + 20 + CLASSES
    return Limit(
        slots * len(x) * len(model.support_vectors_) / machine.fma, f"{slots} slots a pair"
    )


def numpy_linear(data: tuple) -> Call:
    model, x = data
    return checked(lambda: (x @ model.coef_.T + model.intercept_).argmax(axis=1), data)


JOBS = [
    Job(
        "lssvm-fit",
        "LS-SVM fit, 4800×38",
        make=lambda signal, size: labelled(signal, 4800 * size),
        ours=fit,
        reference=numpy_fit,
        floors=floors(0.3, 0.33),
        gate_size=0.2,
        counted=0,
        peers=(Peer("SciPy's Cholesky solve", scipy_solve, same_bias, target=0.77),),
        limit=fit_limit,
    ),
    Job(
        "lssvm-predict",
        "LS-SVM prediction, 1600×38, 6400 rows",
        make=lambda signal, size: fitted(
            mk.learn.LSSVM(), *labelled(signal, 1600 + 6400 * size), 1600
        ),
        ours=predict,
        reference=numpy_rbf,
        floors={"baseline": 0.25, "avx2": 0.8, "avx512": 0.8},
        gate_size=0.1,
        counted=0,  # scikit-learn is slow to load under valgrind; streams run the same kernels.
        limit=rbf_limit,
        linear=True,
        parallel=True,
    ),
    Job(
        "lda-predict",
        "LDA prediction, 20000×38",
        make=lambda signal, size: fitted(mk.learn.LDA(), *labelled(signal, 999 + 2e4 * size), 999),
        ours=predict,
        reference=numpy_linear,
        floors={"baseline": 0.3, "avx2": 0.45, "avx512": 0.45},
        gate_size=0.25,
        counted=0,
        linear=True,
    ),
]
