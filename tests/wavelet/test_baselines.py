"""The NumPy that the transforms are timed against must do their work."""

import pytest
from numpy.testing import assert_allclose

import myokern as mk
from bench import signals
from bench.baselines import lean_emd
from bench.jobs import hilbert, spiht, vmd, wavelet, wavelet_filters

EQUAL = {
    job.name: job for m in (spiht, wavelet, wavelet_filters) for job in m.JOBS if job.reference
}


def both(job, size):
    data = job.make(signals.noise, size)
    return job.ours(data, 1)(), job.reference(data)()


@pytest.mark.parametrize("job", EQUAL.values(), ids=EQUAL)
def test_wavelets_and_spiht(job):
    ours, theirs = both(job, job.gate_size)
    if isinstance(ours, bytes):
        assert theirs == ours
    else:
        assert_allclose(theirs, ours, rtol=0, atol=1e-8)


def test_vmd_and_hilbert():
    ours, theirs = both(vmd.JOBS[0], 1)
    assert_allclose(theirs, ours.imfs, atol=0.01)  # It leaves the Nyquist bin empty.
    hilbert.same(*both(hilbert.JOBS[0], 0.1))
    ours, theirs = both(hilbert.JOBS[1], 0.1)
    assert_allclose(theirs[0][:-1], ours.power[0], atol=1e-6)


@pytest.mark.parametrize("method", ["decompose", "eemd", "ceemdan"])
def test_emd_away_from_the_ends(rng, method):
    x, noisy = rng.normal(size=4000), method != "decompose"
    ours = getattr(mk.emd, method)(x, max_imfs=2, sifts=5, **({"trials": 2} if noisy else {}))
    noises = [mk.reference.emd.noise(2, len(x))] if noisy else []
    theirs = getattr(lean_emd, method)(x, *noises, 2, 5)
    assert_allclose(theirs[:, 500:-500], ours.imfs[:, 500:-500], atol=0.01)
