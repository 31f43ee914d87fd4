"""Movement recognition from short windows of raw EMG."""

from itertools import combinations_with_replacement, pairwise

from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from .._checks.numbers import positive
from ..learn import KNN, LDA, LSSVM, DiscriminantPCA, Features, ForwardSelector
from ..learn._features import FULL_COVARIANCE

_CUMULANTS = 19
_BANDS = 8
_EMG_TOP = 500.0  # Hz; surface EMG has next to no power above it
# Principal components and support vectors. The compact ones fill 24 kB at 10 channels and 11
# classes, and cost up to 0.9 points in cross-validation.
_FULL, _COMPACT = (64, 768), (16, 64)


def hos_knn(fs: float, *, cumulants: int = 3, scale_free: bool = False) -> Pipeline:
    """Higher-order statistics and 3 nearest neighbours (Nazarpour, Sharafat and Firoozabadi).

    Parameters
    ----------
    fs
        The sampling rate in Hz.
    cumulants
        How many of the 19 forward selection keeps, each for all channels. They are standardised.
    scale_free
        Whether to use log C2(0) and Cₖ / C2(0)^(k/2) instead.

    Returns
    -------
    Pipeline
        Unfitted, for windows `[windows, channels, samples]`.
    """
    names = "scale-free-cumulants" if scale_free else "cumulants"
    return Pipeline(
        [
            ("features", Features(names, fs=positive(fs, "fs"))),
            ("select", ForwardSelector(cumulants, groups=_CUMULANTS)),
            ("scale", StandardScaler()),
            ("classify", KNN(n_neighbors=3)),
        ]
    )


def hudgins_lda(fs: float) -> Pipeline:
    """The usual baseline: Hudgins' MAV, ZC, SSC and WL of each window less its mean, into LDA.

    Parameters
    ----------
    fs
        The sampling rate in Hz.

    Returns
    -------
    Pipeline
        Unfitted, for windows `[windows, channels, samples]`.
    """
    features = Features("hudgins", fs=positive(fs, "fs"), remove_mean=True)
    return Pipeline([("features", features), ("classify", LDA())])


def accurate(fs: float, *, compact: bool = False) -> Pipeline:
    """The most accurate recipe that still runs window by window in real time.

    The channels are whitened. Their log covariances, amplitudes, band powers, spectral shapes and
    scale-free third-order cumulants are reduced by `DiscriminantPCA` and classified by an RBF
    `LSSVM`. At most 768 training windows stay as support vectors, which bounds a decision's cost.

    Parameters
    ----------
    fs
        The sampling rate in Hz.
    compact
        Whether to size it for `tiny.export`, with 16 principal components and 64 support vectors.

    Returns
    -------
    Pipeline
        Unfitted, for windows `[windows, channels, samples]`.

    Examples
    --------
    >>> w, labels, _ = mk.datasets.simulate().windows(256, 128)
    >>> mk.recipes.accurate(1000).fit(w, labels).predict(w[:2]).tolist()
    [0, 0]
    """
    fs = positive(fs, "fs")
    components, support = _COMPACT if compact else _FULL
    # The bands widen with frequency, as the spectrum's detail thins out.
    edges = [min(fs / 2, _EMG_TOP) * (i / _BANDS) ** 1.5 for i in range(_BANDS + 1)]
    names = [
        *(f"LOGCOV(diff={order})" for order in range(3)),
        "MAV(log=1)",
        "WL(log=1)",
        "AR(order=4)",
        "LPCC(order=6)",
        "MOB(log=1)",
        "COMP(log=1)",
        "MNF",
        *(f"BP(low={a:g},high={b:g},hann=1,log=1)" for a, b in pairwise(edges)),
        *(f"C3(a={a},b={b},scale_free=1)" for a, b in combinations_with_replacement(range(3), 2)),
    ]
    return Pipeline(
        [
            (
                "features",
                Features(
                    names, fs=fs, remove_mean=True, whiten=True, full_covariance=FULL_COVARIANCE
                ),
            ),
            ("project", DiscriminantPCA(components, discriminant_share=0.3, ridge=0.1)),
            ("classify", LSSVM(C=2.0, gamma=0.4, max_support=support)),
        ]
    )
