"""An argument of the wrong type or size is refused by name, not by the bindings' own error."""

import inspect

import numpy as np
import pytest

import myokern as mk

X = np.random.default_rng(0).normal(size=(2, 64))
STREAM = mk.codec.encode(X)
CALLS = {
    "cumulants": (mk.hos.cumulants, X),
    "cumulant": (mk.hos.cumulant, X),
    "names": (mk.hos.names,),
    "extract": (mk.features.extract, X, "MAV"),
    "forward": (mk.wavelet.forward, X),
    "inverse": (mk.wavelet.inverse, X),
    "spiht.encode": (mk.spiht.encode, X),
    "spiht.decode": (mk.spiht.decode, mk.spiht.encode(X)),
    "decompose": (mk.emd.decompose, X),
    "Index": (mk.neighbors.Index, X.T),
    "query": (mk.neighbors.Index(X.T).query, X.T),
    "encode": (mk.codec.encode, X),
    "decode": (mk.codec.decode, STREAM),
    "recover": (mk.codec.recover, STREAM),
    "Encoder": (mk.codec.Encoder, 2, np.int16),
    "Decoder": (mk.codec.Decoder,),
    "max_size": (mk.codec.max_size, X.shape, X.dtype),
    "Stream": (mk.stream.Stream, mk.recipes.hudgins_lda(1000).fit(X.reshape(8, 1, 16), [0, 1] * 4)),
    "of_features": (mk.stream.Stream.of_features, "MAV", 2),
    "KNN": (lambda workers=1: mk.learn.KNN(workers=workers).fit(X.T, X[0] > 0).predict(X.T),),
    "LDA": (lambda workers=1: mk.learn.LDA(workers=workers).fit(X.T, X[0] > 0).predict(X.T),),
}


def refusal(call, *args, **keywords):
    try:
        call(*args, **keywords)
    except FileNotFoundError:  # A string may name a codebook.
        pass
    except (TypeError, ValueError) as error:
        return str(error)
    return None


@pytest.mark.parametrize("name", CALLS)
def test_odd_values_are_taken_or_refused_by_name(name):
    call, *args = CALLS[name]
    keywords = list(inspect.signature(call).parameters)[len(args) :]
    unclear = []
    for keyword in (keyword for keyword in keywords if keyword != "parameters"):
        for value in (2.5, "x", -(10**30), 10**30, object):
            message = refusal(call, *args, **{keyword: value})
            if message and ("incompatible" in message or keyword.rstrip("s") not in message):
                unclear.append(f"{keyword}={value!r}: {message[:70]}")
    assert unclear == []


@pytest.mark.parametrize("names", [{"ZC": {"threshold": 3}}, {"MAV", "WL"}])
def test_features_in_a_dict_or_set_are_refused(names):
    for call in (lambda: mk.features.extract(X, names), lambda: mk.features.columns(names, 2)):
        with pytest.raises(TypeError, match="in a list"):
            call()
    with pytest.raises(TypeError, match="in a list"):
        mk.learn.Features(names).fit(X[None])


def test_lags_too_large_for_the_core_are_refused_not_merged():
    with pytest.raises(ValueError, match="lags must be at most"):
        mk.hos.cumulant(X, 4, (0, 10**30, 10**30 + 1))
