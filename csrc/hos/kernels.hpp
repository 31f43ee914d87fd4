// The vector loops behind hos.hpp. Every sum is accumulated in double.
#pragma once

#include <cstddef>

#include "base/isa.hpp"
#include "base/rows.hpp"

namespace myokern::hos {

/// The zeros that follow a centred row, so that loops need no tails.
inline constexpr std::size_t kPadding = 16;

struct Kernels {
  /// Writes x minus its mean, then kPadding zeros. A constant row gives exact zeros.
  void (*centre)(const void* x, Dtype dtype, std::size_t n, double* out) noexcept;

  /// The 19 sums of products at lags 0..2 of a centred row; `sums` has room for 24.
  /// Meanwhile it prefetches n * `next_item` bytes from `next`.
  void (*sums19)(const double* x, std::size_t n, double* sums, const void* next,
                 std::size_t next_item) noexcept;

  /// The first nine of those, of orders 2 and 3, to the bit.
  void (*sums9)(const double* x, std::size_t n, double* sums) noexcept;

  /// sums[j] = Σ x(t) x(t + lags[0]) ... x(t + lags[fixed - 1]) x(t + first + j) for j < count,
  /// over a centred row. At most two lags are fixed, and none is above `first`.
  void (*lagged_sums)(const double* x, std::size_t n, const std::size_t* lags, std::size_t fixed,
                      std::size_t first, std::size_t count, double* sums) noexcept;
};

MK_KERNEL_TABLE(Kernels, kernels)

}  // namespace myokern::hos
