// Second-order sections over whole rows. A row's result has the same bits in any batch.
#pragma once

#include <cstddef>
#include <span>

#include "base/rows.hpp"

namespace myokern::signal {

struct FilterOptions {
  /// Run forwards once, from rest. Otherwise forwards and backwards, as SciPy's sosfiltfilt does:
  /// over the row continued by point reflection, from the steady state of its first sample.
  bool causal = false;
  /// Filter the magnitude, and raise a negative result to 0. The row is continued by its mirror
  /// image for as long as the filter remembers, so that no one sample sets the level of an end.
  bool envelope = false;
  /// Each section's output for a constant input of 1, or empty for the ratio of its sums. Near the
  /// unit circle SciPy's own figure differs from that by 1e-9, and so would the ends of the result.
  std::span<const double> gains = {};
};

/// `sos` is as dsp::check_sections takes it, and `out` has the shape of `x`. Returns false, with
/// `out` undefined, if a sample is not finite or the filter overflows.
[[nodiscard]] bool filter(const Rows& x, std::span<const double> sos, FilterOptions options,
                          Results out, int workers);

}  // namespace myokern::signal
