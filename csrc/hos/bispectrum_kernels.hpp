// The vector loops behind bispectrum.hpp.
#pragma once

#include <cstddef>

#include "base/isa.hpp"
#include "base/rows.hpp"
#include "dsp/fft.hpp"

namespace myokern::hos {

/// The most values that a loop below handles at a time: two of the widest vectors.
inline constexpr std::size_t kStrip = 16;

/// Some consecutive segments of one row.
struct Segments {
  const void* first;
  Dtype dtype;
  std::size_t count, hop;
  double scale;         ///< brings the samples to about 1
  const double* taper;  ///< sums to 1
  bool flat_taper;
  const dsp::RealFftTables* fft;
};

/// For each segment, three rows of `stride` values: the real parts, imaginary parts and squared
/// magnitudes of bins 0 to M, and then at least kStrip zeros.
struct Spectra {
  double* data;
  std::size_t count, stride;
};

struct BispectrumKernels {
  std::size_t lanes;

  /// `work` holds `lanes` times M + 4 (fft->inner.padded + 1) values, from a cache-line boundary.
  void (*transform)(const Segments& segments, double* work, const Spectra& spectra) noexcept;

  /// For i < count and k = j + i, adds X(j) X(k) conj X(j + k) of each segment to sums[i] and
  /// sums[pitch + i], and with `norms`, |X(j) X(k)|² to sums[2 pitch + i]. `pitch` is `count`
  /// rounded up to kStrip.
  void (*add_products)(const Spectra& spectra, std::size_t j, std::size_t count, bool norms,
                       double* sums, std::size_t pitch) noexcept;
};

MK_KERNEL_TABLE(BispectrumKernels, bispectrum_kernels)

}  // namespace myokern::hos
