// Lifting wavelet transforms of any length, in one or two dimensions. See docs/transforms.md.
//
// Arithmetic is in the result's type and in a fixed order, so every CPU gives the same bits.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/rows.hpp"

namespace myokern::wavelet {

/// The numbers are stored in codec streams. `cdf53` is the reversible integer transform.
enum class Wavelet : std::uint8_t { haar = 0, cdf97 = 1, bior68 = 2, cdf53 = 3 };

enum class Mode : std::uint8_t { symmetric, periodization };

struct Options {
  Wavelet wavelet = Wavelet::cdf97;
  int levels = 1;
  int ndim = 1;  ///< 1 transforms each row; 2 each group of rows, as an image.
  Mode mode = Mode::symmetric;
};

/// From "haar", "cdf97", "bior6.8", "cdf53", or PyWavelets' other names for the first two.
Wavelet wavelet_named(std::string_view name);
Mode mode_named(std::string_view name);

/// The levels that bring the longer side down to one value, and at least 1. A signal has one row.
int max_levels(std::size_t rows, std::size_t cols) noexcept;

/// Throws Error unless `levels` is from 0 to max_levels().
void check_levels(std::size_t rows, std::size_t cols, long levels);

/// Coefficients in the shape of `x`, coarsest band first. `out` must not overlap `x`, and is f32
/// for f32 samples, else f64. Throws Error for bad options, and for cdf53.
void forward(const Rows& x, const Options& options, Results out, int workers = 1);
void inverse(const Rows& c, const Options& options, Results out, int workers = 1);

/// A C-ordered array [outer, inner, length].
struct Integers {
  const std::int64_t* data = nullptr;
  std::size_t outer = 1, inner = 1, length = 0;
};

/// The same for cdf53 alone. Sums wrap, so the round trip is exact for any values; none wraps
/// while the samples are within 2^58.
void forward(const Integers& x, const Options& options, std::int64_t* out, int workers = 1);
void inverse(const Integers& c, const Options& options, std::int64_t* out, int workers = 1);

}  // namespace myokern::wavelet
