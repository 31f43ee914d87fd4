#include "codec/spectrum/cells.hpp"
#include "codec/spectrum/spectrum.hpp"

namespace myokern::codec::spectrum {

void decode(ByteSpan payload, const Sink& out, Workspace& space) {
  ByteReader in(payload, "its payload");
  RangeDecoder decoder(in.bytes(in.varint()));
  SideCoder coder(decoder, 0);
  MdctScratch& scratch = space.get<MdctScratch>();
  Side side;
  const auto use = [&](const MdctChannel& channel) {
    require(channel.shape.hop <= FrameWeights::kSpan, "hop");
    const Cells cells(channel.shape, out.samples);
    side.weights.exponents.assign(ceil_div(out.samples, FrameWeights::kSpan), 0);
    side.moves.assign(cells.count(), 0);
    coder.code(side, cells);
    float* const signal = scratch.signal.data();
    restore(cells, side, cells.energies(channel.coefficients, signal), coder.seed_of(channel.index),
            channel.coefficients, signal, channel.coefficients);
    channel.synthesise(out.dtype, out.samples, signal, out.row(channel.index));
  };
  read_mdct(in.bytes(in.remaining()), out.channels, out.samples, scratch, use);
}

}  // namespace myokern::codec::spectrum
