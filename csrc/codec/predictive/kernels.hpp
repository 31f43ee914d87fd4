// The vector loops of the predictive method.
//
// A channel is cut into as many as kSegments segments that advance together: row t holds sample t
// of each. Rows before row 0 repeat it, and rows after the last are 0, as are unused segments.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"
#include "codec/entropy/state.hpp"

namespace myokern::codec {

inline constexpr std::size_t kSegments = 8;
inline constexpr int kMaxLag = 32, kMaxLead = 4;
inline constexpr std::size_t kMaxTerms = 128;

/// Rows past the end that kernels may touch, at least kMaxLead + 8.
inline constexpr std::size_t kSlackRows = 16;

/// The doubles in a cache line.
inline constexpr std::size_t kMatrixLine = 8;

struct Layout {
  std::size_t segments, rows;
};

/// `weight` times the value `lag` rows back in another channel, or in this one.
struct Term {
  const std::int32_t* rows;  ///< row -lag
  std::int32_t weight;
  bool narrow;  ///< whether the weight and the values are known to fit in 16 bits
};

/// A prediction is (constant + the terms) / 2^precision, summed modulo 2^32.
struct Predictor {
  std::uint32_t precision = 1;
  std::int32_t constant = 0;
  std::size_t count = 0;
  std::size_t own = 0;  ///< The first terms, this many, read the channel itself, by rising lag.
  Term terms[kMaxTerms];
};

/// The expected size of a residual mixes three running means, with these weights in eighths.
struct ResidualPreset {
  int fast, middle, slow;
  std::size_t shape;
};
inline constexpr std::size_t kResidualPresetCount = 8;
inline constexpr ResidualPreset kResidualPresets[kResidualPresetCount] = {
    {0, 0, 8, 3}, {0, 2, 6, 3}, {1, 2, 5, 3}, {1, 2, 5, 2},
    {1, 4, 3, 2}, {2, 3, 3, 1}, {3, 4, 1, 1}, {4, 3, 1, 0}};

struct ResidualModel {
  std::size_t preset = 0;
  bool skewed = false;
  std::uint32_t start = 0;  ///< the running means start at 2^(start - 1); 0 to 15
};

struct Centred {
  std::int64_t centre;
  std::uint32_t bits;  ///< of the largest distance from it
};

struct PredictiveKernels {
  /// Puts a series, less its mean, in rows.
  Centred (*interleave)(const std::int64_t* series, std::size_t count, Layout,
                        std::int32_t* x) noexcept;
  void (*separate)(const std::int32_t* x, Layout, std::int64_t centre, std::size_t count,
                   std::int64_t* series) noexcept;

  /// Rows from 1 on. A residual's sign is flipped where the prediction was rounded up.
  void (*subtract)(const Predictor&, Layout, const std::int32_t* x,
                   std::int32_t* residuals) noexcept;
  /// The inverse, given the rows up to 0 of `x`.
  void (*restore)(const Predictor&, Layout, const std::int32_t* residuals,
                  std::int32_t* x) noexcept;

  ResidualModel (*choose_model)(Layout, const std::int32_t* residuals) noexcept;
  void (*write)(WriteState&, const Table*, ResidualModel, Layout,
                const std::int32_t* residuals) noexcept;
  void (*read)(ReadState&, const Table*, ResidualModel, Layout, std::int32_t* residuals) noexcept;

  /// For `count` rows, `step` apart: 1 / the root mean square of the `residuals` around each.
  void (*weigh)(const std::int32_t* residuals, std::size_t step, std::size_t count,
                float* weights) noexcept;
  /// Those rows of `x`, packed, times their weights.
  void (*gather)(const std::int32_t* x, std::size_t step, std::size_t count, const float* weights,
                 float* out) noexcept;
  /// Adds the products of rows i >= j, each of `length` values, to sums[i * count + j].
  /// `length` is a multiple of 16.
  void (*gram)(const float* const* rows, std::size_t count, std::size_t length,
               double* sums) noexcept;
  /// Subtracts u[i] v[j] from row i and column j, at least where j <= i. The rows and `v` are
  /// padded to a multiple of kMatrixLine. `count` is at most kMaxTerms.
  void (*downdate)(double* matrix, const double* u, const double* v, std::size_t count) noexcept;
};

MK_KERNEL_TABLE(PredictiveKernels, predictive_kernels)

}  // namespace myokern::codec
