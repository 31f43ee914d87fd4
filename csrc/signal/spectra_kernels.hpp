// The vector loops behind fatigue.hpp.
#pragma once

#include <cstddef>

#include "base/isa.hpp"
#include "base/rows.hpp"
#include "dsp/fft.hpp"

namespace myokern::signal {

/// Segments of `size` samples, at the same places in each of several rows.
struct SpectraJob {
  const void* const* rows;
  std::size_t row_count;
  Dtype dtype;
  const std::size_t* starts;
  std::size_t segments, size;
  /// Each segment loses its mean, is multiplied by this, and is padded to the transform's length.
  const double* taper;
  const dsp::RealFftTables* fft;
  std::size_t first_bin, bins;
  /// Added to: |X|² as [rows][bins], and conj(X) Y for each row and the next as [rows -
  /// 1][bins][2].
  double *power, *cross;
};

struct SpectraKernels {
  std::size_t lanes;
  /// `work` holds 4 · (the transform's length + 2) vectors, and that length is a power of two.
  void (*add_spectra)(const SpectraJob& job, double* work) noexcept;
  /// The RMS about the mean.
  double (*deviation)(const void* x, Dtype dtype, std::size_t n) noexcept;
};

MK_KERNEL_TABLE(SpectraKernels, spectra_kernels)

}  // namespace myokern::signal
