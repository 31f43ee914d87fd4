// The vector loops behind emd.hpp. They fuse no operations and sum in a fixed order, so every CPU
// gives the same bits: one extremum more or less would change all later IMFs.
#pragma once

#include <cstddef>

#include "base/isa.hpp"

namespace myokern::emd {

/// Every array has this many values of room past its end, so that loops need no tails.
inline constexpr std::size_t kPadding = 72;

/// Maxima and minima alternate, so the first one's kind tells all.
struct Extrema {
  std::size_t count;
  bool first_is_maximum;
};

/// A cubic spline: y + t (b + t (c + t d)) at distance t past each knot x.
struct Spline {
  std::size_t knots;  // at least 3, from sample 0 or before to the last sample or after
  double *x, *y, *b, *c, *d;
  double *width, *bend;  // scratch
};

struct Spread {
  double least, most, squares;
};

struct Kernels {
  /// Lists the interior extrema of n ≥ 1 samples. A plateau counts once, at its middle.
  Extrema (*extrema)(const double* h, std::size_t n, std::size_t* positions) noexcept;

  /// How often h < 0 changes from one sample to the next.
  std::size_t (*crossings)(const double* h, std::size_t n) noexcept;

  /// Fills in b, c and d of both: not-a-knot splines, or natural ones through only three knots.
  void (*fit)(const Spline& first, const Spline& second) noexcept;

  /// out = in - spline, where `out` is not `in`. It leaves zeros after the n samples.
  void (*subtract_spline)(const Spline& spline, const double* in, std::size_t n,
                          double* out) noexcept;

  /// out = a - b, and its spread, for n ≥ 1 samples. `out` may be `a`.
  Spread (*subtract)(const double* a, const double* b, std::size_t n, double* out) noexcept;

  /// Σ x², for n samples that are followed by zeros.
  double (*energy)(const double* x, std::size_t n) noexcept;

  /// The greatest of n ≥ 1 samples less the least.
  double (*range)(const double* x, std::size_t n) noexcept;

  /// sum += weight x, for n samples and the zeros that follow them.
  void (*add)(double* sum, double weight, const double* x, std::size_t n) noexcept;
};

MK_KERNEL_TABLE(Kernels, kernels)

}  // namespace myokern::emd
