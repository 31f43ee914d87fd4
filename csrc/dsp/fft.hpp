// Discrete Fourier transforms of any length, in O(n log n).
//
// Only +, - and * on doubles, in a fixed order, and no call into libm: compiled without
// floating-point contraction, they give the same bits on every CPU.
#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

namespace myokern::dsp {

/// exp(2 pi i k / n) for 0 < n < 2^60, within 2 ulp, and exact on the axes.
std::complex<double> unit_root(std::size_t k, std::size_t n) noexcept;

/// The constants of one transform length. Read-only once built, so threads may share it.
/// fft_passes.hpp runs it, on doubles or on vectors that hold one signal in each lane.
struct FftTables {
  /// Lengths with a larger prime factor go through Bluestein's convolution.
  static constexpr std::size_t kMaxRadix = 31;

  explicit FftTables(std::size_t n);

  std::size_t size;                  ///< n
  std::size_t padded;                ///< the length that the passes run at, and that buffers hold
  std::vector<std::size_t> radices;  ///< factors of `padded`
  std::vector<double> roots;         ///< exp(-2 pi i k / padded), as re, im pairs
  std::vector<double> chirp;         ///< Bluestein only: exp(-pi i k^2 / n)
  std::vector<double> filter;        ///< Bluestein only: transform of the conjugate chirp / padded
};

/// The constants for n real samples. An even n costs one complex transform of n / 2.
struct RealFftTables {
  explicit RealFftTables(std::size_t n);

  std::size_t size;           ///< n
  FftTables inner;            ///< length n / 2, or n if that is odd
  std::vector<double> roots;  ///< exp(-2 pi i k / n) for k <= n / 4
};

/// A complex transform in place. Allocates in the constructor only; use one object a thread.
class Fft {
 public:
  /// Throws Error if n is 0.
  explicit Fft(std::size_t n);

  std::size_t size() const noexcept { return tables_.size; }

  /// X[k] = sum of x[t] exp(-2 pi i k t / n). `x` holds size() values.
  void forward(std::span<std::complex<double>> x) noexcept;

  /// The inverse of forward(), its division by n included.
  void inverse(std::span<std::complex<double>> x) noexcept;

 private:
  FftTables tables_;
  std::vector<double> a_, b_;
};

}  // namespace myokern::dsp
