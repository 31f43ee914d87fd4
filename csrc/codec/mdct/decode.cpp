#include <algorithm>

#include "base/parallel.hpp"
#include "codec/mdct/mdct.hpp"

namespace myokern::codec {

void decode_mdct(ByteSpan payload, const Sink& out, MdctScratch& scratch) {
  PayloadReader& in = scratch.reader;
  in.open(payload);
  const std::size_t hop = dsp::kMinHop << in.bits(3), family = in.bits(2), smoothing = in.bits(2);
  require(hop <= dsp::kMaxHop, "hop");
  const SpectrumModel model{tables_for(family), kShapes[family], kSmoothings[smoothing],
                            int(in.bits(2)) + 1};
  const dsp::MdctShape shape(out.samples, hop);
  float* const coefficients =
      room(scratch.coefficients, std::min(kGroup, out.channels) * shape.size);
  float* const signal = room(scratch.signal, shape.size);
  std::int32_t* const rows = room(scratch.rows, spectrum_scratch(shape.stride));

  double step = 0;
  for (std::size_t first = 0; first < out.channels; first += kGroup) {
    const std::size_t channels = std::min(kGroup, out.channels - first);
    const Rotations rotations = Rotations::read(in, channels);
    double offsets[kGroup], steps[kGroup];
    for (std::size_t c = 0; c < channels; ++c) {
      check_interrupt();
      offsets[c] = in.real();
      steps[c] = step = in.bits(1) ? in.real() : step;
      const std::size_t used = in.bits(bit_length(hop));
      require(used <= hop, "row count");
      spectrum_kernels().read(in.state(), shape, model, used, coefficients + c * shape.size, rows);
      in.check();
    }
    rotations.undo(shape, coefficients);
    for (std::size_t c = 0; c < channels; ++c) {
      dsp::mdct_kernels().inverse(shape, coefficients + c * shape.size, signal);
      converter(out.dtype).store_scaled(signal, out.samples, offsets[c], steps[c],
                                        out.row(first + c));
    }
  }
  in.finish();
}

}  // namespace myokern::codec
