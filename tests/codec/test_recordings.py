"""The size and error targets, against other codecs' results on public recordings."""

import json

import numpy as np
import pytest

from myokern import codec, metrics


def recordings(data):
    for name, peers in json.loads((data / "codec" / "best_peers.json").read_text()).items():
        yield np.load(data / "codec" / name)["emg"], peers


def test_lossless_size(data):
    ratios = []
    for x, peers in recordings(data):
        stream = codec.encode(x)
        assert np.array_equal(codec.decode(stream), x)
        ratios.append(8 * len(stream) / x.size / min(peers["lossless"].values()))
    assert np.exp(np.mean(np.log(ratios))) <= 0.93
    assert max(ratios) <= 1.02


@pytest.mark.parametrize(("rate", "most"), [(2.4, 0.6), (1.6, 0.64)])
def test_lossy_error(data, rate, most):
    ratios = []
    for x, peers in recordings(data):
        stream = codec.encode(x, bits_per_sample=rate)
        assert 0.98 * rate <= 8 * len(stream) / x.size <= rate
        best = min(filter(None, (peer[str(rate)] for peer in peers["lossy"].values())))
        ratios.append(metrics.prd(x, codec.decode(stream)) / best)
    assert np.exp(np.mean(np.log(ratios))) <= most
    assert max(ratios) <= 1
