// What a Sliding plan hands to the vector loops.
//
// A recording is cut into blocks of one hop, and the lanes are consecutive blocks of one channel.
// Each sample gives one term to each sum, with the two samples after it. So a window is `whole`
// blocks, the first `part` terms of the next, and two last samples. Nothing is ever subtracted from
// a running total, and no sum of a window has seen a sample outside it.
#pragma once

#include <cstddef>
#include <cstdint>

#include "features/kernels.hpp"

namespace myokern::features {

/// Groups of sums that a formula reads.
using Sums = std::uint32_t;

namespace sums {
inline constexpr Sums kHudgins = 1 << 0;
inline constexpr Sums kEnergies = 1 << 1;
inline constexpr Sums kPowers = 1 << 2;
inline constexpr Sums kCentral = 1 << 3;
inline constexpr Sums kCumulants = 1 << 4;
/// Not a group: its terms depend on where zero lies, so windows that lose their means share none.
inline constexpr Sums kAboutZero = 1 << 5;

/// The groups, in the order of their bits, and the sums in each.
inline constexpr std::size_t kGroups = 5, kGroupSizes[kGroups] = {4, 3, 5, 5, 20};
}  // namespace sums

/// What a feature with a threshold counts.
enum class Test { kNone, kCrossing, kTurn, kLargeSample, kLargeStep };

struct SumFeature {
  std::size_t formula;  ///< kNoFormula if it is not made of sums
  Sums sums;
  Test test;
};

/// A feature with one column for each channel.
struct SlidingStep {
  Step step;              ///< its formula is kNoFormula for a cumulant
  CumulantStep cumulant;  ///< which one, then
  Test test;
  std::size_t own_sum;  ///< where the test's count stands among the sums
};

struct SlidingProgram {
  std::size_t channels, columns, size, hop, whole, part;
  bool remove_mean;
  Sums sums;
  std::size_t first_sum[sums::kGroups], sum_count;
  const SlidingStep* steps;
  std::size_t step_count;
  /// The length of every row of sums or results: a run's blocks and kMaxLanes more.
  std::size_t pitch;

  /// Two rows for each sum: over the first `part` terms of each block, and over its others. Then
  /// four of samples: each block's first two, and the two after those terms.
  [[gnu::always_inline]] std::size_t channel_size() const noexcept {
    return (2 * sum_count + 4) * pitch;
  }
};

/// The most blocks that are summed at once, and the most terms of each.
inline constexpr std::size_t kMaxBlockLanes = 32, kBlockStretch = 64;

/// The doubles of scratch for one stretch of frames of `stride` values, on any instruction set.
[[gnu::always_inline]] constexpr std::size_t stretch_size(std::size_t stride) {
  return ((kBlockStretch + 2) * stride + kMaxLanes) * kMaxLanes;
}

/// Sample t of channel c is `data[t * stride + c]`, and `values` of those may be read.
struct Frames {
  const void* data;
  Dtype dtype;
  std::size_t channels, stride, values;
};

struct SlidingKernels {
  SumFeature (*find)(const char* name) noexcept;

  /// How many blocks sum_blocks takes at once.
  std::size_t (*lanes)(const SlidingProgram& program, Dtype dtype) noexcept;

  /// Fills channel_size() values of `sums` for each channel. Central moments and cumulants are
  /// summed about the channel's entry in `levels`. `work` holds 2 · stretch_size() values.
  void (*sum_blocks)(const SlidingProgram& program, const Frames& frames, const double* levels,
                     std::size_t blocks, double* sums, double* work) noexcept;

  /// Uses up a channel's sums. Step s of window w goes to `results[s * channels * pitch + w]`.
  /// `doubts[w]` is 0 unless the window must be worked out afresh, as it holds a NaN or lies too
  /// far from `level`. Returns whether any may be.
  bool (*finish)(const SlidingProgram& program, double* sums, double level, std::size_t windows,
                 double* results, double* doubts) noexcept;

  /// Moves the results of all channels into their columns of `windows` rows.
  void (*write)(const SlidingProgram& program, const double* results, std::size_t windows,
                Results out) noexcept;
};

MK_KERNEL_TABLE(SlidingKernels, sliding_kernels)

}  // namespace myokern::features
