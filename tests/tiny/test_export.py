"""Exporting, and the device's stream beside the host's."""

import itertools
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline

import myokern as mk
from model_support import FROZEN, RECIPES, REGRESSORS, SIZE, fitted, recording
from myokern._model import operations as op
from myokern.learn import LDA, Features
from tiny_support import frozen_images, image_of, resealed, saved, spoilt, unusual_program

LACKING = {"ninapro_lda": "CCC", "linear_lssvm": "MAV1"}
LACKING["monitor"] = "PCAMonitor"
MODELS = [*RECIPES.keys() - LACKING.keys(), *REGRESSORS, "filtered"]
MODELS = sorted([*MODELS, "robust", "proportional", "ninapro_online"])


@pytest.mark.parametrize("weights", ["float32", "int8"])
@pytest.mark.parametrize("name", MODELS)
def test_a_model_gives_the_hosts_results(name, weights, tmp_path):
    x, path = recording().data, tmp_path / "hand.mkt"
    report = mk.tiny.export(fitted(name), path, 32, weights, recordings=[x, x[:, :SIZE]])
    host, device = mk.stream.Stream(fitted(name), 32), mk.tiny.Stream(path)
    assert (report.flash, report.hop) == (path.stat().st_size, 32)
    assert report.decisions == len(mk.windows(x, SIZE, 32)) + 1
    assert report.agreement > (0.9999 if weights == "float32" else 0.99)
    tolerance = 2e-3 if weights == "float32" else 0.05
    if host.classes is None:
        np.testing.assert_allclose(device.push(x), host.push(x), atol=tolerance)
    else:
        got, wanted = (s.push(x, return_confidence=True) for s in (device, host))
        assert np.mean(got[0] == wanted[0]) == pytest.approx(report.agreement, abs=1e-3)
        np.testing.assert_allclose(got[1], wanted[1], atol=tolerance)


def test_int8_keeps_the_labels_of_a_model_whose_weights_cancel(data):
    person = mk.datasets.ninapro(min((data / "ninapro_db1").glob("*_E1.mat")), relabelled=True)
    windows, labels, repetitions = person.windows(20, 20, ignore=0)
    model = mk.recipes.ninapro_online(person.fs).fit(
        windows[repetitions < 6], labels[repetitions < 6]
    )
    later = windows[repetitions >= 6]
    got = mk.tiny.Stream(image_of(model, 20, "int8")).push(np.hstack(later))
    assert np.mean(got == model.predict(later)) > 0.995


def test_control_brings_its_own_hop_and_decision_filter():
    person = mk.datasets.simulate(fs=200, classes=3, repetitions=2, duration=1.5, rest=1.5)
    model, x = mk.recipes.control(200, compact=True).fit(person), person.data + 900
    x[2, 1000:1600] = 0
    host, device = mk.stream.Stream(model), mk.tiny.Stream(image_of(model, None))
    np.testing.assert_array_equal(device.push(x), host.push(x))
    got, wanted = device.events(), host.events()
    assert [event[:3] for event in got] == [event[:3] for event in wanted] != []
    assert [e.strength for e in got] == pytest.approx([e.strength for e in wanted], rel=1e-3)
    assert (
        mk.evaluate.continuous(device, person).clean == mk.evaluate.continuous(model, person).clean
    )


def test_branches_and_an_early_first_decision(tmp_path):
    x, program = recording().data, unusual_program()
    wanted = mk.stream.Stream(saved(tmp_path, *program), 21).push(x)
    np.testing.assert_allclose(mk.tiny.Stream(image_of(program, 21)).push(x), wanted, atol=2e-3)


@pytest.mark.parametrize("version", ["v1/accurate", "v2/filtered"])
def test_older_model_files_export(version, tmp_path):
    with np.load((FROZEN / version).with_name("expected.npz")) as held:
        x = held["signal"]
    assert mk.tiny.export(FROZEN / f"{version}.mkm", tmp_path / "a", recordings=x).agreement > 0.99


def test_bad_channels_are_the_hosts():
    x = spoilt().astype(float)
    x[0, 5200:5300] = np.nan
    host, device = (
        mk.stream.Stream(fitted("robust"), 32),
        mk.tiny.Stream(image_of(fitted("robust"))),
    )
    seen = set()
    for chunk in np.split(x[:, : len(x.T) // 32 * 32], len(x.T) // 32, axis=1):
        labels = host.push(chunk).tolist()
        assert device.push(chunk).tolist() == labels
        if labels != [host.reject]:  # The device stops looking once too few are left.
            assert device.bad_channels().tolist() == host.bad_channels().tolist()
            seen |= set(np.flatnonzero(device.bad_channels()).tolist())
    assert seen == {0, 1, 2}


OPTIONS = [{"steadiness": 1.0}, {"steadiness": 0.3, "min_confidence": 0.7}, {"rest": 1}]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("name", ["hudgins_lda", "hos_knn", "robust"])
def test_commands_and_events_are_the_hosts(name, options):
    x = spoilt().astype(float)
    x[:, 2500] = np.nan
    x[2, 3000:3500] /= 100 if name == "hos_knn" else 1  # or float32 finds all points equally far
    host = mk.stream.Stream(fitted(name), 16, **options)
    device = mk.tiny.Stream(image_of(fitted(name), 16, **options))
    for chunk in np.array_split(x, 150, axis=1):
        assert device.push(chunk).tolist() == host.push(chunk).tolist()
        assert device.status == host.status
        assert device.strength == pytest.approx(host.strength, rel=1e-4)
    got, wanted = device.events(), host.events()
    assert len(wanted) > 3
    assert [e._replace(strength=0) for e in got] == [e._replace(strength=0) for e in wanted]
    assert [e.strength for e in got] == pytest.approx([e.strength for e in wanted], rel=1e-4)
    assert device.events() == []


@settings(max_examples=15)
@given(st.lists(st.integers(0, 200), min_size=1, max_size=8).filter(any), st.integers(32, 100))
def test_chunks_and_the_queue_change_no_bit(sizes, queue):
    x = spoilt()[:, 4000:5000]
    stream = mk.tiny.Stream(image_of(fitted("filtered"), steadiness=1.0, queue=queue))
    whole = mk.tiny.Stream(image_of(fitted("filtered"), steadiness=1.0)).decide(x)
    stream.push(x[:, :77])
    stream.reset()
    cuts = itertools.takewhile(lambda at: at < 1000, itertools.accumulate(itertools.cycle(sizes)))
    parts = [stream.decide(chunk) for chunk in np.split(x, list(cuts), axis=1)]
    for pieces, wanted in zip(zip(*parts, strict=True), whole, strict=True):
        np.testing.assert_array_equal(np.concatenate(pieces), wanted)


def test_a_swap_keeps_the_samples_and_the_command():
    windows, labels, _ = recording().windows(SIZE, SIZE)
    others = [
        mk.recipes.accurate(1000).fit(windows * [[1], [2], [1]], labels),
        fitted("hudgins_lda"),
    ]
    host = mk.stream.Stream(fitted("accurate"), 32, steadiness=1.0)
    device = mk.tiny.Stream(image_of(fitted("accurate"), steadiness=1.0))
    for chunk, model in zip(np.array_split(recording().data, 7, axis=1), itertools.cycle(others)):
        got, wanted = (s.push(chunk, return_confidence=True) for s in (device, host))
        np.testing.assert_array_equal(got[0], wanted[0])
        np.testing.assert_allclose(got[1], wanted[1], atol=2e-3)
        host.swap(model)
        device.swap(image_of(model, steadiness=1.0))
    assert [event[:3] for event in device.events()] == [event[:3] for event in host.events()]


def test_a_refused_swap_changes_nothing():
    x, image = recording().data, image_of(fitted("hudgins_lda"))
    stream, wanted = mk.tiny.Stream(image), mk.tiny.Stream(image).push(x)
    first = stream.push(x[:, :1000])
    windows, labels, _ = recording().windows(SIZE, SIZE)
    for other in (
        image_of(fitted("filtered")),
        image_of(fitted("hudgins_lda"), 16),
        image_of(fitted("hudgins_lda"), steadiness=1.0),
        image_of(mk.recipes.hudgins_lda(1000).fit(windows, labels + 1)),
        image_of(
            mk.recipes.hudgins_lda(1000).fit(*recording().pick(2, 1, 0).windows(SIZE, 64)[:2])
        ),
    ):
        with pytest.raises(ValueError, match="a swap needs the same"):
            stream.swap(other)
    with pytest.raises(mk.CorruptStreamError, match="cut short"):
        stream.swap(image[:-1])
    np.testing.assert_array_equal(np.r_[first, stream.push(x[:, 1000:])], wanted)


@pytest.mark.parametrize("classes", [["rest", "fäust", ""], [-1.0, 2.0, 7.0], [True, False, True]])
def test_labels_and_the_montage_come_back(classes):
    rec = mk.Recording(recording().data, 1925.926, ["TA", "GM", "SO"], "µV")
    labels = np.array(classes)[
        recording().labels[SIZE // 2 :: SIZE][: len(mk.windows(rec, SIZE, SIZE))]
    ]
    model = mk.recipes.hudgins_lda(rec.fs).fit(mk.windows(rec, SIZE, SIZE), labels)
    stream, wanted = mk.tiny.Stream(image_of(model, "10ms")), mk.stream.Stream(model, 19).push(rec)
    assert stream.montage == mk.Montage.of(rec)
    got = stream.push(mk.Recording(rec.data[::-1] / 1000, rec.fs, ["SO", "GM", "TA"], "mV"))
    assert got.dtype == wanted.dtype
    assert np.mean(got == wanted) > 0.99


def lda_of(names, size=SIZE):
    return make_pipeline(Features(names, fs=1000), LDA()).fit(*recording().windows(size, size)[:2])


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        *((lambda name=name: fitted(name), {}, words) for name, words in LACKING.items()),
        (lambda: lda_of("MAV LOGCOV(diff=3)"), {}, r"LOGCOV\(diff=3\)"),
        (lambda: lda_of("LOGCOV(20,100)"), {}, "whole band"),
        (lambda: [op.Window(257, 8), op.Features(["MAV"])], {"hop": 4}, "257 channels"),
        (lambda: [op.Window(1, 70000), op.Features(["MAV"])], {}, "70000 samples"),
        (
            lambda: [op.Window(1, 64), op.Features(["MAV"]), op.Affine(np.array([1e50]))],
            {},
            "float32",
        ),
        (
            lambda: [
                op.Filter(mk.preprocess.bandpass_sos(1e5, 0.01, 400)),
                *(op.Window(1, 64), op.Features(["MAV"])),
            ],
            {},
            "unstable in float32",
        ),
        (lambda: fitted("mlp"), {"hop": SIZE + 1}, "longer than the window"),
        (lambda: fitted("mlp"), {"weights": "int4"}, "weights must be"),
        (lambda: fitted("mlp"), {"queue": 31}, "queue"),
        (lambda: fitted("mlp"), {"steadiness": 1, "rest": 9}, "not 9"),
        (lambda: fitted("ridge"), {"steadiness": 1}, "classifier"),
        (lambda: fitted("mlp"), {"recordings": np.zeros((3, 100))}, "as long as"),
        (lambda: mk.recipes.accurate(1000), {}, "before it is fitted"),
    ],
)
def test_what_the_runtime_lacks_is_refused_by_name(model, options, words):
    with pytest.raises(ValueError, match=words):
        image_of(model(), **options)


def test_a_poor_agreement_is_a_warning():
    drowned = recording().data + 1e11
    with pytest.warns(UserWarning, match="agreement with the host is only"):
        image_of(fitted("hudgins_lda"), recordings=drowned)


def test_the_model_file_is_not_overwritten(tmp_path):
    mk.save(fitted("mlp"), path := tmp_path / "hand.mkm")
    with pytest.raises(ValueError, match="the model itself"):
        mk.tiny.export(path, path)
    with pytest.raises(mk.CorruptStreamError, match="hand.mkm: this is no image"):
        mk.tiny.Stream(path)


@pytest.mark.kernel
def test_damage_is_found():
    image = image_of(fitted("filtered"))
    for at in range(len(image)):
        flipped = bytearray(image)
        flipped[at] ^= 1 << at % 8
        for damaged in (image[:at], flipped):
            with pytest.raises(mk.CorruptStreamError):
                mk.tiny.Stream(damaged)
    with pytest.raises(mk.CorruptStreamError, match="newer version"):
        mk.tiny.Stream(resealed(image[:4] + struct.pack("<I", 2) + image[8:]))
    assert mk.tiny.Stream(image + b"\xff" * 1001).hop == 32  # the rest of a flash page


@pytest.mark.kernel
def test_a_resealed_image_is_refused_or_runs(rng):
    """The sanitizers watch this; tests/fuzz/tiny.cpp goes much further."""
    outcomes = []
    for path, x, _ in frozen_images():
        for _ in range(60):
            halves = np.frombuffer(path.read_bytes(), "<u2").copy()
            halves[rng.choice(np.flatnonzero(halves[:400] < 600)[3:])] += rng.choice([1, 2, 300])
            try:
                stream = mk.tiny.Stream(resealed(halves.tobytes()))
                outcomes.append(len(stream.decide(np.resize(x, (stream.channels, 500))).label))
            except mk.CorruptStreamError:
                outcomes.append(None)
    assert 0.2 < outcomes.count(None) / len(outcomes) < 0.9
