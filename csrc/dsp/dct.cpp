#include "dsp/dct.hpp"

#include <cmath>

namespace myokern::dsp {

Dct::Dct(std::size_t n) : fft_(n), twiddles_(n), work_(n) {
  for (std::size_t k = 0; k < n; ++k) {
    twiddles_[k] = unit_root(k, 4 * n) * std::sqrt((k == 0 ? 1.0 : 2.0) / double(n));
  }
}

void Dct::forward(std::span<double> x) noexcept {
  for (std::size_t t = 0; t < size(); ++t) work_[slot(t)] = x[t];
  fft_.forward(work_);
  for (std::size_t k = 0; k < size(); ++k) {
    x[k] = work_[k].real() * twiddles_[k].real() + work_[k].imag() * twiddles_[k].imag();
  }
}

void Dct::inverse(std::span<double> x) noexcept {
  // The transpose of forward(), which is its inverse.
  for (std::size_t k = 0; k < size(); ++k) work_[k] = std::conj(twiddles_[k]) * x[k];
  fft_.forward(work_);
  for (std::size_t t = 0; t < size(); ++t) x[t] = work_[slot(t)].real();
}

}  // namespace myokern::dsp
