// A block of a published method: a segment for each channel, coded to a share of the budget.
#pragma once

#include "codec/block_run.hpp"

namespace myokern::codec {

std::optional<Payloads> encode_segments(Method method, BlockRun& run, const Goal& goal);
void decode_segments(const EmbeddedCoder& coder, ByteSpan payload, const Sink& out,
                     Workspace& space);

}  // namespace myokern::codec
