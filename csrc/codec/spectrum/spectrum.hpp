// The method that keeps the spectrum: the MDCT method, with a step that follows the signal's level,
// and with side information that gives each band of each segment its energy back.
#pragma once

#include "codec/block_run.hpp"

namespace myokern::codec::spectrum {

std::optional<Payloads> encode(BlockRun& run, const Goal& goal);
void decode(ByteSpan payload, const Sink& out, Workspace& space);

}  // namespace myokern::codec::spectrum
