"""The reference is made from the docstrings, so their examples must run."""

import doctest
import inspect

import numpy as np
import pytest

import api_surface
import myokern as mk

for extra in ("dask.array", "matplotlib", "numcodecs", "zarr"):
    pytest.importorskip(extra)

DOCSTRINGS = {
    name: value.__doc__
    for name, value in api_surface.public_objects(skip=["reference"])
    if callable(value)
}
# One name for each text, since classes share methods and modules share functions.
WITH_EXAMPLES = {text: name for name, text in DOCSTRINGS.items() if ">>>" in (text or "")}
MAIN = """
    read windows save preprocess.bandpass preprocess.linear_envelope preprocess.bursts
    preprocess.resample features.extract hos.cumulants wavelet.forward wavelet.packets
    emd.decompose emd.vmd emd.ceemdan spiht.encode codec.encode codec.decode metrics.prd
    recipes.accurate recipes.robust recipes.proportional evaluate.holdout datasets.simulate
""".split()  # noqa: SIM905


@pytest.mark.parametrize("name", sorted(WITH_EXAMPLES.values()))
def test_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    test = doctest.DocTestParser().get_doctest(DOCSTRINGS[name], {"mk": mk, "np": np}, name, "", 0)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(test, out=report.append).failed == 0, "".join(report)


@pytest.mark.parametrize("name", MAIN)
def test_a_main_function_says_what_it_returns_and_shows_how(name):
    text = inspect.cleandoc(DOCSTRINGS[f"myokern.{name}"])
    assert ">>>" in text
    assert name == "save" or "\nReturns\n" in text
