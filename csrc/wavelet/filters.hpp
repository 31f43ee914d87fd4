// The filter taps of each wavelet, as PyWavelets has them.
#pragma once

#include <cstddef>
#include <span>

#include "wavelet/wavelet.hpp"

namespace myokern::wavelet {

inline constexpr std::size_t kMaxTaps = 102;  // coif17

/// Two low-pass filters of one even length L, which are the same for an orthogonal wavelet. With
/// indices taken round the period,
///
///     low[k] = Σ analysis[m] x[2k + m + 1 - L/2]      high[k] = Σ high(m) x[2k + m + 1 - L/2]
struct Filter {
  std::span<const double> analysis, synthesis;

  std::size_t size() const noexcept { return analysis.size(); }
  double high(std::size_t m) const noexcept { return mirror(synthesis, m); }
  double synthesis_high(std::size_t m) const noexcept { return mirror(analysis, m); }

 private:
  static double mirror(std::span<const double> low, std::size_t m) noexcept {
    return m % 2 ? -low[low.size() - 1 - m] : low[low.size() - 1 - m];
  }
};

/// Views of static tables. Throws Error for cdf53, which is not linear.
Filter filter_of(Wavelet wavelet);

}  // namespace myokern::wavelet
