"""Links that lose, damage, repeat and reorder packets, and senders that start again."""

import ctypes as ct
import itertools
import warnings
from typing import NamedTuple

import numpy as np
import pytest

import myokern as mk
from codec_support import counts, same_bits, split
from myokern import codec
from myokern.codec import CorruptStreamError, Limits
from support import c_library

LENGTH = 20
OK = 0
each_method = pytest.mark.parametrize("method", [None, "packet"])


def sent(x, method=None, finish=False, length=LENGTH):
    """The header, a packet for each block, and perhaps the end record."""
    encoder = codec.Encoder(len(x), x.dtype, fs=1000, block_length=length, method=method)
    pieces = [encoder.flush()]
    pieces += [encoder.push(x[:, at : at + length]) for at in range(0, x.shape[1], length)]
    return pieces + [encoder.finish()] * finish


def run(seed, packets):
    return counts(3, LENGTH * packets, seed=seed)


class Received(NamedTuple):
    samples: np.ndarray
    gaps: list
    restarts: list


def in_python(pieces):
    decoder = codec.Decoder(skip_damage=True)
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        parts = [*map(decoder.push, pieces), decoder.finish()]
    assert sum("started again" in str(w.message) for w in told) == len(decoder.restarts)
    return Received(np.hstack([p for p in parts if len(p)]), decoder.gaps, decoder.restarts)


def recovered(pieces):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        found = codec.recover(b"".join(pieces))
    assert any("started again" in str(w.message) for w in told) == bool(found.restarts)
    return Received(found.data, found.gaps, found.restarts)


def in_c(pieces, close=True):
    c, decoder, size = c_library(), ct.c_void_p(), ct.c_size_t
    assert c.mk_codec_decoder(None, 1, ct.byref(decoder)) == OK
    parts, gaps, restarts, position = [np.empty((3, 0), np.int16)], [], [], 0
    start, samples, count, out = ct.c_uint64(), size(), size(), np.empty(3000, np.int16)
    for piece in [*pieces, *[None] * close]:
        if piece is None:
            assert c.mk_decoder_close(decoder) == OK
        else:
            assert c.mk_decoder_push(decoder, piece, size(len(piece))) == OK
        while True:
            room = ct.c_void_p(out.ctypes.data), size(out.nbytes)
            assert c.mk_decoder_take(decoder, *room, ct.byref(start), ct.byref(samples)) == OK
            if samples.value:
                gaps += [(position, start.value)] * (start.value > position)
                parts.append(np.zeros((3, start.value - position), np.int16))
                parts.append(out[: 3 * samples.value].reshape(3, -1).copy())
                position = start.value + samples.value
            assert c.mk_decoder_restarts(decoder, ct.byref(count), ct.byref(start)) == OK
            restarts += [start.value] * (count.value - len(restarts))
            if not samples.value:
                break
    c.mk_decoder_free(decoder)
    return Received(np.hstack(parts), gaps, restarts)


each_reader = pytest.mark.parametrize("receive", [in_python, in_c, recovered])


def blocks_of(received, runs):
    """The (run, packet) of each block that came. Each must be that run's own samples, in place."""
    lost = np.zeros(received.samples.shape[1], bool)
    for start, stop in received.gaps:
        lost[start:stop] = True
    assert not received.samples[:, lost].any()
    assert len(received.restarts) == len(runs) - 1
    found = set()
    for r, (y, missing) in enumerate(
        zip(np.split(received.samples, received.restarts, 1), np.split(lost, received.restarts))  # noqa: B905
    ):
        assert same_bits(y[:, ~missing], runs[r][:, : y.shape[1]][:, ~missing])
        found |= {(r, int(at) // LENGTH) for at in np.flatnonzero(~missing)}
    return found


def through_a_link(rng, packets):
    """What arrives, and the numbers of the packets that do so whole and in their turn."""
    copies = []
    for number, packet in enumerate(packets):
        for _ in range(rng.choice([0, 1, 2], p=[0.1, 0.8, 0.1])):
            data, fate = bytearray(packet), rng.random()
            if fate < 0.05:
                data[rng.integers(len(data))] ^= 1 << rng.integers(8)
            elif fate < 0.1:
                del data[rng.integers(len(data) - 1) :]
            delay = rng.integers(1, 6) + 0.5 if rng.random() < 0.15 else 0
            copies.append((number + delay, number, bytes(data), fate >= 0.1))
    arrived, in_turn, latest = [], set(), -1
    for _, number, data, whole in sorted(copies):
        arrived.append(data + rng.bytes(rng.integers(9)) * (rng.random() < 0.05))
        if whole and number > latest:
            in_turn.add(latest := number)
    return arrived, in_turn


@each_method
@pytest.mark.parametrize("seed", range(25))
def test_no_sample_is_wrong_and_none_that_came_in_its_turn_is_dropped(seed, method):
    rng = np.random.default_rng(seed)
    runs = [run(3 * seed + r, rng.integers(2, 40)) for r in range(rng.integers(1, 4))]
    pieces, expected = [], set()
    for r, x in enumerate(runs):
        header, first, *rest = sent(x, method, finish=rng.random() < 0.3)
        arrived, in_turn = through_a_link(rng, rest)
        arrived.insert(rng.integers(len(arrived) + 1), header + first * (rng.random() < 0.5))
        pieces += [header, first, *arrived]
        expected |= {(r, 0), *((r, n + 1) for n in in_turn if LENGTH * (n + 1) < x.shape[1])}
    data = b"".join(pieces)
    cuts = [0, *sorted(rng.integers(len(data), size=60)), len(data)]
    serial = [data[a:b] for a, b in itertools.pairwise(cuts)]
    for received in (in_python(pieces), in_python(serial), in_c(serial), recovered(pieces)):
        assert blocks_of(received, runs) == expected


@each_reader
@each_method
@pytest.mark.parametrize("finish", [False, True])
@pytest.mark.parametrize("seeds", [(0, 1, 2), (0, 0, 0)], ids=["other samples", "the same again"])
def test_a_sender_that_starts_again_is_followed(receive, method, finish, seeds):
    runs = [run(seed, 12)[:, : LENGTH * n] for seed, n in zip(seeds, (8, 12, 4), strict=True)]
    received = receive([piece for x in runs for piece in sent(x, method, finish)])
    assert same_bits(received.samples, np.hstack(runs))
    assert (received.gaps, received.restarts) == ([], [160, 400])


@each_reader
@each_method
@pytest.mark.parametrize("lost", [1, 2, 5])
def test_a_restart_whose_header_and_first_packets_are_lost(receive, method, lost):
    runs = [run(0, 8), run(1, 12)]
    received = receive(sent(runs[0], method) + sent(runs[1], method)[lost:])
    assert blocks_of(received, runs) == {(0, n) for n in range(8)} | {
        (1, n) for n in range(lost - 1, 12)
    }


@each_reader
@each_method
def test_packets_of_the_last_run_that_come_after_a_restart(receive, method):
    runs = [run(0, 30), run(1, 40)]
    old, new = sent(runs[0], method), sent(runs[1], method)
    received = receive([*old[:-1], *new[:3], old[-1], old[5], new[3], old[1], *new[4:]])
    assert same_bits(received.samples, np.hstack([runs[0][:, :-LENGTH], runs[1]]))


@each_reader
@each_method
def test_a_restart_in_the_middle_of_a_packet(receive, method):
    runs = [run(0, 8), run(1, 5)]
    *whole, last = sent(runs[0], method)
    received = receive([*whole, last[:30], *sent(runs[1], method)])
    assert blocks_of(received, runs) == {(0, n) for n in range(7)} | {(1, n) for n in range(5)}


@each_reader
@pytest.mark.parametrize("lengths", [(100, 100), (20, 20), (100, 60)])
def test_whole_files_that_lie_end_to_end(receive, lengths):
    parts = [run(0, 5)[:, :n] for n in lengths]
    received = receive([codec.encode(x, block_length=LENGTH) for x in parts])
    assert same_bits(received.samples, np.hstack(parts))
    assert received.restarts == [lengths[0]]


def test_c_passes_over_annotations():
    encoder, x = (
        codec.Encoder(3, np.int16, fs=1000, block_length=LENGTH, metadata={"a": 1}),
        run(0, 5),
    )
    pieces = [encoder.push(x, np.arange(100) // 30), encoder.add_event("go"), encoder.finish()]
    assert same_bits(in_c(pieces).samples, x)
    data, y, size = b"".join(pieces), np.empty_like(x), ct.c_size_t
    where = size(len(data)), ct.c_uint64(0), size(100)
    assert c_library().mk_codec_decode(data, *where, None, y.ctypes, size(y.nbytes)) == OK
    assert same_bits(y, x)


def test_each_run_keeps_its_own_labels_and_events():
    def killed(seed, label):
        encoder = codec.Encoder(3, np.int16, fs=1000, block_length=LENGTH, metadata={label: seed})
        return encoder.push(run(seed, 5)[:, :90], label) + encoder.add_event(label, 0.01)

    with pytest.warns(UserWarning, match="3 runs .* sample 80"):
        found = codec.recover(killed(0, "a") + killed(1, "b") + b"".join(sent(run(2, 4))))
    assert found.annotations.runs() == [(0, 80, "a"), (80, 160, "b")]
    assert [round(1000 * event.time) for event in found.annotations.events] == [10, 90]
    assert (found.annotations.metadata, found.annotations.lost) == ({"a": 0, "b": 1}, 0)


@pytest.mark.parametrize("other", [counts(2, 40), counts(3, 40, dtype=np.int32)])
def test_a_restart_with_other_channels_is_named_and_costs_nothing(other):
    x = run(0, 4)
    first, second = b"".join(sent(x)), b"".join(sent(other))
    decoder = codec.Decoder(skip_damage=True)
    assert same_bits(decoder.push(first + second), x)
    with pytest.raises(CorruptStreamError, match=f"another dtype, .* at byte {len(first)}:"):
        decoder.finish()
    with pytest.warns(UserWarning, match=f"begins at byte {len(first)}, and is left out"):
        assert same_bits(codec.recover(first + second).data, x)


def test_without_skip_damage_a_second_run_is_refused(tmp_path):
    (tmp_path / "x.myo").write_bytes(
        data := b"".join(sent(run(0, 4)) + sent(run(1, 6), None, True))
    )
    for read in (codec.decode, codec.Decoder().push, lambda _: mk.read(tmp_path / "x.myo")):
        with pytest.raises(ValueError, match=r"writer starts again; recover\(\)"):
            read(data)


@pytest.mark.parametrize("piece", [1, 50, 10**6])
@pytest.mark.parametrize("cuts", [1, 2])
def test_blocks_behind_a_cut_one_come_from_c_at_once(piece, cuts):
    x = counts(3, 800 * cuts + 40)
    encoder = codec.Encoder(3, x.dtype, block_length=800)
    header, long = split(encoder.push(x[:, : 800 * cuts]))
    short = [encoder.push(x[:, at : at + 10 or None]) + encoder.flush() for at in range(-40, 0, 10)]
    data = b"".join([header, *(block[:40] for block in long), *short])
    received = in_c([data[at : at + piece] for at in range(0, len(data), piece)], close=False)
    assert received.gaps == [(0, 800 * cuts)]
    assert same_bits(received.samples[:, -40:], x[:, -40:])


def test_a_stream_stored_as_samples_is_not_taken_for_a_cut(rng):
    inner = codec.encode(np.frombuffer(rng.bytes(900), np.uint8), block_length=300)
    x = np.frombuffer(inner, np.uint8)
    data, decoder = codec.encode(x), codec.Decoder(skip_damage=True)
    assert split(data)[1][0][2] == 0
    parts = [decoder.push(data[at : at + 40]) for at in range(0, len(data), 40)]
    assert same_bits(np.concatenate(parts), x)


@each_method
def test_a_receiver_may_join_late(method):
    x = run(0, 30)
    header, *packets = sent(x, method)
    decoder = codec.Decoder(skip_damage=True, fill_gaps=False, limits=Limits(gap_bytes=0))
    assert decoder.push(packets[9][5:] + header[:20] + packets[10]).shape == (0, 0)
    with pytest.warns(UserWarning, match="bytes before the stream's header"):
        assert same_bits(decoder.push(header + b"".join(packets[11:])), x[:, 220:])
    assert decoder.gaps == [(0, 220)]
    with pytest.raises(CorruptStreamError, match=r"not a \.myo stream"):
        (none := codec.Decoder(skip_damage=True)).push(b"time,TA\n" * 9), none.finish()


def test_counters_wrap():
    x = counts(3, 70_000, 3)
    encoder = codec.Encoder(3, x.dtype, fs=1000, block_length=1, method="packet")
    header = encoder.flush()
    pieces = [encoder.push(part) for part in np.split(x, [40_000, 65_530, 65_540, 66_000], 1)]
    pieces.append(encoder.add_event("now", 66.0))
    end = encoder.finish()
    assert same_bits(codec.decode(b"".join([header, *pieces, end]), 65_000), x[:, 65_000:])
    assert recovered([header, *pieces[:2], *pieces[3:], end]).gaps == [(65_530, 65_540)]

    late = codec.recover(b"".join([header, *pieces[3:], end]))
    assert same_bits(late.data[:, 4:], x[:, 65_540:])
    assert late.annotations.events[0].time == pytest.approx(66 - 65.536)

    # From 40000, a counter of 0 is nearer ahead than behind.
    again = sent(counts(3, 9, 3, seed=1), "packet", length=1)[1:]
    assert recovered([header, pieces[0], *again]).restarts == [40_000]


def test_a_decoder_may_return_a_little_at_a_time():
    x = np.zeros((2, 10_000), np.int16)
    decoder, lengths = codec.Decoder(), []
    part = decoder.push(codec.encode(x, block_length=1000), max_samples=2500)
    while part.size:
        lengths.append(part.shape[1])
        part = decoder.push(b"", max_samples=2500)
    assert lengths == [3000, 3000, 3000, 1000]


@pytest.mark.filterwarnings("error")
def test_framing_that_takes_the_budget_gets_a_warning():
    x = counts(10, 2000)
    taken = pytest.warns(UserWarning, match="the framing takes most of the budget")
    with taken:
        codec.Encoder(10, x.dtype, fs=1000, max_delay=0.02, bits_per_sample=4)
    for short in ({"x": x, "block_length": 20}, {"x": x[:, :25]}):
        with taken:
            codec.encode(**short, bits_per_sample=4)
    encoder = codec.Encoder(10, x.dtype, bits_per_sample=4)
    encoder.push(x[:, :25])
    with taken:
        encoder.flush()
    encoder = codec.Encoder(10, x.dtype, fs=1000, max_delay=0.1, bits_per_sample=4)
    assert mk.metrics.prd(x, codec.decode(encoder.push(x) + encoder.finish())) < 10


def test_the_default_limits_are_those_of_a_decoder_without_any():
    x = np.zeros((70_000, 2), np.int8)
    data = codec.encode(x, time_axis=-1)
    for limits in (None, Limits(), Limits(samples=2)):
        assert same_bits(codec.decode(data, limits=limits), x)
        assert same_bits(codec.Decoder(limits=limits).push(data), x)
    assert Limits().channels == 2**24
    with pytest.raises(ValueError, match="at most 16777216 channels"):
        codec.max_size((2**24 + 1, 1), np.int8)
