// Weights that make a channel's quantiser step vary in time and in frequency.
#pragma once

#include <cstdint>
#include <vector>

#include "dsp/mdct.hpp"

namespace myokern::codec {

/// 2^(n / 4), with the same bits on every CPU.
float quarter_octave_power(int n) noexcept;

struct FrameWeights {
  /// The samples that share a weight, and so the longest hop: about one window of a classifier.
  static constexpr std::size_t kSpan = 256;
  /// Shorter frames cannot tell a weak band from the strong one beside it.
  static constexpr std::size_t kLeastHop = 32;
  static constexpr int kMostExponent = 64, kMostTilt = 32;

  /// For each span, the quarter octaves by which its step is finer than the channel's.
  std::vector<std::int32_t> exponents;
  /// The quarter octaves by which it gets finer still, from frequency 0 to the highest.
  std::int32_t tilt = 0;

  int of_frame(std::size_t frame, std::size_t hop) const noexcept {
    return exponents[frame * hop / kSpan];
  }
  int of_row(std::size_t row, std::size_t hop) const noexcept {
    return static_cast<int>((static_cast<std::size_t>(tilt) * row + hop / 2) / hop);
  }
  float greatest() const noexcept;
  /// Multiplies each coefficient by its weight.
  void apply(const dsp::MdctShape& shape, float* coefficients) const;
};

}  // namespace myokern::codec
