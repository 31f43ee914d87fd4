// Rate control: meeting a goal with a transform, with prediction or without loss, whichever does
// best. Each effort brings its own coders.
#pragma once

#include <optional>

#include "codec/block_run.hpp"

namespace myokern::codec {

/// What else might beat the transform's result, and so is worth its time.
struct Alternatives {
  bool lossless = true, predictive = true;
};

struct Transformed {
  std::optional<Payloads> payloads;
  Alternatives alternatives;
};

/// One effort's coders, for one run.
class Coders {
 public:
  explicit Coders(BlockRun& blocks) noexcept : run(blocks) {}

  virtual Payloads lossless() = 0;
  /// Codes a block by prediction, with samples that are rounded to the steps.
  virtual Payload predictive(std::size_t block, Steps steps, double max_error,
                             Workspace& space) const = 0;
  virtual Transformed transform_to_size(double budget) = 0;
  /// The arguments are those of BlockRun::fit_errors.
  virtual Transformed transform_to_errors(Steps allowed, bool largest, Steps first) = 0;

  /// Where a search for this many bytes starts, and when it ends.
  virtual SizeSearch search_for(double budget) { return run.first_guess(budget); }
  /// Whether lossless coding is so quick, and so likely to fit, that it goes first.
  virtual bool is_ample(double /*budget*/) const { return false; }

  BlockRun& run;

 protected:
  ~Coders() = default;
};

/// Meets the goal by prediction alone.
std::optional<Payloads> control_predictive(Coders& coders, const Goal& goal);
/// Meets it with the transform or, unless the goal is pinned, with an alternative that does better.
std::optional<Payloads> control_transform(Coders& coders, const Goal& goal);

/// The largest predictive result within the budget. `units` are none, or each channel's step over
/// the one that is sought.
std::optional<Payloads> predictive_to_size(Coders& coders, double budget, Steps units = {});

}  // namespace myokern::codec
