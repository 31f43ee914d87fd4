// A change of rate through a polyphase filter.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "base/buffer.hpp"
#include "base/rows.hpp"
#include "signal/resample_kernels.hpp"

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

/// A Polyphase filter, laid out for the vector loops. Threads may share it.
class Resampling {
 public:
  /// Copies the taps. Throws Error if there are none.
  explicit Resampling(const Polyphase& filter);

  /// Where some samples and results of a longer series begin in it.
  struct Part {
    std::ptrdiff_t first_sample;
    std::size_t first_result;
  };

  /// The sample at or just before a result.
  std::size_t sample_before(std::size_t result) const noexcept;

  /// Writes `length` results for each row, whose entry in `levels` bypasses the filter, and returns
  /// whether all are finite. In a `part` they have the same bits wherever the part is cut.
  bool run(const Rows& x, const double* levels, std::optional<Part> part, std::size_t length,
           Results out, int workers) const;

 private:
  class Worker;

  bool exact() const noexcept { return phases_ == up_; }
  double step() const noexcept { return double(down_) / double(up_); }

  std::size_t up_, down_, phases_, size_, pitch_;
  Buffer<double> taps_;
  // For small ratios: the taps that are not 0, for each result of one period in turn.
  std::vector<Tap> sparse_;
  std::vector<std::size_t> sparse_ends_;
};

/// Writes `length` results for each row. The mean bypasses the filter, and each end is continued by
/// point reflection. Returns false, with `out` undefined, if a result is not finite.
[[nodiscard]] bool resample(const Rows& x, const Polyphase& filter, std::size_t length, Results out,
                            int workers);

}  // namespace myokern::signal
