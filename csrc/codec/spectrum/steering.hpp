// Choosing whole moves whose rounding errors cancel in the measures of the spectrum.
//
// A segment has up to sixteen moves and four measures, so among the roundings that are nearly as
// good band by band, some keep the measures many times better than the nearest one does.
#pragma once

#include <cstdint>
#include <span>

#include "codec/spectrum/measures.hpp"

namespace myokern::codec::spectrum {

/// One cell's move. Drifts here are in tolerances: 1 is as bad as a move that is 1 off its ideal.
struct BandGain {
  double ideal;              ///< the move that restores the cell's energy
  std::int32_t least;        ///< the move that empties it
  Drift segment{}, block{};  ///< what one more does to the measures
};

/// Rounds a segment's moves afresh, and updates the drift that they give. Each makes up for
/// those before it (Babai's nearest plane).
void round_together(std::span<const BandGain> gains, Drift& drift, std::span<std::int32_t> moves);

/// Changes single moves of a channel, for as long as that pays in its segments and in the block.
void polish(std::span<const BandGain> gains, std::span<Drift> segments, Drift block,
            std::span<std::int32_t> moves);

}  // namespace myokern::codec::spectrum
