// The steps of the published methods, each on its own. Samples are finite, and there is at least
// one.
#pragma once

#include <cstdint>
#include <span>

#include "codec/published/settings.hpp"

namespace myokern::codec::published {

/// The first step of "emd-dct-spiht": keeps the finest components that come within the PMAD, or
/// everything if all of them together do not.
void approximate(std::span<double> x, const Settings& settings);

/// Puts the DCT coefficients of `x` in descending order. `order` gets the index that each had.
void dct_smooth(std::span<double> x, std::span<std::uint32_t> order);
/// `order` is a permutation.
void undo_dct_smooth(std::span<double> x, std::span<const std::uint32_t> order);

/// Multiplies by H, or divides. `x` holds as many real parts as imaginary ones, which follow them.
void emphasise(std::span<double> x, const Settings& settings, bool undo);

}  // namespace myokern::codec::published
