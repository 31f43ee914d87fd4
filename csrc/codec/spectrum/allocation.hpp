// Sharing the quantiser's noise among channels and over time, so that it follows the signal's
// level part of the way.
#pragma once

#include <vector>

#include "codec/block_run.hpp"
#include "codec/mdct/weights.hpp"

namespace myokern::codec::spectrum {

struct Allocation {
  enum class Plan {
    size,    ///< the channels share a budget
    steady,  ///< the same, but each has one step throughout
    errors,  ///< each has its own allowance
  };

  /// `usual_step` is a guess at a channel's step over its level.
  Allocation(BlockRun& run, double usual_step, Plan plan);

  /// For a size: each channel's step over the one that is sought. They are powers of two, so that
  /// rotated channels scale together exactly.
  std::vector<double> units;
  /// For a PRD: each channel's root mean square of the step over time, as a share of its own step.
  std::vector<double> mean_scales;
  /// By how much the weights make a step finer, on the whole.
  double mean_octaves = 0;
  /// Of each channel of each block in turn.
  std::vector<FrameWeights> weights;
};

}  // namespace myokern::codec::spectrum
