// Working out a block's side information, by decoding it as the decoder will.
#pragma once

#include <optional>
#include <vector>

#include "codec/blocks.hpp"
#include "codec/spectrum/cells.hpp"
#include "codec/spectrum/measures.hpp"

namespace myokern::codec::spectrum {

/// What is to be kept of a block's channel.
struct Original {
  std::vector<double> norms;  ///< of each cell, in the samples' units
  std::vector<Measures> segments;
  Measures block;
};

class SideEncoder {
 public:
  /// The samples and their weights outlive it.
  SideEncoder(const Source& x, std::span<const FrameWeights> weights)
      : x_(x), weights_(weights), originals_(x.channels) {}

  // Each makes the method's payload from `levels`, which is that of the weighted coefficients and
  // has the same hop in every call. Errors are sums of squares, one a channel.

  /// Only restores energies, which gives much the same size and errors for less work.
  Payload plain(ByteSpan levels, std::span<double> errors, Workspace& space);
  /// Also steers the measures of the spectrum, in each channel whose error then stays within
  /// `ceilings`, if there are any.
  Payload steered(ByteSpan levels, std::span<const double> ceilings, Workspace& space);

 private:
  template <class F>
  Payload complete(ByteSpan levels, Workspace& space, F finish);

  Source x_;
  std::span<const FrameWeights> weights_;
  std::vector<Original> originals_;  ///< once measured
};

}  // namespace myokern::codec::spectrum
