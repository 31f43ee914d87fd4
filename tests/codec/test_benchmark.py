"""The codec benchmark, checked with codecs whose sizes and errors are known."""

import io
import json
import zlib

import numpy as np
import pytest

import myokern as mk
from myokern.codec import benchmark
from myokern.codec.benchmark import Codec

DATA = mk.datasets.simulate(classes=3, channels=2, repetitions=2, duration=1.5, dtype=np.int16)
X = DATA.data


def pack(x):
    out = io.BytesIO()
    np.save(out, x)
    return zlib.compress(out.getvalue())


def unpack(data):
    return np.load(io.BytesIO(zlib.decompress(data)))


def quantised(x, octaves):
    step = 2.0**-octaves
    return pack(np.rint(np.rint(x / step) * step).astype(x.dtype))


def shrinker(name, gain, **options):
    """Spends the whole rate on padding, and decodes to the signal scaled about its mean."""
    mean = X.mean(1, keepdims=True)
    return Codec(
        name,
        lambda x, bits: bytes(int(bits * x.size / 8)),
        lambda data: mean + gain * (X - mean),
        lossy=True,
        **options,
    )


def test_figures_come_from_the_bytes_and_the_decoded_signal():
    codecs = [Codec("zip", pack, unpack), shrinker("near", 0.9), shrinker("far", 0.6, peer=True)]
    report = benchmark.run({"a": X}, codecs, rates=[4])
    zipped, near, far = report.points
    assert zipped.bits_per_sample == 8 * len(pack(X)) / X.size
    assert (zipped.rate, zipped.prd, zipped.psnr) == (None, 0, np.inf)
    assert (near.cf, near.prd, far.prd) == pytest.approx((75, 10, 40))
    assert near.mean_frequency_error == pytest.approx(0, abs=1e-9)
    assert [row["ratio"] for row in report.summary()] == [None, pytest.approx(0.25), 1]
    assert report.curves()["near"] == ([pytest.approx(4)], [pytest.approx(10)])
    assert "| near  |  10.00 |" in report.table()
    content = json.loads(report.to_json(), parse_constant=pytest.fail)
    assert content["points"][1]["prd"] == near.prd


def test_a_setting_is_searched_for_each_rate():
    codec = Codec("steps", quantised, unpack, lossy=True, span=lambda x: (-12, 0))
    calls = []
    report = benchmark.run([X], [codec], rates=[5, 3, 0.01], progress=lambda *a: calls.append(a))
    assert [point.rate for point in report.points] == [5, 3]
    assert all(0.98 * p.rate < p.bits_per_sample <= p.rate for p in report.points)
    assert "smallest stream" in report.skipped[0].reason
    assert calls == [(1, 3), (2, 3), (3, 3)]


@pytest.mark.parametrize(
    ("codec", "reason"),
    [
        (Codec("liar", lambda x: pack(x // 2), unpack), "not lossless"),
        (Codec("short", lambda x: pack(x[:, 1:]), unpack), "decoded the shape"),
        (Codec("greedy", lambda x, bits: pack(x), unpack, lossy=True), "it took"),
        (Codec("vandal", lambda x: x.fill(0), unpack), "read-only"),
    ],
)
def test_a_codec_that_cheats_gets_no_figure(codec, reason):
    report = benchmark.run([X], [codec], rates=[2])
    assert report.points == []
    assert reason in report.table()


def test_a_figure_from_some_recordings_says_so():
    def picky(x):
        if len(x) < 2:
            raise ValueError("two channels, please")
        return pack(x)

    assert "(1/2)" in benchmark.run([X, X[0]], [Codec("picky", picky, unpack)]).table()


def test_an_exact_result_does_not_swamp_the_means():
    def lucky(x, bits):
        return b"exact" if len(x) == 1 else b"near"

    def decode(data):
        return X[:1] if data == b"exact" else shrinker("", 0.9).decode(data)

    report = benchmark.run([X, X[:1]], [Codec("lucky", lucky, decode, lossy=True)], rates=[4])
    assert [point.prd for point in report.points] == pytest.approx([10, 0])
    assert report.summary()[0]["prd"] == report.curves()["lucky"][1][0] == pytest.approx(10)
    assert "exact on them: 1 at 4 bits" in report.table()


def test_a_codec_is_reported_at_its_best_variant():
    refusing = Codec("", lambda x, bits: bytes(10**6), lambda data: X, lossy=True)
    variants = (refusing, shrinker("", 0.9), shrinker("", 0.7))
    (point,) = benchmark.run([X], [shrinker("tuned", 0.5, variants=variants)], rates=[4]).points
    assert (point.codec, point.prd, point.envelope_error) == ("tuned", *[pytest.approx(10)] * 2)
    assert point.segment_variance_error == pytest.approx(0, abs=1e-9)


def test_every_layout_of_a_lossless_peer_gives_the_samples_back():
    x = np.vstack([X, X[:1, ::-1]])[:, :3001]
    for codec in (codec for codec in benchmark.peers() if not codec.lossy):
        assert codec.variants
        for variant in (codec, *codec.variants):
            np.testing.assert_array_equal(variant.decode(variant.encode(x)), x)


def test_the_peers_are_as_small_as_their_best_known_sizes(data):
    best = json.loads((data / "codec/best_peers.json").read_text())["needle/healthy.npz"]
    known = {name.partition("-")[0]: bits for name, bits in best["lossless"].items()}
    peers = [c for c in benchmark.peers() if not c.lossy and c.name.lower() in known]
    points = benchmark.run([np.load(data / "codec/needle/healthy.npz")["emg"]], peers).points
    sizes = {point.codec.lower(): point.bits_per_sample for point in points}
    assert sizes == pytest.approx({c.name.lower(): known[c.name.lower()] for c in peers}, rel=2e-3)


def test_accuracy_before_and_after():
    codecs = [Codec("zip", pack, unpack), shrinker("silence", 0)]
    exact, silent = benchmark.run([DATA], codecs, rates=[1], model=mk.recipes.hudgins_lda).points
    held_out = mk.evaluate.holdout(mk.recipes.hudgins_lda(DATA.fs), *DATA.windows(256, 128))
    assert exact.accuracy_before == exact.accuracy_after == pytest.approx(100 * held_out.accuracy)
    assert silent.accuracy_after == pytest.approx(100 / 3)


@pytest.mark.parametrize(
    "codec", benchmark.ours() + benchmark.peers(), ids=lambda codec: codec.name
)
def test_each_ready_made_codec(codec):
    report = benchmark.run([X + 3000], [codec], rates=[4])
    assert report.skipped == []
    (point,) = report.points
    assert 3.5 < point.bits_per_sample < 12
    assert point.prd < 30 if codec.lossy else point.prd == 0


def test_peers_take_floats_or_say_why_not():
    report = benchmark.run([X / 7], benchmark.peers(), rates=[4])
    assert all(point.prd < 30 for point in report.points)
    assert all("int16" in skipped.reason for skipped in report.skipped)
