// Decoding whole .myo streams, for the codec's targets.
#pragma once

#include "codec/methods.hpp"
#include "fuzz.hpp"

namespace myokern::fuzz {

/// Low limits keep each run quick. They also make any allocation that ignores them stand out.
inline const codec::DecodeOptions kSmall = [] {
  codec::DecodeOptions options;
  options.limits.channels = 512;
  options.limits.block_samples = 1 << 16;
  options.limits.decoded_bytes = options.limits.gap_bytes = 1 << 19;
  return options;
}();

/// The options that select row `number` of the table of methods; 0 leaves it to the encoder.
inline codec::Options options_for(std::size_t number) {
  const codec::MethodRow& row = codec::methods()[number];
  codec::Options options;
  if (number > 0) options.method = row.family;
  options.effort = row.effort;
  options.preserve = row.preserve;
  return options;
}

inline std::size_t frame_bytes(const codec::Description& description) {
  return description.channels() * codec::item_size(description.dtype);
}

inline codec::Rows rows_of(Bytes& data, std::size_t samples) {
  return {data.data(), samples, static_cast<std::ptrdiff_t>(samples)};
}

/// A range of the stream, written over bytes of `fill`, as the bindings would decode it.
inline Bytes decoded(ByteSpan stream, codec::Range range, std::uint8_t fill = 0) {
  codec::check_range(stream, range, kSmall.limits);
  const std::size_t samples = range.stop - range.start;
  Bytes data(frame_bytes(codec::info(stream, kSmall.limits)) * samples, fill);
  codec::decode(stream, range.start, rows_of(data, samples), kSmall);
  return data;
}

/// A range of samples, cut from `data`, which holds `samples` of every channel.
inline Bytes cut(const Bytes& data, const codec::Description& description, std::size_t samples,
                 codec::Range range) {
  const std::size_t item = codec::item_size(description.dtype);
  Bytes part;
  for (std::size_t c = 0; c < description.channels(); ++c) {
    const auto row = data.begin() + c * samples * item;
    part.insert(part.end(), row + range.start * item, row + range.stop * item);
  }
  return part;
}

}  // namespace myokern::fuzz
