"""The codec's includes go down, and its options stand in one table."""

import inspect
import re

import numpy as np
import pytest

from myokern import codec
from support import ROOT

# From the bottom up. A file or folder includes only its own, and what is on an earlier line.
LAYERS = """
    codec range_coder search
    samples embedded entropy
    blocks predictive
    block_run
    rate_control packet published
    mdct container
    default_effort index
    fast spectrum receiver
    methods
    targets
    encode decode
""".strip().splitlines()
FOLDER = ROOT / "csrc" / "codec"


def part_of(path):
    return re.match(r"\w+", path)[0]


def layer_of(part):
    found = [number for number, line in enumerate(LAYERS) if part in line.split()]
    assert found, f"{part} is in no layer"
    return found[0]


def test_no_include_runs_back_up():
    wrong = []
    for path in FOLDER.rglob("*.[ch]pp"):
        part = part_of(name := path.relative_to(FOLDER).as_posix())
        for used in map(part_of, re.findall(r'#include "codec/(.*)"', path.read_text("utf-8"))):
            if used != part and layer_of(used) >= layer_of(part):
                wrong.append(f"{name} includes {used}")
    assert wrong == []


@pytest.mark.parametrize("option", codec.OPTIONS, ids=lambda option: option.name)
def test_every_option_reaches_the_core_and_has_a_setter_in_c(option):
    x = np.cumsum(
        np.random.default_rng(0).integers(-99, 100, (2, 1500), np.int16), axis=1, dtype="i2"
    )

    def stream(value):
        lossy = {} if option.is_target else {"bits_per_sample": 5}
        return codec.encode(x, **lossy, **{option.name: value}, block_length=1024)

    values = option.choices or (None, 3)
    assert len({stream(value) for value in values}) == len(values)
    assert f"mk_codec_set_{option.name}(" in (ROOT / "csrc/capi/myokern.h").read_text("utf-8")
    assert option.name in inspect.getdoc(codec.encode)
    with pytest.raises((TypeError, ValueError), match=option.name):
        stream([1])
