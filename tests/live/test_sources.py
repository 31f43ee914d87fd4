"""Each kind of source but LSL, and what is said of a wrong one."""

import contextlib
import itertools
import os
import sys
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myokern as mk
from live_support import PATIENCE, needs, posix_only, simulated
from myokern.live import _bytes, _open
from support import run_python

pytestmark = pytest.mark.filterwarnings(
    "ignore::myokern.live.LiveWarning", "ignore:the (stream's end record|sender started)"
)
X = np.random.default_rng(0).integers(100, 1000, (2, 3000))
CALM = {"max_delay": PATIENCE, "timeout": PATIENCE}


class Given(_bytes.Bytes):
    may_hurry = True

    def __init__(self, data, size):
        self.parts = (data[i : i + size] for i in range(0, len(data), size))
        self.start(PATIENCE, midway=False)

    def receive(self):
        if part := next(self.parts, b""):
            return part
        raise EOFError


def received(data, size=50, fs=200, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_open, "Pipe", lambda: Given(data, size))
        source = mk.live.open("-", fs, max_delay=PATIENCE, **options)
        return source, np.hstack([np.empty((len(source.channels), 0)), *source])


def lines(form, count=200):
    return "".join(form.format(*X[:, i], i=i, t=i / 200) for i in range(count)).encode()


@pytest.mark.parametrize(
    ("header", "form", "names", "units"),
    [
        ("", "{},{}\r\n", None, None),
        ("", "{} {}\r", None, None),
        ("MyoWare ready\n\n", "{}\t{}\t\n", None, None),
        ("", "{}, {},\n", None, None),
        ("", "{},0;{},0\n", None, None),
        ("", "{i},{},{}\n", None, None),
        ("", "{},{},{t}\n", None, None),
        ("", "EMG,{},{}\n", None, None),
        ("", "12:30:05.{i:03},{},{}\n", None, None),
        ("", "left:{},right:{}\n", ["left", "right"], None),
        ("", "Sensor 1: {}  Sensor 2 = {}\n", ["Sensor 1", "Sensor 2"], None),
        ("\ufefftime,TA (mV),GM (mV),label\n", "{t},{},{},rest\n", ["TA", "GM"], ["mV"] * 2),
        ("time,TA,GM\ns,mV,mV\n", '"{t}","{}","{}"\n', ["TA", "GM"], ["mV"] * 2),
        ("acc_x,emg1,emg2\n", "7,{},{}\n", ["emg1", "emg2"], None),
    ],
)
def test_rows_of_text(header, form, names, units):
    source, x = received(header.encode() + lines(form))
    np.testing.assert_array_equal(x, X[:, :200])
    assert (source.channels, source.units) == (names or ["ch1", "ch2"], units or ["", ""])
    assert source.lost == 0


def test_bad_cells_cost_their_rows_and_never_a_channel_or_the_names():
    rows = (f"{X[0, i]},{X[1, i] if i % 3 == 1 else 'ovf'}\n" for i in range(200))
    source, x = received(("a,b\n" + "".join(rows)).encode())
    np.testing.assert_array_equal(x, X[:, 1:200:3])
    assert (source.channels, source.lost) == (["a", "b"], 133)


def test_channels_are_picked_as_from_a_file(recwarn):
    data = b"millis,a,b\n" + lines("{i},{},{}\n")
    assert received(data)[0].channels == ["a", "b"]
    assert "left out, as no EMG: millis" in str(recwarn.pop().message)
    np.testing.assert_array_equal(
        received(data, channels=[1, "millis"])[1], [X[1, :200], range(200)]
    )
    with pytest.raises(ValueError, match="no channel matches 'c': there are millis, a, b"):
        received(data, channels="c")


@pytest.mark.parametrize(
    "noise", [b"\xff\xfe\x00", b"51", b"512,4\xff8", b"1,2,3", b"ovf,3", b"9" * 99_999]
)
def test_a_line_of_noise_is_left_out_and_counted(recwarn, noise):
    rows = lines("{},{}\n").splitlines()
    source, x = received(b"\n".join([*rows[:5], noise, *rows[5:150], noise, *rows[150:]]), 500)
    np.testing.assert_array_equal(x, X[:, :200])
    assert source.lost == 2
    assert "a line that is not like the other rows" in str(recwarn.pop().message)


@given(
    st.lists(
        st.binary(max_size=8)
        | st.sampled_from(
            [b"1,2\n", b"a:1", b"\n", b";", b"\t", b"1e999\n", b"nan", b"\x89MYO", b"\x1c3"]
        ),
        max_size=80,
    ),
    st.integers(1, 40),
)
def test_any_bytes_give_samples_or_a_clear_error(parts, size):
    with contextlib.suppress(ConnectionError):
        source, x = received(b"".join(parts), size)
        assert x.shape == (len(source.channels), source.samples)
        assert source.samples


def packets(count=100):
    encoder = mk.codec.Encoder(["TA", "GM"], np.int16, fs=200, units="uV", max_delay=0.05)
    header = encoder.header
    sent = [encoder.push(X[:, i * 10 : i * 10 + 10]).removeprefix(header) for i in range(count)]
    return header, sent


def test_packets_are_joined_over_losses():
    header, sent = packets()
    sent[40] = sent[40][:-3] + b"???"
    source, x = received(b"".join([b"boot\n", header, *sent[:20], *sent[22:]]), fs=None)
    np.testing.assert_array_equal(x, np.delete(X[:, :1000], np.r_[200:220, 400:410], axis=1))
    assert (source.fs, source.channels, source.units, source.lost) == (
        200,
        ["TA", "GM"],
        ["uV"] * 2,
        30,
    )


def test_packets_are_taken_up_midway_and_after_a_restart():
    header, sent = packets()
    source, x = received(b"".join([*sent[40:50], header, *sent[50:], header, *sent[:10]]), fs=None)
    np.testing.assert_array_equal(x, np.hstack([X[:, 500:1000], X[:, :100]]))
    assert source.lost == 0


@contextlib.contextmanager
def arduino(link, parts):
    """A pseudo-terminal that sends `parts`, and is unplugged at the block's end."""
    import pty
    import tty

    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    link.unlink(missing_ok=True)
    link.symlink_to(os.ttyname(theirs))
    done = threading.Event()

    def send():
        for part in parts:
            while part and not done.is_set():
                with contextlib.suppress(BlockingIOError):
                    part = part[os.write(ours, part) :]
                time.sleep(0.002)
            if done.is_set():
                return

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        os.close(ours)
        os.close(theirs)


def take(chunks, count):
    parts = []
    while sum(part.shape[1] for part in parts) < count:
        parts.append(next(chunks))
    return np.hstack(parts)


def counting(sign):
    """Rows that tell their place, in writes that end in the middle of one."""
    for i in itertools.count():
        yield b"%d,%d\r\n1" % (1000 + i * 37 % 101, sign * (i * 37 % 101))


@posix_only
@needs("serial")
def test_a_serial_port_is_unplugged_and_comes_back(tmp_path, recwarn):
    port = tmp_path / "port"
    with contextlib.ExitStack() as stack:
        with arduino(port, counting(1)):
            source = stack.enter_context(mk.live.open(f"serial:{port},baud=9600", 500, **CALM))
            updates = source.updates()
            x = take((update.samples for update in updates), 100)
            with pytest.raises(ConnectionError, match="lock"):
                mk.live.open(f"serial:{port}", 500)
        np.testing.assert_array_equal(x[0], 11000 + (x[1, 0] + 37 * np.arange(x.shape[1])) % 101)
        assert any(not update.fresh for update in updates)
        assert (next(updates).fresh, source.state) == (False, "reconnecting")
        with arduino(port, counting(-1)):
            x = take((update.samples for update in updates), 100)
        np.testing.assert_array_equal(x[0], 11000 - x[1])
        assert (source.state, source.lost > 0) == ("live", True)


@posix_only
@needs("serial")
def test_a_serial_port_with_packets(tmp_path):
    header, sent = packets(300)
    parts = (header * (i % 10 == 0) + packet for i, packet in enumerate(sent))
    waiting = threading.Event()
    held = itertools.chain(iter(lambda: b"" if waiting.is_set() else header, b""), parts)
    with (
        arduino(tmp_path / "port", held),
        mk.live.open(f"serial:{tmp_path}/port", **CALM) as source,
    ):
        waiting.set()
        np.testing.assert_array_equal(take(iter(source), 500)[:, :500], X[:, :500])


@posix_only
@needs("serial")
def test_what_a_wrong_serial_port_sends_is_shown(tmp_path):
    port = tmp_path / "port"
    with pytest.raises(ConnectionError, match=r"could not open port .*(ports are|no serial port)"):
        mk.live.open(f"serial:{port}")
    with arduino(port, []), pytest.raises(ConnectionError, match=r"nothing came in 0\.1 s"):
        mk.live.open(f"serial:{port}", timeout=0.1)
    with (
        arduino(port, itertools.repeat(b"\xf8\x80\n" * 1000)),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(_bytes, "_MOST_BYTES", 2000)
        with pytest.raises(ConnectionError, match=r"but b'.*\\xf8\\x80.* 115200 baud"):
            mk.live.open(f"serial:{port}", **CALM)
    with arduino(port, counting(1)), pytest.raises(ValueError, match="no sampling rate.*pass fs="):
        mk.live.open(f"serial:{port}", **CALM)


@needs("brainflow")
def test_brainflow_gives_only_the_emg_rows(tmp_path):
    from brainflow.board_shim import BoardIds, BoardShim

    about = BoardShim.get_board_descr(BoardIds.SYNTHETIC_BOARD)
    table = np.random.default_rng(0).integers(-999, 999, (about["num_rows"], 250)).astype(float)
    table[about["package_num_channel"]] = np.arange(250)
    table[about["timestamp_channel"]] = 1.7e9 + np.arange(250) / 250
    np.savetxt(tmp_path / "board.csv", table.T, "%.6f", "\t")
    address = f"brainflow:playback_file,file={tmp_path / 'board.csv'},master_board=synthetic"
    for _ in range(2):  # The first session must have been released.
        with mk.live.open(address, duration=0.4, **CALM) as source:
            np.testing.assert_array_equal(
                np.hstack(list(source)), table[about["emg_channels"], :100]
            )
    assert (source.fs, source.units[0]) == (250, "uV")
    with mk.live.open("brainflow:synthetic", channels=[0, 1], duration=0.1, **CALM) as source:
        assert np.hstack(list(source)).shape == (2, 25)
    for wrong, words in [
        ("syntetic", "no board 'syntetic'; it has synthetic"),
        ("synthetic,port=3", "no setting 'port'; it has serial_port"),
        (f"playback_file,file={tmp_path / 'none'},master_board=synthetic", "cannot start it"),
    ]:
        with pytest.raises((ValueError, ConnectionError), match=words):
            mk.live.open(f"brainflow:{wrong}")


def test_a_file_keeps_its_pace_and_may_loop(tmp_path):
    np.savez(tmp_path / "a.npz", emg=X[:, :100], fs=1000)
    start = time.monotonic()
    with mk.live.open(tmp_path / "a.npz", speed=2, loop=True, duration=0.25, channels=1) as source:
        np.testing.assert_array_equal(np.hstack(list(source))[0], np.tile(X[1, :100], 3)[:250])
    assert time.monotonic() - start >= 0.12


def test_the_simulator_rests_and_works():
    levels = simulated(8).data.reshape(8, 4, -1)[..., 100:].std(axis=2).max(axis=0)
    assert levels[::2].max() < 7 < 20 < levels[1::2].min()


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ("lls:EMG", {}, "no such file, and the other sources are lsl:NAME"),
        ("/dev/ttyACM9", {}, "give it as serial:/dev/ttyACM9"),
        ("simulate:9", {}, "1 to 6 gestures"),
        ("simulate", {"speed": 0}, "speed must be a positive"),
        ("simulate", {"channels": [8]}, "there is no channel 8"),
        ("-", {"speed": 2}, "speed= is for a file"),
        ("simulate", {"sheet": "a"}, "sheet= is for a file"),
        (mk.Recording(X, np.nan), {}, "no sampling rate"),
    ],
)
def test_a_wrong_source_is_named(source, options, words):
    with pytest.raises((ValueError, OSError), match=words):
        mk.live.open(source, **options)


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(ImportError, match="pip install pyserial"):
        mk.live.open("serial:none")


def test_no_library_is_loaded_until_its_address_is_given():
    code = """
        import sys
        for name in ("pylsl", "serial", "brainflow", "pythonosc", "sklearn", "scipy"):
            sys.modules[name] = None
        import myokern.cli._live
        print(myokern.live.open.__name__)
    """
    assert run_python(code) == "open"


@pytest.mark.parametrize("form", ["[{1}, {2}]", "({1}, {2})", "{0},{1},{2}"])
def test_brackets_and_a_counter_that_wraps_cost_no_channel_and_add_none(rng, form, recwarn):
    x = rng.integers(300, 700, (200, 2))
    text = "".join(form.format(i % 16, *row) + "\n" for i, row in enumerate(x))
    np.testing.assert_array_equal(received(text.encode(), size=2000)[1], x.T)


def test_a_last_line_without_its_end_is_doubted():
    with pytest.warns(UserWarning, match="may be cut short"):
        received(b"1,2\n512,498\n510,497\n512,4")
