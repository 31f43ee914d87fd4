// The power series that stand in for libm in this area's .simd.cpp files, which has no vector form
// and rounds differently from one system to the next.
#pragma once

#include "base/simd.hpp"

namespace myokern::emd::MK_ISA {

/// Σ z^k / (2k + 1): atanh(s) / s at z = s², and atan(s) / s at z = -s². For |s| up to 0.2, the
/// first term left out is below 2e-17.
MK_INLINE simd::Vec<double> odd_reciprocals(simd::Vec<double> z) noexcept {
  simd::Vec<double> sum = simd::splat(1.0 / 21);
#pragma GCC unroll 10
  for (int k = 9; k >= 0; --k) sum = sum * z + 1.0 / (2 * k + 1);
  return sum;
}

}  // namespace myokern::emd::MK_ISA
