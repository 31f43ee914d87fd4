// Wavelet transforms of any length in one or two dimensions, packets and denoising. See
// docs/transforms.md.
//
// forward() and inverse() lift the four wavelets that the enum names, in a fixed order, so every
// CPU gives the same bits. All else goes through filters with fused multiply-adds: no decoder may
// use it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "base/rows.hpp"

namespace myokern::wavelet {

/// These numbers are stored in codec streams. `cdf53` is the reversible integer transform. Higher
/// numbers are the orthogonal wavelets: get them from wavelet_named(), and store only their names.
enum class Wavelet : std::uint8_t { haar = 0, cdf97 = 1, bior68 = 2, cdf53 = 3 };

enum class Mode : std::uint8_t { symmetric, periodization };

struct Options {
  Wavelet wavelet = Wavelet::cdf97;
  int levels = 1;
  int ndim = 1;  ///< 1 transforms each row; 2 each group of rows, as an image.
  Mode mode = Mode::symmetric;
};

/// From "haar", "cdf97", "bior6.8", "cdf53", PyWavelets' other names for the first two, "db2" to
/// "db20", "sym2" to "sym20", or "coif1" to "coif17".
Wavelet wavelet_named(std::string_view name);
Mode mode_named(std::string_view name);

/// The levels that bring the longer side down to one value, and at least 1. A signal has one row.
int max_levels(std::size_t rows, std::size_t cols) noexcept;

/// Throws Error unless `levels` is from 0 to max_levels().
void check_levels(std::size_t rows, std::size_t cols, std::int64_t levels);

/// Coefficients in the shape of `x`, coarsest band first. `out` must not overlap `x`, and is f32
/// for f32 samples, else f64. Throws Error for bad options, and for cdf53. An orthogonal wavelet
/// needs Mode::periodization and finite values.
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

/// The coefficients in each packet of n samples. Throws Error unless 2^levels is at most n.
std::size_t packet_length(std::size_t n, int levels);

/// For each row, its 2^levels periodized packets end to end, in order of frequency.
void packets(const Rows& x, Wavelet wavelet, int levels, Results out, int workers = 1);

/// The `n` samples of each row of `c`, which is laid out as packets() writes it.
void inverse_packets(const Rows& c, Wavelet wavelet, int levels, std::size_t n, Results out,
                     int workers = 1);

enum class Rule : std::uint8_t { bayes, universal, minimax, sure, hybrid, fixed };
enum class Shrinkage : std::uint8_t { soft, hard, garrote };

struct Denoising {
  Wavelet wavelet;
  int levels;  ///< As for packets.
  Rule rule;
  double threshold;  ///< For Rule::fixed, in the samples' units.
  Shrinkage shrinkage;
  bool noise_by_level;  ///< Estimate the noise in each band, not once in the finest.
};

/// Shrinks the details of each row. `noise` has each row's standard deviation, or is empty to
/// estimate it. Errors name the sample within an array of this `shape`.
void denoise(const Rows& x, std::span<const std::ptrdiff_t> shape, const Denoising& options,
             std::span<const double> noise, Results out, int workers = 1);

}  // namespace myokern::wavelet
