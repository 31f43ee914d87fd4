// Gauss-Legendre rules on (0, 1), for the matrix logarithm.
#pragma once

#include <cstddef>

namespace myokern::features {

/// Row i is the rule of (i + 1) * kStep nodes.
struct GaussRules {
  static constexpr std::size_t kStep = 8;  ///< a whole number of vectors on every instruction set
  /// Enough for the least ridge on the most channels, where the condition number is about 1e16.
  static constexpr std::size_t kMostNodes = 112;

  double nodes[kMostNodes / kStep][kMostNodes], weights[kMostNodes / kStep][kMostNodes];
};

/// Worked out on the first call.
const GaussRules& gauss_rules() noexcept;

}  // namespace myokern::features
