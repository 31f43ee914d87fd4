// The vector loops of the method that keeps the spectrum. Rows are those of dsp::MdctShape.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"
#include "dsp/fft.hpp"
#include "dsp/mdct.hpp"

namespace myokern::codec::spectrum {

struct ShapingKernels {
  /// Each frame's sum of squares over rows `first` up to `end`, in their order. Fills a stride.
  void (*energies)(const dsp::MdctShape&, const float* coefficients, std::size_t first,
                   std::size_t end, float* sums) noexcept;
  /// In one row, out = (coefficient gain ± noise) scale, with a gain and a noise for each frame of
  /// a stride, and signs that `seed` draws. `out` may be `coefficients`.
  void (*reshape)(const dsp::MdctShape&, const float* coefficients, std::size_t row,
                  const float* gains, const float* noises, float scale, std::uint32_t seed,
                  float* out) noexcept;

  /// The doubles in a vector.
  std::size_t lanes;
  /// The one-sided periodogram of x less its mean, padded with zeros to n = lanes · tables.size, in
  /// bins 0 to n / 2. `work` is aligned and holds 3 n + 4 lanes. Returns the mean. The last bits
  /// depend on the CPU, so only the encoder uses it.
  double (*periodogram)(const dsp::RealFftTables& tables, const float* x, std::size_t count,
                        double* work, double* power) noexcept;
  /// The sums of power[k] k^j, for j from 0 to 3.
  void (*power_sums)(const double* power, std::size_t bins, double* sums) noexcept;
};

MK_KERNEL_TABLE(ShapingKernels, shaping_kernels)

}  // namespace myokern::codec::spectrum
