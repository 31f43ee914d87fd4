// Moving means. `out` has the shape of `x`, and a spike or a NaN reaches only the windows that hold
// it. Near the ends of a row, a window covers only the samples that exist.
#pragma once

#include <cstddef>

#include "base/rows.hpp"

namespace myokern::signal {

struct Window {
  std::size_t size;
  /// The window ends at its sample. Otherwise it starts size / 2 samples before.
  bool causal = false;
};

void rms_envelope(const Rows& x, Window window, Results out, int workers);

/// The magnitude under a Gaussian window. `sigma` is in samples; 0 stands for (size - 1) / 5.
void gaussian_envelope(const Rows& x, Window window, double sigma, Results out, int workers);

/// x[t]² - x[t-1] x[t+1]. Each end repeats its neighbour; fewer than 3 samples give zeros.
void teager_kaiser(const Rows& x, Results out, int workers);

/// The mean magnitude of that. A causal window takes it one sample late, after two zeros.
void teager_kaiser_envelope(const Rows& x, Window window, Results out, int workers);

}  // namespace myokern::signal
