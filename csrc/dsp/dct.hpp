// The orthonormal DCT-II of any length, through one FFT. Like it, the same bits on every CPU.
#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

#include "dsp/fft.hpp"

namespace myokern::dsp {

/// Allocates in the constructor only; use one object a thread.
class Dct {
 public:
  explicit Dct(std::size_t n);

  std::size_t size() const noexcept { return fft_.size(); }

  /// X[k] = w(k) Σ x[t] cos(pi k (2t + 1) / 2n), with w(0)² = 1/n and else w² = 2/n. In place.
  void forward(std::span<double> x) noexcept;
  void inverse(std::span<double> x) noexcept;

 private:
  /// Where sample t goes: the even ones in order, then the odd ones backwards (Makhoul, 1980).
  std::size_t slot(std::size_t t) const noexcept { return t % 2 ? size() - 1 - t / 2 : t / 2; }

  Fft fft_;
  std::vector<std::complex<double>> twiddles_;  // w(k) exp(i pi k / 2n)
  std::vector<std::complex<double>> work_;
};

}  // namespace myokern::dsp
