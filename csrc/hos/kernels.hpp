// The vector loops behind hos.hpp. Every sum is accumulated in double.
#pragma once

#include <cstddef>

#include "base/isa.hpp"
#include "base/rows.hpp"

namespace myokern::hos {

/// The zeros that follow a centred row, so that loops need no tails.
inline constexpr std::size_t kPadding = 16;

/// The room for 19 sums in whole vectors.
inline constexpr std::size_t kSumsPitch = 24;

/// A row is made ready while the one before it is summed, if both fit in the level-1 cache.
inline constexpr std::size_t kLongestPipelined = 2048;

/// The doubles that a centred row takes.
[[gnu::always_inline]] constexpr std::size_t row_room(std::size_t n) noexcept {
  return (n + kPadding + 7) / 8 * 8;
}

struct Kernels {
  /// Writes x minus its mean, then kPadding zeros. A constant row gives exact zeros.
  void (*centre)(const void* x, Dtype dtype, std::size_t n, double* out) noexcept;

  /// The 19 sums of products at lags 0..2 of each row less its mean, kSumsPitch apart. Two more
  /// rows follow `count`, and are only prefetched. `work` holds work_size(n) values.
  void (*sums19)(const void* const* rows, std::size_t count, Dtype dtype, std::size_t n,
                 double* work, double* sums) noexcept;

  /// The first nine of those, of orders 2 and 3, to the bit, from a centred row.
  void (*sums9)(const double* x, std::size_t n, double* sums) noexcept;

  /// sums[j] = Σ x(t) x(t + lags[0]) ... x(t + lags[fixed - 1]) x(t + first + j) for j < count,
  /// over a centred row. At most two lags are fixed, and none is above `first`.
  void (*lagged_sums)(const double* x, std::size_t n, const std::size_t* lags, std::size_t fixed,
                      std::size_t first, std::size_t count, double* sums) noexcept;
};

MK_KERNEL_TABLE(Kernels, kernels)

}  // namespace myokern::hos
