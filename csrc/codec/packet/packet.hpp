// The lossless method for short packets. Its encoder is the microcontroller's, tiny/mk_packet.c.
#pragma once

#include "codec/block_run.hpp"

namespace myokern::codec::packet {

/// Integers of up to 32 bits.
constexpr bool takes(Dtype dtype) noexcept { return dtype <= Dtype::u32; }

std::optional<Payloads> encode(BlockRun& run, const Goal& goal);
void decode(ByteSpan payload, const Sink& out, Workspace& space);

/// Whether `payload` holds exactly this many samples.
bool is_sound(ByteSpan payload, std::size_t channels, std::size_t samples);

}  // namespace myokern::codec::packet
