// Reading streams: a range, whatever survives, or as the bytes come.

#include <algorithm>

#include "codec/methods.hpp"
#include "codec/receiver.hpp"

namespace myokern::codec {
namespace {

using std::size_t;
using std::uint64_t;

void decode_block(const Located& block, const Sink& out, Workspace& space) {
  try {
    decode_payload(static_cast<Method>(block.head.kind), block.payload(), out, space);
  } catch (const CorruptError& error) {
    fail_block(block.index, block.head.start, concat("cannot be decoded: ", error.what()));
  }
}

Sink scratch_for(const Info& info, const Head& head, Workspace& space) {
  const size_t bytes = info.channels() * head.samples * item_size(info.dtype);
  return Sink::packed(info.dtype, info.channels(), head.samples, at_least(space.samples, bytes));
}

// The length of a stream whose header does not state it.
uint64_t length_from_end(ByteSpan stream, const Info& info, const Limits& limits) {
  if (stream.size() >= *header_size(stream) + kRecordOverhead) {
    const ByteSpan last = stream.last(kRecordOverhead);
    const std::optional<Head> end = read_head(last, info, 0);
    if (end && end->is_end() && has_checksum(last)) return end->start;
  }
  Receiver receiver(limits, true, false);
  while (receiver.next(stream, true)) continue;
  fail_block(receiver.blocks(), receiver.position(),
             "or the end record is cut short or damaged, as when a writer is stopped");
}

std::vector<Located> blocks_for(ByteSpan stream, const Info& info, Range range,
                                const Limits& limits) {
  if (range.start > range.stop || range.stop > info.samples) {
    fail("samples ", range.start, " to ", range.stop, " are not within the stream's ",
         *info.samples);
  }
  std::vector<Located> blocks = locate(stream, info, range, limits);
  check_limit(info.channels(), range.stop - range.start, item_size(info.dtype),
              limits.decoded_bytes, "decoded_bytes");
  return blocks;
}

// What recovery can read, once it is known that the limits allow it.
struct Survivors {
  Survivors(ByteSpan stream, const Limits& limits, bool keep_annotations)
      : info(read_header(stream, limits)), receiver(limits, true, keep_annotations) {
    while (const std::optional<Located> block = receiver.next(stream, true))
      blocks.push_back(*block);
    info.samples = receiver.info()->samples.value_or(receiver.position());
    uint64_t lost = *info.samples;
    for (const Located& block : blocks) lost -= block.head.samples;
    const size_t item = item_size(info.dtype);
    check_limit(1, *info.samples, 1, limits.samples, "samples");
    check_limit(info.channels(), lost, item, limits.gap_bytes, "gap_bytes");
    check_limit(info.channels(), *info.samples, item, limits.decoded_bytes, "decoded_bytes");
  }

  Info info;
  Receiver receiver;
  std::vector<Located> blocks;  ///< in order, and passing their checksums
};

}  // namespace

Info info(ByteSpan stream, const Limits& limits) {
  Info result = read_header(stream, limits);
  if (!result.samples) result.samples = length_from_end(stream, result, limits);
  check_limit(1, *result.samples, 1, limits.samples, "samples");
  return result;
}

void check_range(ByteSpan stream, Range range, const Limits& limits) {
  blocks_for(stream, info(stream, limits), range, limits);
}

void decode(ByteSpan stream, uint64_t start, Rows rows, const DecodeOptions& options) {
  const Info about = info(stream, options.limits);
  const Sink out = Sink::of(about, rows);
  const Range range{start, start + out.samples};
  const std::vector<Located> blocks = blocks_for(stream, about, range, options.limits);
  Workers workers(options.workers, options.codebook, decode_payload);
  workers.for_each(blocks.size(), [&](size_t b, Workspace& space) {
    const Head& head = blocks[b].head;
    blocks[b].verify(about);
    const uint64_t first = std::max(head.start, range.start);
    const Sink part = out.slice(first - range.start, std::min(head.stop(), range.stop) - first);
    if (part.samples == head.samples) return decode_block(blocks[b], part, space);
    const Sink whole = scratch_for(about, head, space);
    decode_block(blocks[b], whole, space);
    copy_samples(whole.slice(first - head.start, part.samples), part);
  });
}

Annotations annotations(ByteSpan stream, const Limits& limits) {
  const Info about = info(stream, limits);
  AnnotationLog log(true);
  for_each_record(stream, about, [&](const Located& found) {
    if (!found.head.is_annotation()) return;
    found.verify(about);
    log.add(found.head, found.payload());
  });
  return log.list(0);
}

Info recoverable(ByteSpan stream, const Limits& limits) {
  return Survivors(stream, limits, false).info;
}

Recovery recover(ByteSpan stream, Rows rows, const DecodeOptions& options) {
  const Survivors found(stream, options.limits, true);
  const Info& about = found.info;
  if (rows.samples != about.samples) fail("recovery needs room for ", *about.samples, " samples");
  const Sink out = Sink::of(about, rows);
  std::vector<char> decoded(found.blocks.size());
  Workers workers(options.workers, options.codebook, decode_payload);
  workers.for_each(decoded.size(), [&](size_t b, Workspace& space) {
    const Head& head = found.blocks[b].head;
    const Sink whole = scratch_for(about, head, space);
    try {
      decode_block(found.blocks[b], whole, space);
    } catch (const CorruptError&) {
      return;
    }
    copy_samples(whole, out.slice(head.start, head.samples));
    decoded[b] = true;
  });

  const Receiver& read = found.receiver;
  Recovery result{{},
                  read.info()->samples.has_value(),
                  read.restarts(),
                  read.annotations().list(0),
                  read.other_stream()};
  uint64_t start = 0;
  for (size_t b = 0; b < decoded.size(); ++b) {
    const Head& head = found.blocks[b].head;
    if (!decoded[b]) continue;
    if (head.start > start) result.gaps.push_back({start, head.start});
    start = head.stop();
  }
  if (start < out.samples) result.gaps.push_back({start, out.samples});
  return result;
}

struct Decoder::State {
  State(const DecodeOptions& options, bool skip, bool keep_annotations)
      : skip_damage(skip),
        workers(options.workers, options.codebook, decode_payload),
        receiver(options.limits, skip, keep_annotations) {}

  // A block that fails, or is interrupted, is still due at the next call.
  bool decode(Block& block) {
    const Info& info = *receiver.info();
    block.start = due->head.start;
    block.samples = due->head.samples;
    block.data.resize(info.channels() * block.samples * item_size(info.dtype));
    const Sink out = Sink::packed(info.dtype, info.channels(), block.samples, block.data.data());
    due->record = ByteSpan(buffer).subspan(due_at, due->record.size());
    bool decoded = true;
    try {
      workers.for_each(1, [&](size_t, Workspace& space) { decode_block(*due, out, space); });
    } catch (const CorruptError&) {
      if (!skip_damage) throw;
      decoded = false;
    }
    due.reset();
    return decoded;
  }

  bool skip_damage, closed = false;
  Workers workers;
  Receiver receiver;
  Bytes buffer;
  std::optional<Located> due;
  size_t due_at = 0;
};

Decoder::Decoder(const DecodeOptions& options, bool skip_damage, bool keep_annotations)
    : state_(std::make_unique<State>(options, skip_damage, keep_annotations)) {}
Decoder::Decoder(Decoder&&) noexcept = default;
Decoder& Decoder::operator=(Decoder&&) noexcept = default;
Decoder::~Decoder() = default;

void Decoder::feed(ByteSpan bytes) {
  if (bytes.empty()) return;
  State& s = *state_;
  if (!s.due) s.buffer.erase(s.buffer.begin(), s.buffer.begin() + s.receiver.release());
  s.closed = false;
  s.buffer.insert(s.buffer.end(), bytes.begin(), bytes.end());
}

bool Decoder::next(Block& block) {
  State& s = *state_;
  do {
    if (s.due) continue;
    s.due = s.receiver.next(s.buffer, s.closed);
    if (s.due) {
      s.due_at = static_cast<size_t>(s.due->record.data() - s.buffer.data());
    } else if (const std::optional<uint64_t> offset = s.receiver.other_stream()) {
      fail<CorruptError>("the sender started again with another dtype, rate or channels, at byte ",
                         *offset, ": give the bytes from there on to a new decoder");
    } else {
      return false;
    }
  } while (!s.decode(block));
  return true;
}

const Info* Decoder::info() const noexcept { return state_->receiver.info(); }
bool Decoder::ended() const noexcept { return state_->receiver.ended() && !state_->due; }
void Decoder::close() noexcept { state_->closed = true; }
uint64_t Decoder::known_samples() const noexcept { return state_->receiver.known_samples(); }
std::span<const uint64_t> Decoder::restarts() const noexcept { return state_->receiver.restarts(); }
uint64_t Decoder::skipped() const noexcept { return state_->receiver.skipped(); }

Annotations Decoder::annotations(size_t first) const {
  return state_->receiver.annotations().list(first);
}

void Decoder::finish() const {
  const Receiver& receiver = state_->receiver;
  if (!info()) {
    fail<CorruptError>(skipped()
                           ? "this is not a .myo stream, or its header is cut short or damaged"
                           : "the header is cut short");
  }
  if (!ended() && !state_->skip_damage) {
    fail_block(receiver.blocks(), receiver.position(), "or the end record is cut short");
  }
}

}  // namespace myokern::codec
