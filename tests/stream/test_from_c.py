"""The stream's C functions, called through ctypes."""

import ctypes
from ctypes import byref, c_double, c_size_t, c_void_p

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import myokern as mk
from model_support import SIZE, SOS, checked_program, fitted, program_file, recording
from myokern._model import model_bytes
from myokern.stream import Stream
from support import c_library

OK, INVALID, F64 = 0, 1, 10


class Decisions(ctypes.Structure):
    _fields_ = [("capacity", c_size_t), *((n, c_void_p) for n in ("classes", "confidence", "rows"))]


@pytest.fixture(scope="module")
def lib():
    return c_library()


@pytest.fixture
def x():
    return recording().data[:, :2048].astype(float)


@pytest.fixture
def opened(lib):
    """Makes a (model, stream) from a file's bytes and the setters' arguments."""
    model, config, stream = c_void_p(), c_void_p(), c_void_p()

    def make(data, **options):
        assert lib.mk_model_load(data, c_size_t(len(data)), c_size_t(0), byref(model)) == OK
        assert lib.mk_stream_config_create(byref(config)) == OK
        for name, values in options.items():
            assert getattr(lib, f"mk_stream_config_set_{name}")(config, *values) == OK
        assert lib.mk_stream_config_set_hop(config, c_size_t(0)) == INVALID
        assert lib.mk_stream_open(model, config, byref(stream)) == OK
        return model, stream

    yield make
    lib.mk_stream_free(stream)
    lib.mk_stream_config_free(config)
    lib.mk_model_free(model)


def push(lib, stream, x, **arrays):
    out = Decisions(99, **{name: array.ctypes.data for name, array in arrays.items()})
    count, data = c_size_t(), c_void_p(x.ctypes.data)
    status = lib.mk_stream_push(stream, data, F64, c_size_t(x.shape[1]), byref(out), byref(count))
    return status, count.value


def test_a_regressor_gives_filtered_and_smoothed_outputs(lib, opened, x):
    model, stream = opened(
        model_bytes(fitted("mlp_regressor")),
        hop=[c_size_t(50)],
        smoothing=[c_double(0.5)],
        filter=[c_void_p(SOS.ctypes.data), c_size_t(len(SOS))],
    )
    assert (lib.mk_model_outputs(model), lib.mk_model_classes(model)) == (2, 0)
    expected = Stream(fitted("mlp_regressor"), 50, smoothing=0.5, sos=SOS).push(x)
    for _ in range(2):
        rows = np.zeros_like(expected)
        assert push(lib, stream, x, rows=rows) == (OK, len(rows))
        assert_array_equal(rows, expected)
        lib.mk_stream_reset(stream)


def test_a_classifier_runs_its_own_filters_and_votes(lib, opened, x):
    options = {"vote": [c_size_t(3)], "min_confidence": [c_double(0.99)]}
    model, stream = opened(model_bytes(fitted("filtered")), **options)
    assert (lib.mk_model_sections(model), lib.mk_model_checks_channels(model)) == (len(SOS), 0)
    python = Stream(fitted("filtered"), vote=3, min_confidence=0.99)
    expected = python.push(x)
    codes = np.zeros(len(expected), np.int32)
    assert push(lib, stream, x, classes=codes) == (OK, len(codes))
    assert_array_equal(np.append(python.classes, python.reject)[codes], expected)
    assert lib.mk_stream_bad_channels(stream, ctypes.create_string_buffer(3)) == INVALID


def test_bad_channels_are_reported(lib, opened, x):
    model, stream = opened(program_file(*checked_program(x)))
    assert lib.mk_model_checks_channels(model) == 1
    x[2, -SIZE:], bad = 0, ctypes.create_string_buffer(3)
    assert push(lib, stream, x)[0] == lib.mk_stream_bad_channels(stream, bad) == OK
    assert list(bad.raw) == [0, 0, 1]
    lib.mk_stream_reset(stream)
    assert (lib.mk_stream_bad_channels(stream, bad), list(bad.raw)) == (OK, [0, 0, 0])


def test_overlapping_arrays_are_refused_and_nothing_is_taken(lib, opened, x):
    _, stream = opened(model_bytes(fitted("hudgins_lda")))
    before, spare = x.copy(), np.zeros(1000)
    for name in ("classes", "confidence", "rows"):
        assert push(lib, stream, x, **{name: x[2, -1:]})[0] == INVALID
    assert push(lib, stream, x, confidence=spare[5:], rows=spare)[0] == INVALID
    assert_array_equal(x, before)
    assert push(lib, stream, x, confidence=spare, rows=spare[99:]) == (OK, len(mk.windows(x, SIZE)))
