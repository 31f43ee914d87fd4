// Measures of fatigue, from Welch spectra of epochs. docs/fatigue.md gives the formulas.
#pragma once

#include <cstddef>
#include <span>

#include "base/rows.hpp"

namespace myokern::signal {

/// The samples of `row` from `begin` up to `end`.
struct Epoch {
  std::size_t row, begin, end;
};

struct Band {
  /// The length of a segment and of its transform: a power of two.
  std::size_t segment;
  /// The bins that count, from 1 up to below segment / 2.
  std::size_t first_bin, bins;
};

/// MNF and MDF in bins, the RMS, and Dimitrov's index in bins⁻⁶.
inline constexpr std::size_t kFatigueMeasures = 4;

/// Fills `out`, [epochs][kFatigueMeasures]. A flat epoch's frequencies are NaN.
void fatigue_measures(const Rows& x, std::span<const Epoch> epochs, Band band, double* out,
                      int workers);

/// Fills `out`, [epochs][rows - 1][2], with the samples by which each row lags the one before it,
/// and their correlation at that lag. The search covers lags up to `longest` either way, and gives
/// NaN if the peak lies beyond. Each epoch's `row` must be 0.
void neighbour_delays(const Rows& x, std::span<const Epoch> epochs, Band band, double longest,
                      double* out, int workers);

}  // namespace myokern::signal
