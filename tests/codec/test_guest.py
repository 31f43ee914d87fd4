"""The codec inside someone else's process: its cores, its signals, its lost bytes."""

import os
import signal

import numpy as np
import pytest

from codec_support import counts, same_bits, split
from myokern import codec
from support import run_python

X = counts(2, 1000)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs sched_setaffinity")
def test_an_encoder_outlives_a_change_in_the_cores():
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs two cores")
    code = """
        import os
        import numpy as np
        cores = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {min(cores)})
        from myokern import codec
        x = np.random.default_rng(0).integers(-99, 99, (2, 200_000), np.int16)
        encoder = codec.Encoder(2, x.dtype, workers=-1, block_length=2000)
        os.sched_setaffinity(0, cores)
        print(np.array_equal(codec.decode(encoder.push(x) + encoder.finish()), x))
    """
    assert run_python(code) == "True"


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs setitimer")
@pytest.mark.parametrize("side", ["Encoder", "Decoder"])
def test_a_signal_handler_cannot_reenter(side):
    code = """
        import faulthandler, signal, sys
        import numpy as np
        from myokern import codec
        faulthandler.dump_traceback_later(120, exit=True)
        x = np.random.default_rng(0).integers(-99, 99, (8, 2**17), np.int16)
        if sys.argv[1] == "Encoder":
            coder, given = codec.Encoder(8, x.dtype, prd=5), x
        else:
            coder, given = codec.Decoder(), codec.concatenate([codec.encode(x)] * 8)
        signal.signal(signal.SIGVTALRM, lambda *_: coder.finish())
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.005)
        try:
            coder.push(given)
        except RuntimeError as error:
            print(error)
    """
    assert f"this {side} is busy" in run_python(code, side)


def received(data):
    decoder = codec.Decoder(skip_damage=True)
    return decoder, np.hstack([decoder.push(data), decoder.finish()])


@pytest.mark.parametrize("lost", [1, 30, 300, 700])
@pytest.mark.parametrize("zeroed", [True, False])
def test_a_lost_tail_is_reported(lost, zeroed):
    def spoilt(data):
        return data[:-lost] + bytes(lost * zeroed)

    decoder, y = received(spoilt(codec.encode(X, block_length=200)))
    ((start, stop),) = decoder.gaps
    assert stop == y.shape[1] == 1000
    assert same_bits(y[:, :start], X[:, :start])

    # Here only the end record tells the length.
    encoder = codec.Encoder(2, X.dtype, block_length=200)
    with pytest.warns(UserWarning, match="end record is lost"):
        decoder, y = received(spoilt(encoder.push(X) + encoder.finish()))
    assert not decoder.length_known
    intact = decoder.gaps[0][0] if decoder.gaps else y.shape[1]
    assert same_bits(y[:, :intact], X[:, :intact])


def test_a_last_block_whose_head_is_whole_is_a_gap():
    encoder = codec.Encoder(2, X.dtype, block_length=200)
    header, records = split(encoder.push(X))
    with pytest.warns(UserWarning, match="end record is lost"):
        decoder, _ = received(b"".join([header, *records])[:-20] + bytes(41))
    assert decoder.gaps == [(800, 1000)]
