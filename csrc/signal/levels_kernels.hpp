// The vector loop behind levels.hpp.
#pragma once

#include <cstddef>

#include "base/isa.hpp"
#include "base/rows.hpp"

namespace myokern::signal {

/// The most windows in a job, and the most cells in a window.
inline constexpr std::size_t kLevelStretch = 256, kMostCells = 8;

/// `count` windows of `cells` cells of `hop` samples. Each starts a cell after the one before.
struct LevelJob {
  const void* x;
  Dtype dtype;
  /// The sample before the first, from which the first step is taken.
  double before;
  std::size_t hop, cells, count;
  /// Take the RMS about zero, and not about the window's own mean.
  bool about_zero;
  /// Results: one for each window, and for each cell the sum of its steps |x[t] - x[t-1]|.
  double *levels, *steps;
};

struct Extremes {
  double lowest, highest, least_step;
};

struct LevelKernels {
  /// Widens `extremes` by these samples. Steps of zero do not count.
  void (*measure)(const LevelJob& job, Extremes& extremes) noexcept;
};

MK_KERNEL_TABLE(LevelKernels, level_kernels)

}  // namespace myokern::signal
