"""Labels, repetitions, events and metadata in a stream."""

import datetime
import itertools
import warnings

import numpy as np
import pytest

import myokern as mk
from codec_support import counts, forged_annotation, same_bits, split
from myokern import codec, reference
from myokern.codec import CorruptStreamError, Limits

pytestmark = pytest.mark.filterwarnings("error")

X = counts(2, 600)
LABELS = np.repeat(["rest", "fist", "", "öffnen", "rest"], [70, 130, 1, 249, 150])
EVENTS = [(-0.5, "before"), (0.1234567, "go", 0.25), (0.4, "µ\n"), (0.4, "again"), (9.0, "after")]
METADATA = {"subject": 7, "mass": 71.5, "notes": ["a", None, True], "device": {"gain": 24}}
REC = mk.Recording(
    X,
    1000,
    ["TA", "GM"],
    "uV",
    labels=LABELS,
    repetitions=np.arange(600) // 250,
    events=EVENTS,
    metadata=METADATA,
)


def assert_same(got, wanted):
    assert same_bits(np.ascontiguousarray(got.data), np.ascontiguousarray(wanted.data))
    assert (got.fs, got.channels, got.units) == (wanted.fs, wanted.channels, wanted.units)
    assert got.metadata == wanted.metadata
    for name in ("labels", "repetitions"):
        np.testing.assert_array_equal(getattr(got, name), getattr(wanted, name))
    assert [e.text for e in got.events] == [e.text for e in wanted.events]
    times = ([(e.time, e.duration) for e in rec.events] for rec in (got, wanted))
    np.testing.assert_allclose(*times, rtol=0, atol=1e-12)


def live(chunk=25, **options):
    """What each call of an encoder returns."""
    encoder = codec.Encoder(REC.channels, X.dtype, fs=1000, units="uV", max_delay=0.05, **options)
    pieces = [encoder.add_metadata(METADATA)]
    for at in range(0, 600, chunk):
        part = slice(at, at + chunk)
        pieces.append(encoder.push(X[:, part], LABELS[part], REC.repetitions[part]))
        due = (e for e in REC.events if at <= np.clip(1000 * e.time, 0, 599) < at + chunk)
        pieces += [encoder.add_event(e.text, e.time, e.duration) for e in due]
    return [piece for piece in [*pieces, encoder.finish()] if piece]


@pytest.mark.parametrize("options", [{}, {"method": "packet", "block_length": 20}])
def test_a_recording_comes_back_whole(tmp_path, options):
    data = codec.encode(REC, **options)
    (tmp_path / "x.myo").write_bytes(data)
    for back in (codec.decode_recording(data), mk.read(tmp_path / "x.myo")):
        assert_same(back, REC)
        assert back.events == REC.events
    assert_same(codec.recover(data).to_recording(), REC)
    assert codec.info(data).version == 2


def test_a_stream_without_any_is_written_as_before():
    plain = mk.Recording(X, 1000, ["TA", "GM"], "uV")
    data = codec.encode(plain)
    assert data == codec.encode(X, fs=1000, channels=["TA", "GM"], units="uV")
    encoder = codec.Encoder(2, X.dtype)
    for stream in (data, encoder.push(plain) + encoder.finish(), codec.concatenate([data, data])):
        assert codec.info(stream).version == 1
        assert {record[:2] for record in split(stream)[1]} == {b"\xb1\x0c"}
    assert_same(codec.decode_recording(data), plain)


def test_a_recording_of_unknown_rate_comes_back():
    back = codec.decode_recording(codec.encode(mk.Recording(X, np.nan, labels=LABELS)))
    assert np.isnan(back.fs)
    assert (back.labels == LABELS).all()


@pytest.mark.parametrize("dtype", "i1 u1 >i2 u4 i8 u8 f2 f4 f8 ?".split())  # noqa: SIM905
def test_labels_keep_their_bits_and_type(rng, dtype):
    native = np.dtype(dtype).newbyteorder("=")
    values = np.frombuffer(rng.bytes(60 * native.itemsize), native)
    labels = np.repeat(rng.random(60) < 0.5 if dtype == "?" else values, 10)
    data = codec.encode(mk.Recording(X, 1000, labels=labels.astype(dtype)))
    assert same_bits(codec.annotations(data).labels, labels)
    assert reference.codec.annotations(data)["labels"].dtype == native


def test_a_label_that_changes_at_every_sample(rng):
    force = rng.random(40_000)
    rec = mk.Recording(np.zeros((1, 40_000), "i2"), 1000, labels=force)
    data = codec.encode(rec)
    assert same_bits(codec.annotations(data).labels, force)
    assert len(data) < 1.2 * force.nbytes
    with pytest.warns(UserWarning, match="not stored: .* over half"):
        small = codec.encode(rec, bits_per_sample=2)
    assert 8 * len(small) <= 2 * 40_000


def test_what_cannot_be_kept_as_it_is_gets_a_warning():
    def back(message, fs=1000, **fields):
        with pytest.warns(UserWarning, match=message):
            return codec.decode_recording(codec.encode(mk.Recording(X, fs, **fields)))

    day = datetime.date(2020, 1, 2)
    assert back("'day' holds a date", metadata={"day": day}).metadata == {"day": "2020-01-02"}
    assert back("key of type int", metadata={"a": {1: 2}}).metadata == {"a": {"1": 2}}
    mixed = np.array(["a", None, 3] * 200, object)
    assert back("stored as text", labels=mixed).labels[:3].tolist() == ["a", "", "3"]
    assert back("5 labels|there are 5 for 600", labels=np.arange(5)).labels is None
    assert len(back("1 events .* not finite", events=[(np.nan, "a"), (1, "b")]).events) == 1
    assert back("no sampling rate", np.nan, events=[(1, "b")]).events == ()
    plain = mk.Recording(X, 1000, metadata={"n": np.int8(3), "v": np.arange(2), "t": (1, 2)})
    assert codec.annotations(codec.encode(plain)).metadata == {"n": 3, "v": [0, 1], "t": [1, 2]}


def test_annotations_count_in_the_budget():
    data = codec.encode(REC, bits_per_sample=8)
    assert 0.97 * 8 <= 8 * len(data) / X.size <= 8
    assert (codec.annotations(data).labels == LABELS).all()
    x = counts(4, 20_000)
    encoder = codec.Encoder(4, x.dtype, bits_per_sample=3, block_length=1000)
    parts = [encoder.push(x[:, at : at + 500], at // 1500, 1) for at in range(0, 20_000, 500)]
    assert 0.97 * 3 <= 8 * len(b"".join(parts) + encoder.finish()) / x.size <= 3

    encoder = codec.Encoder(4, x.dtype, bits_per_sample=3, block_length=1000)
    data = encoder.push(x[:, :5500], np.arange(5500.0))
    with pytest.warns(UserWarning, match="beyond bits_per_sample"):
        data += encoder.finish()
    assert codec.decode_recording(data).labels.tolist() == list(range(5500))


@pytest.mark.parametrize("data", [codec.encode(REC, block_length=100), b"".join(live())])
def test_a_range_equals_that_crop(data):
    for start, stop in itertools.combinations([0, 70, 124, 200, 201, 400, 599, 600], 2):
        assert_same(codec.decode_recording(data, start, stop), REC.crop(start / 1e3, stop / 1e3))
    assert codec.annotations(data, 60, -100).crop(5, 20).runs() == [(0, 5, "rest"), (5, 15, "fist")]
    assert codec.annotations(data, 80, 80).labels.shape == (0,)


@pytest.mark.parametrize("chunk", [1, 7, 50, 600])
@pytest.mark.parametrize("method", [None, "packet"])
def test_an_encoder_takes_them_as_they_happen(chunk, method):
    data = b"".join(live(chunk, method=method))
    assert_same(codec.decode_recording(data), REC)
    decoder, parts = codec.Decoder(), []
    for at in range(0, len(data), 97):
        parts.append(decoder.push(data[at : at + 97]))
        if (labels := decoder.annotations.labels) is not None:
            assert (labels == LABELS[: decoder.info.samples]).all()
    assert decoder.annotations.events == REC.events

    found = reference.codec.annotations(data)
    assert (found["events"], found["metadata"]) == (list(REC.events), METADATA)
    assert (found["labels"] == LABELS).all()
    assert (found["repetitions"] == REC.repetitions).all()


def test_chunks_that_are_recordings_bring_their_own():
    encoder = codec.Encoder(2, X.dtype)
    data = b"".join(encoder.push(REC.crop(a, b)) for a, b in [(0, 0.1), (0.1, 0.4), (0.4, 0.6)])
    assert_same(codec.decode_recording(data + encoder.finish()), REC)
    assert data[4] == 2


def test_an_event_may_follow_a_header_that_promised_none():
    encoder = codec.Encoder(2, X.dtype, fs=1000, block_length=100)
    data = encoder.push(X[:, :250]) + encoder.add_event("now") + encoder.push(X[:, 250:])
    back = codec.decode_recording(data + encoder.finish())
    assert back.events == ((0.25, "now", 0.0),)
    assert same_bits(back.data, X)


def test_a_steady_label_takes_no_room():
    def size(**marks):
        encoder = codec.Encoder(2, X.dtype, block_length=10)
        pieces = [encoder.push(X[:, at : at + 10], **marks) for at in range(0, 600, 10)]
        return len(b"".join(pieces) + encoder.finish())

    assert size(labels="rest") - size() < 100


def test_a_refused_call_changes_nothing():
    encoder = codec.Encoder(2, np.float32, fs=1000, prd=5)
    x = X.astype(np.float32)
    data = encoder.push(x[:, :300], 1)
    for call, error, message in [
        (lambda: encoder.push(x[:, 300:], [1, 2]), ValueError, "2 labels for 300 samples"),
        (lambda: encoder.push(x[:, 300:], "a"), TypeError, "stay numbers or stay text"),
        (lambda: encoder.push(x[:, 300:] * np.nan, 5), ValueError, "is nan"),
        (lambda: encoder.add_event("a", np.inf), ValueError, "finite"),
        (lambda: encoder.add_event(1.5, "a"), TypeError, "must be a string"),
        (lambda: encoder.add_metadata([1]), TypeError, "must be a dict"),
        (lambda: codec.Encoder(1, "i2").add_event("a"), ValueError, "needs fs="),
    ]:
        with pytest.raises(error, match=message):
            call()
    data += encoder.push(x[:, 300:], 2) + encoder.finish()
    assert codec.annotations(data).runs() == [(0, 300, 1), (300, 600, 2)]


def test_a_killed_writer_keeps_those_of_every_whole_block(tmp_path):
    pieces = live()
    data = b"".join(pieces)
    for size in range(len(pieces[0]), len(data), 7):
        found = codec.recover(data[:size])
        if count := found.data.shape[1]:
            assert (found.annotations.labels == LABELS[:count]).all()
            assert (found.annotations.repetitions == REC.repetitions[:count]).all()
            assert {e for e in REC.events if e.time < count / 1000 - 0.05} <= {
                *found.annotations.events
            }
    (tmp_path / "x.myo").write_bytes(data[:-120])
    with pytest.warns(mk.io.ReadWarning, match="cut short"):
        back = mk.read(tmp_path / "x.myo")
    assert (back.labels == LABELS[: back.data.shape[1]]).all()
    assert back.metadata == METADATA


def test_joining_keeps_each_on_its_sample():
    parts = [codec.encode(REC), b"".join(live())]
    encoder = codec.Encoder(REC.channels, X.dtype, fs=1000, units="uV")
    appended = encoder.push(REC) + encoder.append(parts[1]) + encoder.finish()
    later = [e._replace(time=e.time + 0.6) for e in REC.events]
    twice = mk.Recording(
        np.hstack([X, X]),
        1000,
        REC.channels,
        REC.units,
        labels=np.tile(LABELS, 2),
        repetitions=np.tile(REC.repetitions, 2),
        events=sorted([*REC.events, *later], key=lambda event: event.time),
        metadata=METADATA,
    )
    for data in (codec.concatenate(parts), appended):
        assert_same(codec.decode_recording(data), twice)
        assert (reference.codec.annotations(data)["labels"] == twice.labels).all()


def test_joining_streams_that_differ_says_so():
    def stream(**fields):
        return codec.encode(mk.Recording(X[:, :3], 1000, **fields))

    with pytest.warns(UserWarning, match="'id' is set already"):
        joined = codec.concatenate([stream(metadata={"id": 1}), stream(metadata={"id": 2, "a": 3})])
    assert codec.annotations(joined).metadata == {"id": 1, "a": 3}
    numbers = stream(labels=np.array([1, 1, 2], "u1"))
    with pytest.warns(UserWarning, match="3 samples, from 3 on, have no labels .* -1"):
        labels = codec.annotations(codec.concatenate([numbers, stream(), numbers])).labels
    assert labels.tolist() == [1, 1, 2, -1, -1, -1, 1, 1, 2]
    with pytest.warns(UserWarning, match="all are text"):
        labels = codec.annotations(codec.concatenate([numbers, stream(labels=[*"abb"])])).labels
    assert "".join(labels) == "112abb"


@pytest.mark.parametrize("finished", [True, False])
def test_a_lost_record_leaves_no_label_wrong(finished):
    header, records = split(b"".join(live()[: None if finished else -1]))
    notes = [i for i, record in enumerate(records) if record[1] == 0x0D and record[2] != 255]
    for lost in [*itertools.combinations(notes, 1), *itertools.pairwise(notes)]:
        data = header + b"".join(
            r[:-1] + bytes([r[-1] ^ (i in lost)]) for i, r in enumerate(records)
        )
        with pytest.raises(CorruptStreamError):
            codec.decode(data)
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            back = codec.recover(data).to_recording()
        assert same_bits(back.data, X)
        assert ((back.labels == LABELS) | (back.labels == "")).all()
        assert ((back.repetitions == REC.repetitions) | (back.repetitions == -1)).all()
        if finished:
            assert f"{len(lost)} records" in str(told[0].message)
        assert told or (back.labels == LABELS).all()


def test_a_missing_or_damaged_record_is_noticed_but_spares_a_range():
    data = codec.encode(REC, block_length=100)
    header, records = split(data)
    for i in range(4):
        with pytest.raises(CorruptStreamError, match="metadata that are missing"):
            codec.decode(header + b"".join(records[:i] + records[i + 1 :]))
    for at in range(len(header), len(header) + sum(map(len, records[:4]))):
        bad = data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]
        for read in (codec.decode, codec.annotations, codec.Decoder().push):
            with pytest.raises(CorruptStreamError, match="block 0"):
                read(bad)
        assert same_bits(codec.decode(bad, 0, 300), X[:, :300])


ONE_RECORD = split(codec.encode(mk.Recording(X, 1000, metadata={"a": 1})))


def with_record(kind, payload):
    """A stream of X whose one annotation is this."""
    header, records = ONE_RECORD
    return header + forged_annotation(kind, 0, 0, payload) + b"".join(records[1:])


def test_a_later_kind_of_record_needs_no_new_version():
    data = with_record(77, b"anything")
    assert same_bits(codec.decode_recording(data).data, X)
    assert codec.concatenate([data, data]).count(b"anything") == 2
    for read in (codec.decode, codec.recover, codec.Decoder(skip_damage=True).push):
        with pytest.raises(CorruptStreamError, match="upgrade myokern"):
            read(with_record(200, b"vital"))


def test_payloads_that_pass_the_checksum_but_make_no_sense(rng):
    refused = 0
    for record in split(codec.encode(REC))[1][:4] * 150:
        payload = np.frombuffer(record[17:-4], np.uint8).copy()
        values = rng.choice([0, 1, 3, 6, 7, 10, 11, 12, 127, 255, *rng.integers(0, 256, 5)], 2)
        payload[rng.integers(0, rng.choice([12, len(payload)]), 2)] = values
        data = with_record(record[2], payload.tobytes()[: rng.choice([None, None, None, 9])])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            saved = codec.recover(data)
            try:
                back = codec.decode_recording(data, 10, 500)
            except CorruptStreamError:
                refused += 1
                assert saved.annotations.lost == 1
                continue
            assert back.labels is None or back.labels.shape == (490,)
            assert same_bits(saved.to_recording().data, X)
    assert 180 < refused < 570


def test_labels_that_would_fill_the_memory_are_refused():
    rec = mk.Recording(X, 1000, labels=np.array(["a" * 1000] + ["b"] * 599, object))
    found = codec.annotations(codec.encode(rec), limits=Limits(decoded_bytes=10**6))
    assert found.crop(1).labels.shape == (599,)
    with pytest.raises(ValueError, match=r"raise Limits\(decoded_bytes="):
        _ = found.labels
