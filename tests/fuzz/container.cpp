// A whole .myo stream through every reader. Those that accept it must agree on the samples.
#include "streams.hpp"

using namespace myokern;
using namespace myokern::fuzz;

namespace {

struct Recording {
  codec::Info info;
  Bytes data;

  Bytes part(codec::Range range) const { return cut(data, info, *info.samples, range); }
};

void check_recovery(ByteSpan stream, const Recording* whole) {
  const codec::Info info = codec::recoverable(stream, kSmall.limits);
  const std::size_t samples = info.samples.value();
  CHECK(double(frame_bytes(info)) * double(samples) <= double(kSmall.limits.decoded_bytes));
  Bytes data(frame_bytes(info) * samples);
  const codec::Recovery recovery = codec::recover(stream, rows_of(data, samples), kSmall);
  std::uint64_t end = 0;
  for (const codec::Range gap : recovery.gaps) {
    CHECK(end <= gap.start && gap.start < gap.stop && gap.stop <= samples);
    end = gap.stop;
  }
  CHECK(std::ranges::is_sorted(recovery.restarts));
  if (!whole) return;
  CHECK(recovery.gaps.empty() && recovery.restarts.empty() && data == whole->data);
  CHECK(recovery.annotations.lost == 0);
  CHECK(recovery.annotations.records.size() == codec::annotations(stream).records.size());
}

void check_in_pieces(ByteSpan stream, bool skip_damage, const Recording* whole) {
  codec::Decoder decoder(kSmall, skip_damage, true);
  codec::Block block;
  std::size_t produced = 0;
  std::uint64_t position = 0;
  for (std::size_t at = 0, step = 1; at < stream.size(); at += step, step += step / 2 + 1) {
    decoder.feed(stream.subspan(at, std::min(step, stream.size() - at)));
    while (decoder.next(block)) {
      CHECK(block.data.size() == block.samples * frame_bytes(*decoder.info()));
      CHECK(block.start >= position);
      position = block.start + block.samples;
      if (whole) CHECK(block.data == whole->part({block.start, block.start + block.samples}));
      if ((produced += block.data.size()) > kSmall.limits.decoded_bytes) return;
    }
  }
  decoder.finish();
}

void check_joined(ByteSpan stream, const Recording* whole) {
  const ByteSpan twice[] = {stream, stream};
  const Bytes joined = codec::concatenate(twice);
  if (!whole) return;
  const std::uint64_t samples = *whole->info.samples;
  CHECK(decoded(joined, {samples, 2 * samples}) == whole->data);
  CHECK(codec::annotations(joined).records.size() == 2 * codec::annotations(stream).records.size());
}

}  // namespace

FUZZ(input) {
  const ByteSpan stream = input.rest();
  Recording recording;
  const bool sound = accepted([&] {
    recording.info = codec::info(stream, kSmall.limits);
    recording.data = decoded(stream, {0, recording.info.samples.value()});
  });
  const Recording* whole = sound ? &recording : nullptr;

  const std::uint64_t samples = recording.info.samples.value_or(0);
  const codec::Range middle{samples / 3, samples - samples / 4};
  const bool ranged = accepted([&] {
    const Bytes part = decoded(stream, middle, 0xA5);
    if (whole) CHECK(part == whole->part(middle));
  });
  const bool recovered = accepted([&] { check_recovery(stream, whole); });
  const bool streamed = accepted([&] { check_in_pieces(stream, false, whole); });
  if (whole) CHECK(ranged && recovered && streamed);
  if (!whole) accepted([&] { check_in_pieces(stream, true, nullptr); });
  accepted([&] { check_joined(stream, whole); });
}
