#include <algorithm>

#include "base/parallel.hpp"
#include "codec/mdct/mdct.hpp"

namespace myokern::codec {

void MdctChannel::synthesise(Dtype dtype, std::size_t samples, float* signal,
                             void* out) const noexcept {
  dsp::mdct_kernels().inverse(shape, coefficients, signal);
  converter(dtype).store_scaled(signal, samples, offset, step, out);
}

void read_mdct(ByteSpan payload, std::size_t all_channels, std::size_t samples,
               MdctScratch& scratch, const std::function<void(const MdctChannel&)>& use) {
  PayloadReader& in = scratch.reader;
  in.open(payload);
  const std::size_t hop = dsp::kMinHop << in.bits(3), family = in.bits(2), smoothing = in.bits(2);
  require(hop <= dsp::kMaxHop, "hop");
  const SpectrumModel model{tables_for(family), kShapes[family], kSmoothings[smoothing],
                            int(in.bits(2)) + 1};
  const dsp::MdctShape shape(samples, hop);
  float* const coefficients =
      at_least(scratch.coefficients, std::min(kGroup, all_channels) * shape.size);
  at_least(scratch.signal, shape.size);
  std::int32_t* const rows = at_least(scratch.rows, spectrum_scratch(shape.stride));

  double step = 0;
  for (std::size_t first = 0; first < all_channels; first += kGroup) {
    const std::size_t channels = std::min(kGroup, all_channels - first);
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
      use({first + c, shape, coefficients + c * shape.size, offsets[c], steps[c]});
    }
  }
  in.finish();
}

void decode_mdct(ByteSpan payload, const Sink& out, MdctScratch& scratch) {
  read_mdct(payload, out.channels, out.samples, scratch, [&](const MdctChannel& channel) {
    channel.synthesise(out.dtype, out.samples, scratch.signal.data(), out.row(channel.index));
  });
}

}  // namespace myokern::codec
