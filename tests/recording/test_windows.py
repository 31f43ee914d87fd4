import numpy as np
import pytest

import myokern as mk


@pytest.mark.parametrize(("size", "count"), [(4, 4), (6, 3), (10, 1), (11, 0)])
def test_counts_whole_windows(size, count):
    assert mk.windows(np.zeros((2, 10)), size, hop=2).shape == (count, 2, size)


def test_is_a_read_only_view_of_the_slices(rng):
    x = rng.integers(-99, 99, (3, 100), dtype=np.int16)
    w = mk.windows(x, size=16, hop=5)
    assert np.shares_memory(w, x)
    assert not w.flags.writeable
    np.testing.assert_array_equal(w, [x[:, i : i + 16] for i in range(0, 85, 5)], strict=True)


def test_one_dimension_is_one_channel():
    assert mk.windows(np.arange(10), 4, 2).shape == (4, 1, 4)


@pytest.mark.parametrize(("shape", "size"), [((5000, 8), 256), ((5000, 8), 4), ((300, 8), 256)])
def test_samples_by_channels_suggests_transposing(shape, size):
    with pytest.raises(ValueError, match="transpose"):
        mk.windows(np.zeros(shape), size, 2)


def test_a_dense_grid_is_not_taken_for_a_transpose():
    assert mk.windows(np.zeros((1024, 300)), 256, 64).shape == (1, 1024, 256)


@pytest.mark.parametrize(
    ("x", "size", "hop", "error", "message"),
    [
        (np.zeros(9), 0, 1, ValueError, "size must be at least 1"),
        (np.zeros(9), 4, -1, ValueError, "hop must be at least 1"),
        (np.zeros(9), 2.5, 1, TypeError, "size must be a whole number"),
        (np.zeros((2, 2, 9)), 4, 1, ValueError, "channels, samples"),
        (np.zeros(9, complex), 4, 1, TypeError, "real numbers"),
        ([[1, 2], [3]], 1, 1, ValueError, "not a regular array"),
    ],
)
def test_bad_arguments_are_named(x, size, hop, error, message):
    with pytest.raises(error, match=message):
        mk.windows(x, size, hop)
