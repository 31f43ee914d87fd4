// The vector loops behind classify.hpp.
#pragma once

#include <cstddef>

#include "base/isa.hpp"

namespace myokern::classify {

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
};

MK_KERNEL_TABLE(Kernels, kernels)

}  // namespace myokern::classify
