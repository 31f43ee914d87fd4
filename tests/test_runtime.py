"""How the native code behaves inside someone else's process."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import myokern as mk
from myokern._base.files import atomic_write
from support import linux_only, run_python

# Every area once, as source, so that a new interpreter can run it too.
EVERY_AREA = """
import numpy as np, myokern as mk

def every_area(n=40_000, workers=1):
    x = np.random.default_rng(0).normal(0, 99, (4, n)).astype("i2")
    w = mk.windows(x, 64, 32)
    c = mk.wavelet.forward(x, "cdf97", levels=2, ndim=1, workers=workers)
    points = x.reshape(-1, 16)
    results = [
        mk.hos.cumulants(w, workers=workers),
        mk.features.extract(w, "td-fd-27", 1000, workers=workers),
        mk.spiht.decode(mk.spiht.encode(c, levels=2, max_bits=n * 4)),
        mk.emd.decompose(x[0], max_imfs=2).residue,
        mk.neighbors.Index(points).query(points[:500], k=2, workers=workers)[1],
        mk.codec.decode(mk.codec.encode(x, workers=workers), workers=workers),
        mk.codec.decode(mk.codec.encode(x, prd=9, workers=workers), workers=workers),
        mk.stream.Stream.of_features("hudgins", 4, 64).push(x),
    ]
    return b"".join(result.tobytes() for result in results)
"""
_scope = {}
exec(EVERY_AREA, _scope)
every_area = _scope["every_area"]


def test_many_threads_at_once_get_the_same_results():
    with ThreadPoolExecutor(6) as pool:
        results = set(pool.map(lambda i: every_area(workers=1 + i % 3), range(12)))
    assert results == {every_area()}


@linux_only
def test_it_works_after_fork():
    code = """
import os
expected = every_area(workers=2)
if (child := os.fork()) == 0:
    os._exit(every_area(workers=2) != expected)
print(os.waitpid(child, 0)[1])
"""
    assert run_python(EVERY_AREA + code) == "0"


def _endless(*shape):
    return np.broadcast_to(np.random.default_rng(0).normal(0, 99, shape[-1]).round(), shape)


# Each would run for far longer than the test waits.
LONG_CALLS = {
    "cumulants": lambda workers: mk.hos.cumulants(_endless(2, 10**6), 99, workers=workers),
    "features": lambda workers: mk.features.extract(
        _endless(10**6, 1, 10**5), "MAV", workers=workers
    ),
    "entropy": lambda workers: mk.features.extract(
        _endless(2, 1, 10**6), "SAMPEN", workers=workers
    ),
    "emd": lambda workers: mk.emd.decompose(_endless(2, 10**5), sifts=10**6, workers=workers),
    "neighbors": lambda workers: mk.neighbors.Index(
        np.random.default_rng(0).normal(size=(10**5, 32))
    ).query(_endless(10**6, 32), workers=workers),
    "codec": lambda workers: mk.codec.encode(
        _endless(2000, 10**5), method="emd-dct-spiht", bits_per_sample=2, workers=workers
    ),
    "stream": lambda _: mk.stream.Stream.of_features("MAV", 1, 10**5, 1).push(_endless(1, 10**7)),
}


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_ends_a_long_call(name, workers):
    # Counted in processor time, which a busy machine does not stretch.
    sent, over = [], threading.Event()

    def press():
        start = time.process_time()
        while time.process_time() < start + 0.5:
            if over.wait(0.02):
                return
        sent.append(time.process_time())
        signal.raise_signal(signal.SIGINT)

    # A job in the background inherits SIGINT as ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    presser = threading.Thread(target=press, daemon=True)
    presser.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            LONG_CALLS[name](workers)
    finally:
        over.set()
        presser.join()
        signal.signal(signal.SIGINT, before)
    assert time.process_time() - sent[0] < workers


@linux_only
def test_running_out_of_memory_is_a_memory_error():
    code = """
import resource, psutil
x, small = np.ones(1 << 25, "i2"), every_area(1000)
x[::3] = 9
most = psutil.Process().memory_info().vms + (100 << 20)
resource.setrlimit(resource.RLIMIT_AS, (most, most))
for call in (
    lambda: mk.hos.cumulants(np.broadcast_to(x, (2, len(x))), workers=2),
    lambda: mk.features.extract(x[None], "MNF", 1000),
    lambda: mk.wavelet.forward(x),
    lambda: mk.emd.decompose(x),
    lambda: mk.neighbors.Index(x.reshape(-1, 8)),
    lambda: mk.stream.Stream.of_features("MAV", 1, len(x)),
):
    try:
        call()
    except MemoryError:
        print("refused")
print(every_area(1000) == small)
"""
    assert run_python(EVERY_AREA + code).split() == ["refused"] * 6 + ["True"]


@linux_only
def test_a_million_calls_leak_nothing():
    code = """
import psutil, sys
x = np.arange(64.0).reshape(2, 32) % 7
index, stream = mk.neighbors.Index(x), mk.stream.Stream.of_features("MAV", 2, 8, 8)
packed, bits, swapped = mk.codec.encode(x), mk.spiht.encode(x, levels=1), x.astype(">f8")

def refused(call, *args):
    try:
        call(*args)
    except ValueError:
        pass

def rounds(count):
    for i in range(count):
        mk.hos.cumulants(x), mk.features.extract(x, "hudgins"), index.query(x, k=1), stream.push(x)
        mk.wavelet.forward(x, levels=1, ndim=1)
        if i % 20 == 0:
            mk.hos.cumulants(swapped), mk.spiht.decode(bits), mk.emd.decompose(x[0])
            mk.codec.encode(x), mk.codec.decode(packed), refused(mk.codec.decode, packed[:-1])
            refused(mk.hos.cumulants, x, -1)
    return psutil.Process().memory_info().rss, sys.getrefcount(x) + sys.getrefcount(packed)

before, after = rounds(5000), rounds(200_000)
print(after[0] - before[0], after[1] - before[1])
"""
    grown, references = map(int, run_python(EVERY_AREA + code).split())
    assert grown < 1 << 19
    assert references == 0


def test_a_wrong_instruction_set_is_refused_at_import():
    env = {**os.environ, "MYOKERN_ISA": "avx1024"}
    done = subprocess.run([sys.executable, "-c", "import myokern"], env=env, capture_output=True)
    assert b"MYOKERN_ISA=avx1024 cannot run here" in done.stderr


@linux_only
@pytest.mark.parametrize(
    "disaster",
    [
        "resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999)); file.write(bytes(99999))",
        "file.write(bytes(99999)); os.kill(os.getpid(), 9)",
    ],
    ids=["full disk", "killed"],
)
def test_a_failed_write_leaves_the_old_file(disaster, tmp_path):
    path = tmp_path / "file"
    with atomic_write(path) as file:
        file.write(b"old")
    code = (
        "import os, resource, sys; from myokern._base.files import atomic_write\n"
        f"with atomic_write(sys.argv[1]) as file: {disaster}"
    )
    done = subprocess.run([sys.executable, "-c", code, path], capture_output=True)
    assert done.returncode == -9 or b"File too large" in done.stderr
    assert path.read_bytes() == b"old"
