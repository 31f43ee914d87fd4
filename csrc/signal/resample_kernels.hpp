// The vector loops behind resample.hpp.
#pragma once

#include <cstddef>

#include "base/isa.hpp"
#include "base/rows.hpp"

namespace myokern::signal {

/// The lanes of the widest vector. Lists of taps and of Terms are padded to a multiple of it.
inline constexpr std::size_t kResampleLanes = 8;

/// Where the two factors of one dot product start.
struct Terms {
  std::size_t tap, sample;
};

struct ResampleKernels {
  double (*sum)(const void* x, Dtype dtype, std::size_t n) noexcept;
  /// out = x - level
  void (*centre)(const void* x, Dtype dtype, std::size_t n, double level, double* out) noexcept;
  /// out[i] = level + Σ taps[terms[i].tap + k] · samples[terms[i].sample + k] over k below `size`,
  /// for i below `count`. The taps beyond `size` must be zeros, and their samples finite.
  void (*dots)(const double* taps, const double* samples, std::size_t size, const Terms* terms,
               std::size_t count, double level, Results out) noexcept;
};

MK_KERNEL_TABLE(ResampleKernels, resample_kernels)

}  // namespace myokern::signal
