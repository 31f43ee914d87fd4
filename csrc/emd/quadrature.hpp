// The Hilbert transform, over T = double or a vector of doubles with one signal in each lane.
#pragma once

#include "dsp/fft_passes.hpp"

namespace myokern::emd {
// Internal linkage: each instruction set's build must keep its own copy.
namespace {

/// In place; `x` has room for size + 4 (inner.padded + 1) values. The result's Hartley transform,
/// Re - Im of its spectrum, is real and is its own inverse, so a real FFT serves both ways.
template <class T>
void quadrature(const dsp::RealFftTables& tables, T* x) noexcept {
  const std::size_t n = tables.size;
  T *const a = x + n, *const b = a + 2 * (tables.inner.padded + 1);
  // Less its first sample, a constant gives exact zeros.
  const T* z = dsp::real_fft(tables, x, n, x[0], a, b);
  x[0] = x[n / 2] = T{};
  for (std::size_t k = 1; 2 * k < n; ++k) {
    x[k] = z[2 * k + 1] + z[2 * k];
    x[n - k] = z[2 * k + 1] - z[2 * k];
  }
  z = dsp::real_fft(tables, x, n, T{}, a, b);
  const double scale = 1 / double(n);
  for (std::size_t t = 0; 2 * t <= n; ++t) x[t] = (z[2 * t] - z[2 * t + 1]) * scale;
  for (std::size_t t = 1; 2 * t < n; ++t) x[n - t] = (z[2 * t] + z[2 * t + 1]) * scale;
}

}  // namespace
}  // namespace myokern::emd
