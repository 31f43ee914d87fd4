// The two methods of effort="fast", as the table of methods needs them.
#pragma once

#include "codec/block_run.hpp"

namespace myokern::codec {

std::optional<Payloads> encode_fast_predictive(BlockRun& run, const Goal& goal);
void decode_fast_predictive(ByteSpan payload, const Sink& out, Workspace& space);

std::optional<Payloads> encode_fast_transform(BlockRun& run, const Goal& goal);
void decode_fast_transform(ByteSpan payload, const Sink& out, Workspace& space);

}  // namespace myokern::codec
