// The vector loops behind fatigue.hpp.
#pragma once

#include <cstddef>

#include "base/isa.hpp"
#include "base/rows.hpp"
#include "dsp/fft.hpp"

namespace myokern::signal {

/// One segment of `size` samples in each lane, for each of several rows.
struct SpectraJob {
  /// Where each starts, as [rows][lanes]. Lanes whose bit is not in `used` add nothing.
  const void* const* segments;
  std::size_t rows, size;
  unsigned used;
  Dtype dtype;
  /// Each segment loses its mean, is multiplied by this Hann taper, and is padded to the transform.
  const double* taper;
  const dsp::RealFftTables* fft;
  std::size_t first_bin, bins;
  /// 4 |X|² as [rows][bins] vectors, and 4 conj(X) Y for each row and the next as
  /// [rows - 1][bins][2] vectors. They are added to, unless this is the `first` job.
  double *power, *cross;
  bool first;
};

/// The lags from 0 to `reach` times `spacing`, either way, on which a correlation's peak is sought.
struct LagGrid {
  std::size_t segment, first_bin, bins, reach;
  double spacing;
  /// The cosine and sine of each lag at each bin, with zeros up to a multiple of kLagsAtOnce lags.
  const double* turns;
};

inline constexpr std::size_t kLagsAtOnce = 4;

struct SpectraKernels {
  std::size_t lanes;
  /// `work` holds 3 · (the transform's length + 2) vectors, and that length is a power of two.
  void (*add_spectra)(const SpectraJob& job, double* work) noexcept;
  /// From one pair's part of a job's sums: each lane's lag, and its correlation there. Both are NaN
  /// if the peak lies beyond the grid.
  void (*find_peaks)(const LagGrid& grid, const double* power, const double* cross, double* lags,
                     double* correlations) noexcept;
  /// The RMS about the mean.
  double (*deviation)(const void* x, Dtype dtype, std::size_t n) noexcept;
};

MK_KERNEL_TABLE(SpectraKernels, spectra_kernels)

}  // namespace myokern::signal
