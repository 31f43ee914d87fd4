// The vector loops behind envelope.hpp.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"
#include "base/rows.hpp"

namespace myokern::signal {

/// What is averaged: x², |x|, or the Teager-Kaiser energy x[t]² - x[t-1] x[t+1] or its magnitude.
enum class Detector { square, magnitude, energy, energy_magnitude };

/// How far past the last window the loops may read; what they find there reaches no result.
inline constexpr std::size_t kEnvelopePadding = 128;
/// The shortest window that box_means takes.
inline constexpr std::size_t kShortestBox = 8;
/// smooth_means makes a block of results from so many nodes, whose table has whole vectors a row.
inline constexpr std::size_t kBlock = 32, kNodes = 12, kNodePitch = 16;

/// Result t, for t below `count`, is scales[t] · Σ weights[k] · values[t + k] over k below `size`,
/// or with `root` its square root. No other value has any effect on it.
struct MovingMeans {
  const double *values, *scales;
  std::size_t size, count;
  bool root;
  Results out;
  /// The samples of the next job, to prefetch.
  std::uintptr_t upcoming;
  std::size_t sample_bytes;
};

struct EnvelopeKernels {
  /// The energies also read x[-1] and x[n].
  void (*detect)(const void* x, Dtype dtype, std::size_t n, Detector detector,
                 double* out) noexcept;
  /// With weights of 1, in a time that does not depend on the size. `work` holds `size` values.
  void (*box_means)(const MovingMeans& job, double* work) noexcept;
  void (*weighted_means)(const MovingMeans& job, const double* weights) noexcept;
  /// With weights that follow a smooth curve. `tables` holds the weights of a block's own values
  /// [kBlock][kBlock], Lagrange's polynomials [kNodes][kBlock], and the curve at each node for the
  /// values that the block shares [size - kBlock][kNodePitch].
  void (*smooth_means)(const MovingMeans& job, const double* tables) noexcept;
};

MK_KERNEL_TABLE(EnvelopeKernels, envelope_kernels)

}  // namespace myokern::signal
