import pickle
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.preprocessing import FunctionTransformer

import myokern as mk
from model_support import RECIPES, SIZE, fitted, frozen_models, recording
from myokern._core.stream import crc32c
from myokern._model import Object, model_bytes, to_object
from myokern.stream import Stream
from support import run_python


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.mkm"


def resealed(data):
    return bytes(data[:-4]) + struct.pack("<I", crc32c(bytes(data[:-4])))


@pytest.mark.parametrize("name", RECIPES)
def test_a_model_comes_back_whole(name, path):
    model, windows = fitted(name), mk.windows(recording().data, SIZE, 50)
    mk.save(model, path)
    loaded = mk.load(path)
    assert repr(loaded) == repr(model)
    assert model_bytes(to_object(loaded, "save")) == path.read_bytes()
    for other in (loaded, pickle.loads(pickle.dumps(model))):
        assert_array_equal(other.predict(windows), model.predict(windows), strict=True)
    assert_array_equal(Stream(path, 50).push(recording().data), model.predict(windows))
    assert repr(clone(loaded)) == repr(model)


def test_a_screening_model_comes_back_whole(path):
    recordings = np.split(recording().data[:, :6000], 6, axis=1)
    model = mk.recipes.screening(1000, points=500, smoothing=20).fit(recordings[:5])
    mk.save(model, path)
    expected = model.decision_function(recordings)
    assert_array_equal(mk.load(path).decision_function(recordings), expected)


@pytest.mark.kernel
def test_frozen_models_decide_as_they_did():
    for path, signal, labels in frozen_models():
        if mk.model_info(path).steps == ("Screening",):
            assert_array_equal(mk.load(path).predict(np.split(signal, 4, axis=1)), labels)
        else:
            assert_array_equal(mk.load(path).predict(mk.windows(signal, SIZE, 32)), labels)
            assert_array_equal(Stream(path, 32).push(signal), labels)


def test_info_gives_the_shape_and_metadata(path):
    metadata = {"names": ["ü", "b"], "gain": 2.5, "more": {"on": True, "pair": (1, None)}}
    mk.save(fitted("hudgins_lda"), path, metadata=metadata)
    info = mk.model_info(path)
    assert (info.steps, info.channels, info.size, info.fs) == (("Features", "LDA"), 3, SIZE, 1000)
    assert info.metadata == metadata
    assert_array_equal(info.classes, fitted("hudgins_lda").classes_)


def test_a_saved_model_streams_without_scikit_learn(path):
    mk.save(fitted("accurate"), path)
    code = (
        "import sys, myokern; myokern.stream.Stream(sys.argv[1]); print('sklearn' in sys.modules)"
    )
    assert run_python(code, path) == "False"


@pytest.mark.kernel
def test_the_checksum_is_crc32c():
    assert crc32c(b"123456789") == 0xE3069283


def test_every_truncation_and_flipped_byte_is_an_error(path):
    mk.save(fitted("hudgins_lda"), path)
    data = path.read_bytes()
    flipped = [data[:i] + bytes([data[i] ^ 0x10]) + data[i + 1 :] for i in range(len(data))]
    for damaged in [*(data[:i] for i in range(len(data))), *flipped, data + b"\0"]:
        path.write_bytes(damaged)
        with pytest.raises(mk.CorruptStreamError, match="model"):
            mk.load(path)


@given(st.sampled_from(["hos_knn", "nested", "monitor"]), st.randoms(use_true_random=False))
def test_damage_under_a_good_checksum_never_crashes(tmp_path_factory, name, random):
    path = tmp_path_factory.getbasetemp() / "damaged.mkm"
    good = model_bytes(to_object(fitted(name), "save"))
    for _ in range(20):
        data = bytearray(good)
        data[random.randrange(20, 900)] = random.randrange(256)
        path.write_bytes(resealed(data))
        try:
            mk.load(path)
            stream = Stream(path)
        except ValueError:
            continue
        assert len(stream.push(np.ones((stream.channels, stream.size)))) == 1


def test_a_later_version_asks_for_an_upgrade(path):
    data = bytearray(model_bytes(to_object(fitted("hudgins_lda"), "save")))
    data[8] = 2
    path.write_bytes(resealed(data))
    with pytest.raises(mk.CorruptStreamError, match="version 2.*upgrade"):
        mk.load(path)


def test_only_listed_classes_are_built(path):
    path.write_bytes(model_bytes(Object("FunctionTransformer", {})))
    with pytest.raises(mk.CorruptStreamError, match="unknown step"):
        mk.load(path)
    path.write_bytes(pickle.dumps(fitted("hudgins_lda")))
    with pytest.raises(mk.CorruptStreamError, match="not a myokern model"):
        mk.load(path)


def test_a_small_file_that_claims_a_huge_window_is_refused(path):
    tree = to_object(fitted("hudgins_lda")[0], "save")
    tree.fields["window_size_"] = 2**40
    path.write_bytes(model_bytes(tree))
    with pytest.raises(ValueError, match="raise the limit"):
        Stream(path)


def test_a_refused_save_leaves_the_old_file(path):
    path.write_bytes(b"old")
    with pytest.raises(ValueError, match="cannot save FunctionTransformer"):
        mk.save(FunctionTransformer().fit([[1]]), path)
    with pytest.raises(TypeError, match="cannot save callback"):
        mk.save(fitted("hudgins_lda"), path, metadata={"callback": print})
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == b"old"
