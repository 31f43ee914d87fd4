// The blocks of a run in the transform domain, while steps are sought for them.
#pragma once

#include <optional>
#include <vector>

#include "codec/block_run.hpp"
#include "codec/mdct/mdct.hpp"

namespace myokern::codec {

class MdctRun {
 public:
  /// `weights` outlive it: none, or those of each channel of each block in turn.
  explicit MdctRun(BlockRun& run, std::span<const FrameWeights> weights = {});

  /// Codes a block, for as long as the run lives.
  Trial trial();

  void plan(Steps steps);
  /// Plans for a budget, and leaves in `search` a good place to start. `steps_for` gives each
  /// channel's step from the one that is sought.
  void plan(SizeSearch& search, const StepRule& steps_for);

  /// Whether most blocks chose the shortest frames.
  bool is_spiky() const noexcept;
  /// Whether the last steps were finer, in some channel, than float32 arithmetic can give.
  bool is_at_precision_limit() const noexcept;

 private:
  void estimate(SizeSearch& search, const StepRule& steps_for, double tolerance);

  BlockRun& run_;
  std::vector<std::optional<MdctBlock>> blocks_;
};

}  // namespace myokern::codec
