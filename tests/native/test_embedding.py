"""The examples and the library's promises, against the installed product."""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import myokern as mk
from api_surface import c_declarations
from model_support import (
    CONTROL,
    RECIPES,
    REGRESSORS,
    SIZE,
    checked_program,
    fitted,
    program_file,
    prompted,
    recording,
)
from native_support import compiled, run
from support import ROOT, run_python

EXAMPLES = ROOT / "examples"
# Folders that `cmake --install` filled; `make check-embedding` sets this.
PREFIXES = [Path(p) for p in os.environ.get("MYOKERN_PREFIXES", "").split(os.pathsep) if p]
glibc_only = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs Linux with glibc")


@pytest.fixture(scope="module")
def loop(tmp_path_factory):
    return compiled(EXAMPLES / "c_loop/loop.c", tmp_path_factory.mktemp("loop"))


@pytest.fixture(scope="module")
def realtime(tmp_path_factory):
    return compiled(ROOT / "tests/native/realtime.cpp", tmp_path_factory.mktemp("realtime"))


def assert_loop_equals_batch(loop, model, x, size, folder):
    mk.save(model, folder / "model.mkm")
    labels = run(loop, folder / "model.mkm", 64, data=x.T.astype("i2").tobytes()).decode().split()
    assert labels == list(map(str, model.predict(mk.windows(x, size, 64))))


@pytest.mark.parametrize("recipe", ["hudgins_lda", "hos_knn", "accurate"])
def test_a_real_recording_through_the_c_loop_gives_the_batch_labels(data, loop, recipe, tmp_path):
    person = mk.datasets.load(data / "gestures/3dc/s01.npz")
    windows, labels, repetitions = person.windows(256, 128)
    train = repetitions < np.median(repetitions)
    model = getattr(mk.recipes, recipe)(person.fs).fit(windows[train], labels[train])
    assert_loop_equals_batch(loop, model, person.data, 256, tmp_path)


def test_the_c_example_runs_as_documented(loop, tmp_path):
    run(sys.executable, EXAMPLES / "c_loop/train.py", cwd=tmp_path)
    frames = (tmp_path / "frames.raw").read_bytes()
    model = mk.load(tmp_path / "model.mkm")
    x = np.frombuffer(frames, "i2").reshape(-1, model.n_channels_).T
    command = [loop, "model.mkm"]
    done = subprocess.run(command, input=frames, cwd=tmp_path, capture_output=True, check=True)
    stream = mk.stream.Stream(model)
    stream.push(x)
    events = stream.events()
    assert [event.label for event in events[::2]] == [1, 2, 3] * 3
    actions = [f"start {e.label}" if e.kind == "start" else "stop" for e in events]
    actions[-1] += ", check the electrodes"
    lines = [
        f"{e.sample / 1000:.2f} s: {action}" for e, action in zip(events, actions, strict=True)
    ]
    assert done.stdout.decode().splitlines() == lines
    assert done.stderr.decode().splitlines() == ["channel 2 is bad", "channel 2 is good again"]


@glibc_only
@pytest.mark.parametrize(
    ("name", "commands"),
    [(name, []) for name in (*RECIPES, *REGRESSORS, *CONTROL, "filtered", "checked")]
    + [(name, ["commands"]) for name in ("hudgins_lda", "hos_knn", "robust", "control")],
)
def test_push_neither_allocates_nor_calls_the_system(realtime, name, commands, tmp_path):
    x = (prompted(repetitions=3) if name == "control" else recording()).data[:, :5600].astype(float)
    if name == "checked":
        (tmp_path / "model.mkm").write_bytes(program_file(*checked_program(x)))
    else:
        mk.save(fitted(name), tmp_path / "model.mkm")
    x[0, 500], x[:, 2000:3000] = np.nan, 0
    report = run(realtime, tmp_path / "model.mkm", *commands, data=x.T.tobytes())
    decisions, in_setup, in_loop, forbidden = map(int, report.split())
    assert decisions == len(mk.windows(x, 50 if name == "control" else SIZE, 32))
    assert in_setup > 0, "the counter does not work"
    assert in_loop == 0
    if not forbidden:
        pytest.skip("no allocation, but this kernel cannot forbid system calls")


@glibc_only
def test_the_library_exports_the_header_and_nothing_else():
    listing = run("nm", "-D", "--defined-only", Path(mk.get_library_dir(), "libmyokern.so"))
    exported = {line.split()[-1] for line in listing.decode().splitlines()}
    assert exported == set(re.findall(r"(mk_\w+)\(", "".join(c_declarations())))


def test_the_cython_example(tmp_path):
    pytest.importorskip("Cython")
    source = shutil.copytree(EXAMPLES / "cython_package", tmp_path / "source")
    run(sys.executable, "setup.py", "-q", "build_ext", "--inplace", cwd=source)
    code = """
        import sys, numpy
        sys.path.append(sys.argv[1])
        from emg_kurtosis import excess_kurtosis
        print(excess_kurtosis(numpy.array([1.0, 2, 3, 7])))
    """
    assert float(run_python(code, source)) == mk.hos.cumulants([1, 2, 3, 7], 0, scale_free=True)[2]


@pytest.mark.skipif(not PREFIXES, reason="run by make check-embedding")
@pytest.mark.parametrize("prefix", PREFIXES or [Path("none")], ids=lambda prefix: prefix.name)
class TestInstalledWithoutPython:
    def test_find_package(self, prefix, tmp_path):
        run("cmake", "-S", EXAMPLES / "cpp_consumer", "-B", tmp_path, f"-Dmyokern_ROOT={prefix}")
        run("cmake", "--build", tmp_path)
        x = recording().data
        assert run(tmp_path / "archive", len(x), data=x.tobytes()) == mk.codec.encode(x)

    def test_pkg_config(self, prefix, tmp_path):
        folder = next(prefix.rglob("pkgconfig"))
        env = {**os.environ, "PKG_CONFIG_PATH": str(folder)}
        flags = run("pkg-config", "--cflags", "--libs", "myokern", env=env).decode().split()
        loop = compiled(
            EXAMPLES / "c_loop/loop.c", tmp_path, [*flags, f"-Wl,-rpath,{folder.parent}"]
        )
        assert_loop_equals_batch(loop, fitted("accurate"), recording().data, SIZE, tmp_path)
