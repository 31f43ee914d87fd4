// The decoder of the fast transform method, and what the encoder shares with it.

#include <algorithm>

#include "base/parallel.hpp"
#include "codec/fast/transform.hpp"

namespace myokern::codec {

using std::int32_t;
using std::size_t;
using std::uint64_t;

float* RecentChannels::of(size_t channel) {
  return at_least(rings_[channel >= kept_][channel % kRing], size_);
}

References RecentChannels::before(size_t channel, size_t count, size_t at) {
  References references{{}, count};
  for (size_t j = 0; j < count; ++j) references.coefficients[j] = of(channel - 1 - j) + at;
  return references;
}

void RecentChannels::predict(size_t channel, std::span<const int32_t> weights, size_t at,
                             size_t size, float* out) {
  float values[kReferences] = {};
  for (size_t j = 0; j < weights.size(); ++j)
    values[j] = float(weights[j]) / (1 << kReferencePrecision);
  trellis_kernels().predict(before(channel, weights.size(), at), values, size, out + at);
}

void FastTransformDecoder::decode(ByteSpan payload, const Sink& out) {
  in_.open(payload);
  const size_t hop = dsp::kMinHop << in_.bits(3), bands = size_t{1} << in_.bits(2);
  require(hop <= kMaxFastHop, "hop");
  StateQueue queue{{}, kStates << in_.bits(2)};
  const std::span states(queue.states, queue.count);
  in_.take_states(states);

  const dsp::MdctShape shape(out.samples, hop);
  const size_t band_size = shape.size / bands;
  recent_.reset(shape.size);
  float* const signal = at_least(signal_, shape.size);
  float* const scratch = at_least(scratch_, row_scratch(shape.stride));
  double step = 0;
  for (size_t c = 0; c < out.channels; ++c) {
    check_interrupt();
    const double offset = in_.real();
    if (in_.bits(1)) step = in_.real();
    float* coefficients = recent_.of(c);
    for (size_t band = 0; band < bands; ++band) {
      int32_t weights[kReferences];
      const uint64_t count = c ? in_.code() : 0;
      require(count <= std::min(c, kReferences), "count of references");
      for (size_t j = 0; j < count; ++j) {
        const uint64_t rank = in_.code(kReferencePrecision - 1);
        require(rank <= 2 * kReferenceLimit, "weight");
        weights[j] = static_cast<int32_t>(value_of(rank));
      }
      recent_.predict(c, {weights, size_t(count)}, band * band_size, band_size, coefficients);
    }
    const size_t rows = in_.bits(bit_length(hop));
    require(rows <= hop, "row count");
    level_kernels().read(in_.state(), queue, tables_for(kLevelShape), shape, rows, coefficients,
                         scratch);
    in_.check();
    if (c + 1 < out.channels) {
      std::copy_n(coefficients, shape.size, at_least(coefficients_, shape.size));
      coefficients = coefficients_.data();
    }
    dsp::mdct_kernels().inverse(shape, coefficients, signal);
    converter(out.dtype).store_scaled(signal, out.samples, offset, step, out.row(c));
  }
  in_.finish();
  for (const std::uint32_t state : states) require(state == kLeastState, "final state");
}

}  // namespace myokern::codec
