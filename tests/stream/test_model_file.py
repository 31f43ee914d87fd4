import pickle
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.preprocessing import FunctionTransformer

import myokern as mk
from model_support import FROZEN, RECIPES, REGRESSORS, SIZE, fitted, frozen_models, recording
from myokern._core.stream import crc32c
from myokern._model import Object, _tree, model_bytes, to_object
from myokern.stream import Stream
from support import run_python


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.mkm"


def resealed(data):
    return bytes(data[:-4]) + struct.pack("<I", crc32c(bytes(data[:-4])))


def file_of(tree):
    return _tree.pack({"metadata": {}, "model": tree}, 1)


def attributes(model):
    """The names of each step's fitted attributes."""
    steps = [model, *(v for v in model.get_params().values() if hasattr(v, "fit"))]
    return [sorted(name for name in vars(step) if name[0] != "_" == name[-1]) for step in steps]


@pytest.mark.parametrize("name", [*RECIPES, *REGRESSORS])
def test_a_model_comes_back_whole(name, path):
    model, windows = fitted(name), mk.windows(recording().data, SIZE, 50)
    mk.save(model, path)
    loaded = mk.load(path)
    assert repr(loaded) == repr(model)
    assert model_bytes(loaded) == path.read_bytes()
    for other in (loaded, pickle.loads(pickle.dumps(model))):
        assert_array_equal(other.predict(windows), model.predict(windows), strict=True)
    assert attributes(loaded) == attributes(model)
    streamed = Stream(path, 50).push(recording().data)
    assert_allclose(streamed, model.predict(windows), atol=1e-12)
    assert_array_equal(Stream(model, 50).push(recording().data), streamed, strict=True)
    assert mk.model_info(path).version == (2 if name == "mlp" or name in REGRESSORS else 1)
    assert repr(clone(loaded)) == repr(model)


@pytest.mark.parametrize(("thresholds", "version"), [(None, 1), ({"MYOP": 0.1}, 2)])
def test_a_screening_model_comes_back_whole(thresholds, version, path):
    recordings = np.split(recording().data[:, :6000], 6, axis=1)
    model = mk.recipes.screening(1000, points=500, smoothing=20, thresholds=thresholds)
    mk.save(model.fit(recordings[:5]), path)
    loaded = mk.load(path)
    assert_array_equal(loaded.decision_function(recordings), model.decision_function(recordings))
    assert attributes(loaded) == attributes(model)
    assert (loaded.thresholds, loaded.n_features_in_) == (thresholds, 3)
    assert mk.model_info(path).version == version
    with pytest.raises(ValueError, match="cannot stream.*Screening"):
        Stream(path)


@pytest.mark.kernel
def test_frozen_models_decide_as_they_did():
    for path, signal, expected in frozen_models():
        model, first = mk.load(path), mk.model_info(path).steps[0]
        if first == "Screening":
            assert_array_equal(model.predict(np.split(signal, 4, axis=1)), expected)
            continue
        decided = model.predict(
            signal if first in ("Filtered", "Controller") else mk.windows(signal, SIZE, 32)
        )
        for got in (decided, Stream(path, 32).push(signal), Stream(model, 32).push(signal)):
            same = assert_allclose if expected.dtype.kind == "f" else assert_array_equal
            same(got, expected, err_msg=path.name)


def test_the_schemas_keep_all_that_frozen_files_hold():
    def names(value):
        if isinstance(value, Object):
            fitted_ones = {(value.kind, name) for name in value.fields if name.endswith("_")}
            return fitted_ones | names(list(value.fields.values()))
        return set().union(*map(names, value)) if isinstance(value, list | tuple) else set()

    for path, _, _ in frozen_models():
        assert names(to_object(mk.load(path), "save")) == names(
            _tree.unpack(path.read_bytes())["model"]
        )


def test_a_feature_that_version_1_readers_lack_needs_version_2(path):
    windows = mk.windows(recording().data, SIZE, SIZE)
    step = mk.learn.Features("STFT", fs=1000).fit(windows)
    mk.save(step, path)
    assert mk.model_info(path).version == 2
    assert_array_equal(Stream(path, SIZE).push(recording().data), step.transform(windows))


def test_a_program_shares_the_estimators_arrays(path):
    alone = len(model_bytes(fitted("accurate")))
    mk.save(mk.learn.Filtered(fitted("accurate"), [1, 0, 0, 1, 0, 0], size=SIZE), path)
    assert alone < path.stat().st_size < alone + 2000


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


@pytest.mark.parametrize(
    "name", ["hos_knn", "nested", "monitor", "mlp", "ridge", "filtered", "robust", "control"]
)
def test_damage_under_a_good_checksum_never_crashes(name, path, rng):
    small = FROZEN / "v3" / "control.mkm"
    good = small.read_bytes() if name == "control" else model_bytes(fitted(name))
    refused, loaded = 0, 0
    for _ in range(150):
        # The estimators' fields come first, and a program last.
        data, at = bytearray(good), rng.integers(20, 900)
        data[at if rng.random() < 0.5 else -at] = rng.integers(256)
        path.write_bytes(resealed(data))
        try:
            mk.load(path)
            stream = Stream(path)
        except ValueError:
            refused += 1
            continue
        assert len(stream.push(np.ones((stream.channels, stream.first)))) == 1
        loaded += 1
    assert min(refused, loaded) >= 15


@pytest.mark.parametrize("name", ["hudgins_lda", "accurate", "nested", "monitor", "mlp", "ridge"])
def test_loading_refuses_any_array_of_another_shape(name, path):
    def arrays(value):
        """Each (container, key) that holds an array."""
        value = value.fields if isinstance(value, Object) else value
        if isinstance(value, dict | list | tuple):
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from [(value, key)] if isinstance(item, np.ndarray) else arrays(item)

    tree = to_object(fitted(name), "save")
    places = [(holder, key) for holder, key in arrays(tree) if key != "singular_"]
    assert places
    for holder, key in places:
        good = holder[key]
        holder[key] = np.concatenate([good, good], axis=-1)
        path.write_bytes(file_of(tree))
        holder[key] = good
        with pytest.raises(mk.CorruptStreamError, match="is damaged"):
            mk.load(path)


def test_a_later_version_asks_for_an_upgrade(path):
    data = bytearray(model_bytes(fitted("hudgins_lda")))
    data[8] = 4
    path.write_bytes(resealed(data))
    with pytest.raises(mk.CorruptStreamError, match="version 4.*upgrade"):
        mk.load(path)


def test_only_listed_classes_are_built(path):
    path.write_bytes(file_of(Object("FunctionTransformer", {})))
    with pytest.raises(mk.CorruptStreamError, match="unknown step"):
        mk.load(path)
    path.write_bytes(pickle.dumps(fitted("hudgins_lda")))
    with pytest.raises(mk.CorruptStreamError, match="not a myokern model"):
        mk.load(path)


def test_a_small_file_that_claims_a_huge_window_is_refused(path):
    tree = to_object(fitted("hudgins_lda")[0], "save")
    tree.fields["window_size_"] = 2**40
    path.write_bytes(file_of(tree))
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
