// The vector loops behind hilbert.hpp.
#pragma once

#include <cstddef>

#include "base/isa.hpp"
#include "dsp/fft.hpp"

namespace myokern::emd {

struct HilbertKernels {
  std::size_t lanes;

  /// The Hilbert transforms h of up to `lanes` rows x, both `pitch` apart. `scratch` is aligned,
  /// and has the room that quadrature() needs for each lane.
  void (*transform)(const dsp::RealFftTables& tables, const double* x, std::size_t rows,
                    std::size_t pitch, double* h, double* scratch) noexcept;

  /// Turns x + i h into its magnitude in x, and its turns a sample, times `fs`, in h. It reads and
  /// writes `lanes` values more than the n ≥ 2, also of the scratch `steps`.
  void (*polar)(double* x, double* h, std::size_t n, double fs, double* steps) noexcept;
};

MK_KERNEL_TABLE(HilbertKernels, hilbert_kernels)

}  // namespace myokern::emd
