// The amplitude and frequency of a mode at each instant, from its analytic signal, and the Hilbert
// spectrum of a set of modes (Huang and others, 1998). Every CPU gives the same bits.
#pragma once

#include <span>

#include "base/rows.hpp"

namespace myokern::emd {

/// Both results have the shape of `rows`; the frequency is in cycles a sample, times `fs`. Throws
/// Error for fewer than 2 samples, or one that is not finite, named within an array of this
/// `shape`.
void instantaneous(const Rows& rows, std::span<const std::ptrdiff_t> shape, double fs,
                   Results amplitude, Results frequency, int workers);

/// The cells of a Hilbert spectrum.
struct Grid {
  std::size_t bins;  // of equal width from 0 to `top`
  double top;        // in cycles a sample
  std::size_t step;  // samples in a frame; the last may have fewer
};

/// For each group of `modes`, [bins + 1][frames]: the mean of amplitude² / 2 over a frame, summed
/// over the modes. The last bin holds what lies below 0 or above the top.
void hilbert_spectrum(const Rows& modes, std::span<const std::ptrdiff_t> shape, const Grid& grid,
                      double* power, int workers);

}  // namespace myokern::emd
