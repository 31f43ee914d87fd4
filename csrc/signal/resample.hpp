// A change of rate through a polyphase filter.
#pragma once

#include <cstddef>

#include "base/rows.hpp"

namespace myokern::signal {

/// Result i lies at i · down / up samples of the input.
struct Polyphase {
  std::size_t up, down;
  /// Row p of `taps`, [phases + 1][size], is for a result that lies p / phases of a sample after
  /// sample (size - 1) / 2 of those that it weighs. Unless `phases` is `up`, results fall between
  /// two rows and are interpolated.
  const double* taps;
  std::size_t phases, size;
};

/// Writes `length` results for each row. The mean bypasses the filter, and each end is continued by
/// point reflection. Returns false, with `out` undefined, if a row's sum is not finite.
[[nodiscard]] bool resample(const Rows& x, const Polyphase& filter, std::size_t length, Results out,
                            int workers);

}  // namespace myokern::signal
