"""The stream's C functions, called through ctypes."""

import ctypes
import re
from ctypes import byref, c_char_p, c_double, c_int, c_size_t, c_uint64, c_void_p
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import myokern as mk
from model_support import SIZE, SOS, checked_program, fitted, program_file, recording
from myokern._model import model_bytes
from myokern.stream import Stream
from support import c_library

OK, INVALID, TOO_SMALL, F64 = 0, 1, 4, 10


class Decisions(ctypes.Structure):
    _fields_ = [("capacity", c_size_t), *((n, c_void_p) for n in ("classes", "confidence", "rows"))]


class Command(ctypes.Structure):
    _fields_ = [("index", c_int), ("active", c_int), ("input", c_int), ("strength", c_double)]


class Event(ctypes.Structure):
    _fields_ = [
        *((name, c_int) for name in ("kind", "index", "reason")),
        *(("sample", c_uint64), ("strength", c_double)),
    ]


@pytest.fixture(scope="module")
def lib():
    return c_library()


@pytest.fixture
def x():
    return recording().data[:, :2048].astype(float)


@pytest.fixture
def opened(lib):
    """Makes a (model, stream) from a file's bytes and the setters' arguments."""
    made = []

    def make(data, **options):
        made.append(handles := (c_void_p(), c_void_p(), c_void_p()))
        model, config, stream = handles
        assert lib.mk_model_load(data, c_size_t(len(data)), c_size_t(0), byref(model)) == OK
        assert lib.mk_stream_config_create(byref(config)) == OK
        for name, values in options.items():
            assert getattr(lib, f"mk_stream_config_set_{name}")(config, *values) == OK
        assert lib.mk_stream_open(model, config, byref(stream)) == OK
        return model, stream

    yield make
    for model, config, stream in made:
        lib.mk_stream_free(stream)
        lib.mk_stream_config_free(config)
        lib.mk_model_free(model)


def push(lib, stream, x, dtype=F64, room=99, **arrays):
    out = Decisions(room, **{name: array.ctypes.data for name, array in arrays.items()})
    count, data = c_size_t(77), c_void_p(x.ctypes.data)
    status = lib.mk_stream_push(stream, data, dtype, c_size_t(x.shape[1]), byref(out), byref(count))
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


def test_a_refused_push_counts_nothing(lib, opened, x):
    _, stream = opened(model_bytes(fitted("hudgins_lda")))
    assert push(lib, stream, x, dtype=11) == push(lib, None, x) == (INVALID, 0)
    assert push(lib, stream, x, classes=x[0]) == (INVALID, 0)
    assert push(lib, stream, x, room=1) == (TOO_SMALL, len(mk.windows(x, SIZE)))


def test_zero_is_each_options_default_and_padding_is_passed_over(lib, opened, x):
    zeros = {"hop": [c_size_t(0)], "vote": [c_size_t(0)], "steadiness": [c_double(0)]}
    _, stream = opened(model_bytes(fitted("hudgins_lda")) + b"\xff" * 999, rest=[None], **zeros)
    expected = Stream(fitted("hudgins_lda")).push(x)
    codes = np.zeros(len(expected), np.int32)
    assert push(lib, stream, x, classes=codes) == (OK, len(codes))
    assert_array_equal(codes, expected)
    assert lib.mk_stream_command(stream, byref(Command())) == INVALID


@pytest.mark.parametrize(("dtype", "code", "offset"), [(np.int8, 0, 0), (np.uint16, 3, 40000)])
def test_narrow_and_unsigned_frames(lib, opened, x, dtype, code, offset):
    x = (np.clip(x / 4, -128, 127) + offset).astype(dtype)
    sos = [c_void_p(SOS.ctypes.data), c_size_t(len(SOS))]
    _, stream = opened(model_bytes(fitted("ridge")), filter=sos, settled=[1])
    expected = Stream(fitted("ridge"), sos=SOS, settled=True).push(x)
    rows = np.zeros_like(expected)
    assert push(lib, stream, x, code, rows=rows) == (OK, len(rows))
    assert_array_equal(rows, expected)


def test_commands_events_and_a_swap_are_pythons(lib, opened, x):
    options = {"steadiness": [c_double(2)], "rest": [b"2"]}
    other, _ = opened(model_bytes(fitted("ridge")))
    second, _ = opened(model_bytes(fitted("accurate")))
    _, stream = opened(model_bytes(fitted("hudgins_lda")), **options)
    python, command = Stream(fitted("hudgins_lda"), steadiness=2, rest=2), Command()
    for part in (x[:, :1500].copy(), x[:, 1500:].copy()):
        python.push(part)
        assert push(lib, stream, part)[0] == lib.mk_stream_command(stream, byref(command)) == OK
        assert (command.index, command.active, command.strength) == (1, 1, python.strength)
        python.swap(fitted("accurate"))
        assert (lib.mk_stream_swap(stream, other), lib.mk_stream_swap(stream, second)) == (1, OK)
    python.push(0 * x)
    push(lib, stream, 0 * x)
    event, count, lost, events = Event(), c_size_t(1), c_uint64(9), []
    while count.value:
        assert (
            lib.mk_stream_events(stream, byref(event), c_size_t(1), byref(count), byref(lost)) == OK
        )
        kind, reason = ("start", "end")[event.kind], {0: "ok", 2: "flat"}[event.reason]
        events += [(kind, event.index, event.sample, event.strength, reason)] * count.value
    assert (events, len(events), lost.value) == (python.events(), 4, 0)


NOTED = {"fs": 1000.0, "hop": 32, "channels": ["a", "b", "ç"], "units": ["µV", "mV", ""]}


@pytest.mark.parametrize("where", ["montage", "metadata", "nowhere"])
def test_a_model_tells_its_input(lib, opened, x, where):
    named = mk.Recording(x, 1000, NOTED["channels"], NOTED["units"], labels=np.arange(2048) // 999)
    if where == "montage":
        data = model_bytes(mk.learn.Filtered(mk.recipes.hudgins_lda(1000), SOS, hop=32).fit(named))
    else:
        plain = mk.recipes.hudgins_lda(1000).fit(mk.windows(x, 128, 128), np.arange(16) % 2)
        data = model_bytes(plain, NOTED if where == "metadata" else {"channels": 3, "units": "x"})
    model, _ = opened(data)
    lib.mk_model_rate.restype = c_double
    lib.mk_model_channel_name.restype = lib.mk_model_channel_unit.restype = c_char_p
    texts = [
        [ask(model, c_size_t(channel)) for channel in range(4)]
        for ask in (lib.mk_model_channel_name, lib.mk_model_channel_unit)
    ]
    expected = [[*map(str.encode, NOTED[key]), None] for key in ("channels", "units")]
    assert texts == ([[None] * 4] * 2 if where == "nowhere" else expected)
    assert (lib.mk_model_rate(model), lib.mk_model_rest(model)) == (1000, -1)
    assert lib.mk_model_hop(model) == (0 if where == "nowhere" else 32)


def test_the_headers_version_is_the_packages():
    header = Path(mk.get_include(), "myokern.h").read_text("utf-8")
    assert re.findall(r"define MK_VERSION_[A-Z]+ (\d+)", header) == mk.__version__.split(".")[:3]
