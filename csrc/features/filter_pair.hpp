// One level of a wavelet transform of a tile.
#pragma once

#include "features/lanes.hpp"

namespace myokern::features::MK_ISA {
namespace {

MK_INLINE size_t whole_blocks(size_t n) {
  return (n + kSplitBlock - 1) / kSplitBlock * kSplitBlock;
}

/// low[k] and high[k] from x[2k] and on, by the step's taps. `count` is of whole blocks.
inline void filter_pair(const V* x, size_t count, const Step& step, V* low, V* high) {
  const double* const taps = step.taps;
  const size_t length = step.tap_count;
  for (size_t k = 0; k < count; k += kSplitBlock) {
    V smooth[kSplitBlock], detail[kSplitBlock];
    clear(smooth);
    clear(detail);
    for (size_t m = 0; m < length; ++m) {
#pragma GCC unroll 8
      for (size_t j = 0; j < kSplitBlock; ++j) {
        const V v = x[2 * (k + j) + m];
        smooth[j] = fma(v, all(taps[2 * m]), smooth[j]);
        detail[j] = fma(v, all(taps[2 * m + 1]), detail[j]);
      }
    }
#pragma GCC unroll 8
    for (size_t j = 0; j < kSplitBlock; ++j) {
      low[k + j] = smooth[j];
      high[k + j] = detail[j];
    }
  }
}

}  // namespace
}  // namespace myokern::features::MK_ISA
