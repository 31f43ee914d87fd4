// The vector loops behind classify.hpp.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"

namespace myokern::classify {

/// narrow_linear sums runs of this many products in float32, and the runs in double. A product is
/// then rounded at most kNarrowRoundings times: its two factors, itself, and 3 + 2 additions.
inline constexpr std::size_t kNarrowRun = 16;
inline constexpr double kNarrowRoundings = 8.1;

struct Kernels {
  std::size_t lanes;  // doubles in a vector
  std::size_t panel;  // support vectors in a panel

  /// Linear scores, rounded up in number to whole vectors. `panels` holds, for each vector of
  /// classes, [1 + features][lanes]: their biases, then their weights.
  void (*linear)(const double* panels, std::size_t classes, std::size_t features, const double* row,
                 double* scores) noexcept;

  /// Σ exp(scores[c] - top), where no score is above `top`. It reads whole vectors.
  double (*sum_exp)(const double* scores, std::size_t classes, double top) noexcept;

  /// Adds a panel's weighted kernel values to `sums`, [classes][lanes]. The panel is
  /// [features + classes][panel]: the support vectors, then their weights.
  void (*rbf)(const double* panel, std::size_t classes, std::size_t features, double gamma,
              const double* row, double* sums) noexcept;

  /// values[i] = exp(values[i]), with each exponent first held between `least` (at least -300) and
  /// 0.
  void (*exp_clipped)(double* values, std::size_t count, double least) noexcept;

  // For RbfEstimate. Their vectors hold 2 * lanes floats, and their panels 2 * panel centres.

  /// out = map · (scales * row), in whole vectors; returns Σ |scales * row|. `map` holds, for each
  /// vector of outputs, [inputs][2 * lanes]. There and in `scratch`, zeros fill up the last run.
  double (*narrow_linear)(const float* map, std::size_t outputs, std::size_t inputs,
                          const double* scales, const double* row, float* scratch,
                          double* out) noexcept;

  /// Sets `sums`, [classes + 1][2 * lanes], to the weighted kernel values and then their squares.
  /// A panel's `centres` are [pairs] rows of two 16-bit values a word. Its `terms` are [2 +
  /// classes] rows: the factor and the offset that make a product an exponent, then the weights.
  void (*narrow_rbf)(const std::uint32_t* centres, const float* terms, std::size_t panels,
                     std::size_t classes, std::size_t pairs, const float* point, float square,
                     float* sums) noexcept;
};

MK_KERNEL_TABLE(Kernels, kernels)

}  // namespace myokern::classify
