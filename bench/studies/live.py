"""The time from a sample's push into LSL to its command's arrival over UDP, and the CPU it takes.

`myokern run` is compared with a bare loop that has no model, and answers every 50 ms of samples.
Each has a stream of its own, and they take turns chunk by chunk, to meet the same machine.

Usage: tests/live/offline python -m bench.studies.live [SECONDS] [RECIPE]
"""

import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import psutil

import myokern as mk
from myokern.cli import main as command

FS, CHUNK, WARM_UP = 1000, 10, 2.0  # Hz, samples, seconds
BARE = """
import socket, sys, pylsl
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", sys.argv[1])[0], as_numpy=True)
out, target, count = socket.socket(type=socket.SOCK_DGRAM), ("127.0.0.1", int(sys.argv[2])), 0
while True:
    count += len(inlet.pull_chunk(1.0, min_samples=1)[1])
    if count >= 50:
        out.sendto(b"/bare", target)
        count %= 50
"""


def trained(folder: Path, recipe: str) -> tuple[Path, np.ndarray]:
    """A model of the simulated wearer, and samples in which the gesture changes twice a second."""
    session, model = str(folder / "session.myo"), folder / "hand.mkm"
    command(["record", "simulate", "--speed=inf", "--prompt=rest,fist,open", "-o", session])
    command(["train", session, "--recipe", recipe, "-o", str(model)])
    with mk.live.open("simulate", speed=np.inf, duration=40) as source:
        x = np.hstack(list(source)).reshape(8, -1, 2 * FS)[..., -FS // 2 :]
    return model, x.reshape(8, -1).T.astype(np.float32)


def measure(model: Path, rows: np.ndarray, seconds: float, stack: ExitStack) -> None:
    import pylsl

    loops = {}
    for name in ("bare", "run"):
        outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EMG", 8, FS, "float32", name))
        game = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        game.bind(("127.0.0.1", 0))
        port = str(game.getsockname()[1])
        ours = ["-m", "myokern", "run", model, "lsl:run", "--hold", f"--to=osc://127.0.0.1:{port}"]
        arguments = ["-c", BARE, name, port] if name == "bare" else ours
        process = psutil.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
        stack.callback(process.kill)
        assert outlet.wait_for_consumers(30)
        loops[name] = outlet, game, process

    delays: dict[str, list[float]] = {}
    slot, first = CHUNK / FS / len(loops), round(WARM_UP * FS / CHUNK)
    due = time.perf_counter()
    for i in range(first + round(seconds * FS / CHUNK)):
        if i == first:
            delays.clear()
            used = {name: sum(loop[2].cpu_times()[:2]) for name, loop in loops.items()}
        chunk = rows[i * CHUNK % len(rows) :][:CHUNK]
        for name, (outlet, game, _) in loops.items():
            due, pushed = due + slot, time.perf_counter()
            outlet.push_chunk(chunk)
            while (left := due - time.perf_counter()) > 0:
                game.settimeout(left)
                with suppress(TimeoutError):
                    message = game.recv(256)
                    delay = time.perf_counter() - pushed
                    delays.setdefault(name, []).append(delay)
                    if message.startswith((b"/myokern/start", b"/myokern/end")):
                        delays.setdefault("run, starts and ends alone", []).append(delay)

    print("| Loop | Messages | Median, ms | 95th percentile, ms | CPU, % of a core |")
    print("| --- | --- | --- | --- | --- |")
    for name, values in sorted(delays.items()):
        median, tail = 1000 * np.percentile(values, [50, 95])
        share = (sum(loops[name][2].cpu_times()[:2]) - used[name]) / seconds if name in loops else 0
        cpu = f"{100 * share:.1f}" if share else ""
        print(f"| {name} | {len(values)} | {median:.2f} | {tail:.2f} | {cpu} |")


def main() -> None:
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("liblsl would multicast here: run this through tests/live/offline")
    seconds, recipe = [*sys.argv[1:], *["30", "control"][len(sys.argv) - 1 :]]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        measure(*trained(folder, recipe), float(seconds), stack)


if __name__ == "__main__":
    main()
