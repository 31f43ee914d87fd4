"""The runtime on an emulated Cortex-M4F and in WebAssembly: its bits, size and instructions."""

import json
import os
import re
import shutil
import sys

import numpy as np
import pytest

import myokern as mk
from bench.studies.microcontroller import emulator
from bench.studies.microcontroller.emulator import call
from model_support import SOS, fitted
from support import ROOT
from tiny_support import frozen_images, image_of

EXAMPLES = ROOT / "examples"
FROZEN = list(frozen_images())
each_frozen = pytest.mark.parametrize(
    ("path", "x", "expected"), FROZEN, ids=[path.stem for path, _, _ in FROZEN]
)
REALS = ("confidence", "strength", "ended_strength", "outputs")


def require(*tools):
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        (pytest.fail if os.environ.get("MYOKERN_REQUIRE_DATA") else pytest.skip)(f"no {missing}")


@pytest.fixture(scope="module")
def runtime(tmp_path_factory):
    require(*emulator.TOOLS)
    return emulator.runtime(tmp_path_factory.mktemp("arm"))


@pytest.fixture(scope="module")
def counter(runtime):
    return emulator.link(runtime.with_name("count.elf"), emulator.HERE / "count.c", runtime)


def make(example, goal, folder):
    return call(
        ["make", "-sf", EXAMPLES / example / "Makefile", f"PYTHON={sys.executable}", goal], folder
    )


def test_it_is_small_and_freestanding(runtime):
    code, variables = emulator.sizes(runtime)
    assert code < 24_000
    assert variables == 0
    assert set(call(["arm-none-eabi-nm", "-uj", runtime], runtime.parent).split()) <= {
        "memcpy",
        "memset",
    }


@each_frozen
def test_a_cortex_m_gives_the_same_bits(counter, path, x, expected):
    run = emulator.count(counter, path, x, block=1)
    for field in ("label", "ended", "started", "sample", *REALS):
        got = run.decisions[field]
        assert got.tobytes() == expected[field].astype(got.dtype).tobytes(), field
    assert run.stack < 1000


@pytest.mark.parametrize(
    ("recipe", "flash", "ram", "instructions"),
    [
        ("hudgins_lda", 2400, 17_000, 104e3),
        ("accurate", 24_000, 20_000, 1.3e6),
        ("robust", 64_000, 21_000, 1.7e6),
    ],
)
def test_the_cost_of_ten_channels(counter, tmp_path, recipe, flash, ram, instructions):
    person = mk.datasets.simulate(
        classes=11, channels=10, repetitions=2, duration=1, dtype=np.int16
    )
    if recipe == "hudgins_lda":
        model = mk.learn.Filtered(mk.recipes.hudgins_lda(1000), SOS, size=256, hop=128).fit(person)
    else:
        model = getattr(mk.recipes, recipe)(1000, compact=True).fit(*person.windows(256, 128)[:2])
    report = mk.tiny.export(model, tmp_path / "a.mkt", 64, recordings=person)
    x = person.data[:, :3200].copy()
    for channel in range(5):  # More and more are flat.
        x[channel, 1000 + 400 * channel :] = 0
    run = emulator.count(counter, tmp_path / "a.mkt", x, block=64)
    assert report.agreement > 0.99
    assert report.flash < flash
    assert report.ram + run.struct < ram
    assert instructions / 2 < run.hop.max() < instructions
    assert run.push.max() < 5000


def test_steps_compile_out(runtime, tmp_path):
    report = mk.tiny.export(fitted("filtered"), tmp_path / "a.mkt", 32)
    lean = emulator.runtime(tmp_path, f"-DMK_TINY_STEPS={report.steps:#x}")
    assert emulator.sizes(lean)[0] < 0.5 * emulator.sizes(runtime)[0]
    program, x = emulator.link(tmp_path / "a.elf", emulator.HERE / "count.c", lean), FROZEN[0][1]
    made = emulator.count(program, tmp_path / "a.mkt", x, 32).decisions
    np.testing.assert_array_equal(made["label"], mk.tiny.Stream(tmp_path / "a.mkt").decide(x).label)
    with pytest.raises(RuntimeError, match="a step that MK_TINY_STEPS leaves out"):
        emulator.count(program, next(p for p, _, _ in FROZEN if p.stem == "robust"), x, 32)


def test_frames_that_find_the_queue_full_are_counted(counter, tmp_path):
    x = FROZEN[0][1][:, :4000]
    (tmp_path / "a.mkt").write_bytes(image := image_of(fitted("hudgins_lda"), 32, queue=32))
    made = emulator.count(counter, tmp_path / "a.mkt", x, block=40).decisions
    np.testing.assert_array_equal(made["dropped"], made["sample"] // 4)
    joined = mk.tiny.Stream(image).decide(x[:, np.arange(4000) % 40 < 32])
    np.testing.assert_array_equal(made["outputs"], joined.outputs)


def test_the_firmware_example(tmp_path):
    """Its pushes come from an interrupt, in the middle of decisions."""
    require(*emulator.TOOLS, "make")
    printed, tmp_path = make("firmware", "run", tmp_path), tmp_path / "build"
    stream = mk.tiny.Stream(tmp_path / "hand.mkt", time_axis=0)
    stream.push(np.fromfile(tmp_path / "recording.i16", "<i2").reshape(-1, stream.channels))
    wanted = [f"{event.sample} {event.kind} {event.label}" for event in stream.events()]
    assert re.findall(r"^\d.*", printed, re.M) == [*wanted, "0 frames dropped"]
    assert [line.split()[2] for line in wanted if "start" in line] == [
        "fist",
        "open",
        "flex",
        "extend",
    ]


def test_a_c_file_holds_the_image(runtime, tmp_path):
    for name in ("hand.c", "hand.mkt"):
        mk.tiny.export(fitted("mlp"), tmp_path / name)
    call(["arm-none-eabi-gcc", *emulator.FLAGS, *emulator.STRICT, "-c", "hand.c"], tmp_path)
    call(["arm-none-eabi-objcopy", "-Obinary", "-j.rodata.hand_image", "hand.o", "a"], tmp_path)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "hand.mkt").read_bytes()


@pytest.fixture(scope="module")
def wasm(tmp_path_factory):
    require("clang", "wasm-ld", "node", "make")
    make("browser", "build/mk_tiny.wasm", folder := tmp_path_factory.mktemp("wasm"))
    return folder / "build" / "mk_tiny.wasm"


@each_frozen
def test_webassembly_gives_the_same_bits(wasm, path, x, expected):
    assert wasm.stat().st_size < 40_000
    x.T.astype("<i2").tofile(wasm.with_name("frames.i16"))
    script = ROOT / "tests" / "tiny" / "run.mjs"
    made, refusals = json.loads(call(["node", script, wasm, path, "frames.i16"], wasm.parent))
    classes = mk.tiny.Stream(path).classes
    names = [*([] if classes is None else map(str, classes)), None]
    for field in ("label", "ended", "started"):
        assert made[field] == [names[index] for index in expected[field]]
    for field in ("status", "sample", "bad"):
        assert made[field] == expected[field].tolist()
    for field in REALS:
        assert made[field] == np.ascontiguousarray(expected[field]).view("<u4").ravel().tolist()
    assert ["checksum" in refusals[0], "whole frames" in refusals[1]] == [True, True]
