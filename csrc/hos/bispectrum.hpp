// The bispectrum and bicoherence, by the direct method. Each segment of M samples has its mean
// removed and is tapered, and X is its Fourier transform over the sum of the taper. Then
//   B(j, k)  = mean X(j) X(k) conj X(j + k)
//   b²(j, k) = |B(j, k)|² / (mean |X(j) X(k)|² mean |X(j + k)|²)
// for j and k from 0 to M / 2. Past M / 2, X(j + k) is conj X(M - j - k).
#pragma once

#include <cstddef>
#include <span>

#include "base/rows.hpp"
#include "dsp/finite.hpp"

namespace myokern::hos {

struct Segmentation {
  std::span<const double> taper;  ///< a weight for each sample of a segment, with a positive sum
  std::size_t hop;

  std::size_t size() const noexcept { return taper.size(); }
  std::size_t bins() const noexcept { return size() / 2 + 1; }
};

/// bins() by bins() complex values a row, as re, im pairs. Throws Error for a row shorter than a
/// segment, and for NaN or infinity, which it names within an array of this `shape`.
void bispectrum(const Rows& x, dsp::Shape shape, const Segmentation& segments, Results out,
                int workers);

/// bins() by bins() values of b² a row. `worth` gets, for each row, how many segments of one level
/// would give the same b² by chance: fewer than there are, where some are louder than others.
void bicoherence(const Rows& x, dsp::Shape shape, const Segmentation& segments, Results out,
                 Results worth, int workers);

}  // namespace myokern::hos
