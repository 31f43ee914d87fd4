// The vector loops of the fast predictive method.
//
// Predictions are float32 sums of whole numbers times weights, in an order that the format fixes.
// Arrays have room for a whole number of kFilterTile values, and loops may run to that end.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"

namespace myokern::codec {

inline constexpr std::size_t kFilterOrder = 8, kFilterTile = 16;

/// The filter starts afresh up to this many times, so that a decoder can run the parts abreast.
inline constexpr std::size_t kFilterSegments = 16;

struct Filter {
  std::size_t samples;
  std::size_t length;  ///< of a segment: a multiple of kFilterTile
  float constant;
  float weights[kFilterOrder];     ///< by rising lag
  float anchors[kFilterSegments];  ///< what stands for the samples before each segment
};

/// The share of a residual that those of the channels before predict.
inline constexpr std::size_t kNeighbours = 2;
struct Blend {
  const std::int32_t* residuals[kNeighbours];
  float weights[kNeighbours];
};

/// The bits that are set in any value, and in any magnitude.
struct UsedBits {
  std::uint32_t values, magnitudes;
};

struct RankCounts {
  std::uint32_t used_bits;
  std::size_t zeros;
};

/// Evenly spaced runs of kFilterTile samples, on which weights are fitted.
struct Excerpts {
  std::size_t first, spacing, count;
};

/// What a sample's change is fitted on: 1, the last sample, and the changes before that.
inline constexpr std::size_t kFilterTerms = kFilterOrder + 1;

struct FilterKernels {
  /// x = samples - `centre`, modulo 2^32. By the logarithm of the item size, then by signedness.
  UsedBits (*load[4][2])(const void* samples, std::size_t count, std::uint32_t centre,
                         float* x) noexcept;
  /// samples = `centre` + x 2^shift, modulo their range. By the logarithm of the item size.
  void (*store[4])(const std::int32_t* x, std::size_t count, std::int64_t centre,
                   std::uint32_t shift, void* samples) noexcept;
  /// Whether changes of 1 are about as common as other small ones.
  bool (*is_dense)(const float* x, std::size_t count) noexcept;

  /// Rows of the terms and then the change itself, with loud runs scaled down.
  void (*filter_terms)(const float* x, Excerpts, float* const* rows) noexcept;
  /// Likewise, for the neighbours' residuals and then the channel's own.
  void (*blend_terms)(const Blend&, const std::int32_t* residuals, Excerpts,
                      float* const* rows) noexcept;

  void (*subtract)(const Filter&, const float* x, std::int32_t* residuals) noexcept;
  /// Both arrays have room for whole segments.
  void (*restore)(const Filter&, const std::int32_t* residuals, std::int32_t* x) noexcept;

  /// The ranks of what the blend leaves.
  RankCounts (*to_ranks)(const Blend&, const std::int32_t* residuals, std::size_t count,
                         std::uint32_t* ranks) noexcept;
  void (*from_ranks)(const Blend&, const std::uint32_t* ranks, std::size_t count,
                     std::int32_t* residuals) noexcept;
};

MK_KERNEL_TABLE(FilterKernels, filter_kernels)

}  // namespace myokern::codec
