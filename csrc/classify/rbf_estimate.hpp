// An RBF classifier's decision from a small copy of its weights, where that provably suffices.
//
// One decision reads the whole model once, so its time is that of the cache that holds it. With
// 16-bit centres and float32 weights the model is under a third of its size. Each score comes with
// a bound on its error, and a decision is given only if no error within the bounds could change it.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "base/buffer.hpp"
#include "classify/classify.hpp"
#include "classify/kernels.hpp"

namespace myokern::classify {

class RbfEstimate {
 public:
  using Values = std::span<const double>;

  struct Workspace {
    Buffer<double> point, scores, bounds;
    Buffer<float> inputs, narrow, sums;
  };

  /// The first four are as for rbf(), which must have accepted them. Unless `map` is empty, a row
  /// first becomes map · row + offset, with `map` as [features][inputs].
  RbfEstimate(Values support, Values weights, Values bias, double gamma, Values map = {},
              Values offset = {});

  /// Whether the model is large enough to gain, and its bounds small enough to decide most rows.
  bool pays() const noexcept { return pays_; }

  Workspace workspace() const;

  /// Fills work.scores, and work.bounds with the most by which each can differ from rbf()'s. A
  /// bound is infinite or NaN for a row that is out of range. Does not allocate.
  void estimate(const double* row, Workspace& work) const noexcept;

  /// rbf()'s label, with a margin on the same side of `threshold` as its own; or nothing.
  std::optional<Decision> decide(const double* row, double threshold,
                                 Workspace& work) const noexcept;

 private:
  void pack_map(Values map, Values offset);
  void pack_support(Values support, Values weights);
  double place(const double* row, Workspace& work) const noexcept;
  void score(double point_error, Workspace& work) const noexcept;

  const Kernels& loops_ = kernels();
  std::size_t classes_, vectors_, features_, inputs_ = 0;
  // Points are measured from the centres' mean, in units of 1 / sqrt(gamma).
  double unit_, farthest_ = 0;
  std::vector<double> origin_, bias_, input_scales_, offset_;
  // For each class: the 2-norms of its weights, and of each weight times its centre's error.
  std::vector<double> weight_norms_, error_norms_;
  Buffer<float> map_, terms_;
  Buffer<std::uint32_t> centres_;
  bool pays_ = false;
};

}  // namespace myokern::classify
