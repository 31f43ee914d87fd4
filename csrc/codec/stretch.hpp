// A run of blocks that are coded at one quality, with the measurements that the searches need.
#pragma once

#include <functional>
#include <optional>
#include <span>

#include "codec/blocks.hpp"
#include "codec/search.hpp"

namespace myokern::codec {

using Steps = std::span<const double>;

/// Codes one block with these quantiser steps, one a channel.
using Trial = std::function<Payload(std::size_t block, Steps steps, Workspace& space)>;

std::size_t size_of(const Payloads& payloads) noexcept;

class Stretch {
 public:
  Stretch(const Source& x, std::size_t block_length, Crew& crew);

  const Source& samples() const noexcept { return x_; }
  std::size_t count() const noexcept { return ceil_div(x_.samples, block_length_); }
  Source block(std::size_t index) const noexcept;
  Crew& crew() const noexcept { return crew_; }

  /// Each channel's root mean square about its mean; NaN where that is too small to measure.
  std::vector<double> spreads();
  /// A quick look at the changes between samples, in excerpts.
  struct Changes {
    double grain;  ///< the mean of each channel's least; steps near it lose little
    double bytes;  ///< what the whole would take as changes that are rounded to the steps
  };
  Changes changes(Steps steps) const;

  Payloads run(const Trial& trial, Steps steps);
  Payloads lossless();
  void store_where_shorter(Payloads& payloads) const;

  /// Each channel's error after a real decode: its largest, or its root mean square.
  std::vector<double> errors(const Payloads& payloads, bool largest);

  /// The largest result found within the budget, with one step for all channels. Leaves its step in
  /// `search.start`. If there is none, `least_size()` tells how near it came.
  std::optional<Payloads> fit_size(const Trial& trial, SizeSearch& search);
  std::size_t least_size() const noexcept { return least_size_; }

  /// The smallest result found whose errors are all allowed.
  std::optional<Payloads> fit_errors(const Trial& trial, Steps allowed, bool largest, Steps first);

 private:
  Source x_;
  std::size_t block_length_;
  Crew& crew_;
  std::size_t least_size_ = SIZE_MAX;
};

}  // namespace myokern::codec
