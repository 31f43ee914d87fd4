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

struct Tap {
  std::size_t sample;
  double weight;
};

/// `periods` times `up` results in each lane, from as many times `down` samples and `size` more.
/// The taps of a period's result i end at `ends[i]`. `periods` is a multiple of kResampleLanes.
struct Periods {
  std::size_t up, down, periods, size;
  const Tap* taps;
  const std::size_t* ends;
};

struct ResampleKernels {
  std::size_t lanes;
  double (*sum)(const void* x, Dtype dtype, std::size_t n) noexcept;
  /// out = x - level
  void (*centre)(const void* x, Dtype dtype, std::size_t n, double level, double* out) noexcept;
  /// out[i] = level + Σ taps[terms[i].tap + k] · samples[terms[i].sample + k] over k below `size`,
  /// for i below `count`. The taps beyond `size` must be zeros, and their samples finite.
  void (*dots)(const double* taps, const double* samples, std::size_t size, const Terms* terms,
               std::size_t count, double level, Results out) noexcept;
  /// Row i of `out` lies `shares[i]` of the way from the taps of term i to the next row of taps.
  /// Rows have `pitch` values, and the term is made to point to its own.
  void (*interpolate)(const double* taps, std::size_t pitch, Terms* terms, const double* shares,
                      std::size_t count, double* out) noexcept;
  /// Results from adjacent stretches of samples, one in each lane and less `centre`, plus `level`.
  /// `work` holds a vector for each sample and result of a lane, and kResampleLanes more.
  void (*periods)(const Periods& job, const void* samples, Dtype dtype, double centre, double level,
                  double* work, Results out) noexcept;
};

MK_KERNEL_TABLE(ResampleKernels, resample_kernels)

}  // namespace myokern::signal
