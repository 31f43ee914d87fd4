// What a method is given: a goal, and a run of blocks that are coded at one quality, with the
// measurements that the searches need.
#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <span>

#include "codec/blocks.hpp"
#include "codec/search.hpp"

namespace myokern::codec {

/// What the payloads of one run must achieve.
struct Goal {
  enum class Kind : std::uint8_t { lossless, size, rms_error, max_error };

  Kind kind = Kind::lossless;
  double bytes = 0;  ///< size: the most for all payloads together
  /// The errors: one a channel, in the samples' units. 0 is for a flat channel.
  std::vector<double> allowed;
  bool pinned = false;  ///< the caller named the method, so no rival is to be tried
  const EmbeddedCoder* embedded = nullptr;  ///< of a published method, with its parameters
};

using Steps = std::span<const double>;

/// Codes one block with these quantiser steps, one a channel.
using Trial = std::function<Payload(std::size_t block, Steps steps, Workspace& space)>;

/// Every channel's step, from the one number that a search for a size varies.
using StepRule = std::function<std::vector<double>(double step)>;

/// A result that takes this share of its budget has used it.
inline constexpr double kFull = 0.985;

std::size_t size_of(const Payloads& payloads) noexcept;
double mean_of(Steps values) noexcept;
/// Each value times `factor`, but at least `least`, and small enough to square.
std::vector<double> scaled(Steps values, double factor, double least = 0);

/// How far samples `y` are from `x`.
struct Miss {
  double largest, energy;
};
Miss miss_of(Dtype dtype, const std::uint8_t* x, const std::uint8_t* y, std::size_t count) noexcept;

class BlockRun {
 public:
  BlockRun(const Source& x, std::size_t block_length, Workers& workers);

  const Source& samples() const noexcept { return x_; }
  std::size_t count() const noexcept { return ceil_div(x_.samples, block_length_); }
  std::size_t block_length() const noexcept { return block_length_; }
  Source block(std::size_t index) const noexcept;
  Workers& workers() const noexcept { return workers_; }
  /// Of all channels together.
  double sample_count() const noexcept { return double(x_.channels) * double(x_.samples); }

  /// Each channel's root mean square about its mean; NaN where that is too small to measure.
  const std::vector<double>& spreads();
  /// A quick look at the changes between samples, in excerpts.
  struct Changes {
    double grain;  ///< the mean of each channel's least; steps near it lose little
    double bytes;  ///< what the whole would take as changes that are rounded to the steps
  };
  Changes changes(Steps steps) const;

  Payloads code(const Trial& trial, Steps steps);
  Payloads lossless();
  void store_where_shorter(Payloads& payloads) const;

  /// Each channel's error after a real decode: its largest, or its root mean square.
  std::vector<double> errors(const Payloads& payloads, bool largest);

  /// One step for all channels.
  StepRule uniform() const;
  /// Where a search for this many bytes starts, if samples were as predictable as EMG usually is.
  SizeSearch first_guess(double budget);

  /// The largest result found within the budget, with one step for all channels. Leaves its step in
  /// `search.start`. If there is none, `least_size()` tells how near it came.
  std::optional<Payloads> fit_size(const Trial& trial, SizeSearch& search);
  std::size_t least_size() const noexcept { return least_size_; }
  void note_size(std::size_t size) noexcept { least_size_ = std::min(least_size_, size); }

  /// The smallest result found whose errors are all allowed.
  std::optional<Payloads> fit_errors(const Trial& trial, Steps allowed, bool largest, Steps first);

 private:
  Source x_;
  std::size_t block_length_;
  Workers& workers_;
  std::size_t least_size_ = SIZE_MAX;
  std::vector<double> spreads_;  ///< once measured
};

}  // namespace myokern::codec
