// Meeting a size in about one pass over the samples.
#pragma once

#include <optional>

#include "codec/block_run.hpp"

namespace myokern::codec {

/// A survey gives each block its share of `search.budget`, and each block steers its channels'
/// steps to use that share. None if the survey proves wrong. Either way, leaves in `search` the
/// step and the slope that were found.
std::optional<Payloads> steer_to_size(BlockRun& run, std::size_t hop, SizeSearch& search);

}  // namespace myokern::codec
