"""The NumPy to which the gate holds the features and cumulants must do the same work."""

import pytest
from numpy.testing import assert_allclose

from bench import signals
from bench.jobs import compiled, features, hos

JOBS = {job.name: job for job in (*features.JOBS, *hos.JOBS, *compiled.JOBS) if job.reference}


@pytest.mark.parametrize("name", JOBS)
def test_a_baseline_gives_our_answer(name):
    job = JOBS[name]
    data = job.make(signals.noise, 1 if name == "bispectrum" else 0.01)
    assert_allclose(job.reference(data)(), job.ours(data, 1)(), rtol=1e-7, atol=1e-8)
