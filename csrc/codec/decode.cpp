// Reading streams: a range, whatever survives, or as the bytes come.

#include <algorithm>

#include "codec/index.hpp"
#include "codec/methods.hpp"

namespace myokern::codec {
namespace {

using std::size_t;
using std::uint64_t;

void decode_block(const Located& block, const Sink& out, Workspace& space) {
  try {
    decode_payload(static_cast<Method>(block.head.method), payload_of(block.record), out, space);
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
    const std::optional<Head> end = read_head(last, info);
    if (end && end->is_end() && is_intact(last)) return end->start;
  }
  const std::vector<Located> blocks = find_survivors(stream, info, limits).blocks;
  fail_block(blocks.size(), blocks.empty() ? 0 : blocks.back().head.stop(),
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

// Sets the length of `info`, and checks what recovery would allocate.
Survivors survivors_for(ByteSpan stream, Info& info, const Limits& limits) {
  Survivors found = find_survivors(stream, info, limits);
  info.samples = found.samples.value_or(found.blocks.empty() ? 0 : found.blocks.back().head.stop());
  uint64_t lost = *info.samples;
  for (const Located& block : found.blocks) lost -= block.head.samples;
  const size_t item = item_size(info.dtype);
  check_limit(1, *info.samples, 1, limits.samples, "samples");
  check_limit(info.channels(), lost, item, limits.gap_bytes, "gap_bytes");
  check_limit(info.channels(), *info.samples, item, limits.decoded_bytes, "decoded_bytes");
  return found;
}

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
  Workers workers(options.workers, options.codebook);
  workers.for_each(blocks.size(), [&](size_t b, Workspace& space) {
    const Head& head = blocks[b].head;
    blocks[b].verify();
    const uint64_t first = std::max(head.start, range.start);
    const Sink part = out.slice(first - range.start, std::min(head.stop(), range.stop) - first);
    if (part.samples == head.samples) return decode_block(blocks[b], part, space);
    const Sink whole = scratch_for(about, head, space);
    decode_block(blocks[b], whole, space);
    copy_samples(whole.slice(first - head.start, part.samples), part);
  });
}

Info recoverable(ByteSpan stream, const Limits& limits) {
  Info about = read_header(stream, limits);
  survivors_for(stream, about, limits);
  return about;
}

Recovery recover(ByteSpan stream, Rows rows, const DecodeOptions& options) {
  Info about = read_header(stream, options.limits);
  const Survivors found = survivors_for(stream, about, options.limits);
  if (rows.samples != about.samples) fail("recovery needs room for ", *about.samples, " samples");
  const Sink out = Sink::of(about, rows);
  std::vector<char> decoded(found.blocks.size());
  Workers workers(options.workers, options.codebook);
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

  Recovery result{{}, found.samples.has_value()};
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
  State(const DecodeOptions& options, bool skip)
      : limits(options.limits), skip_damage(skip), workers(options.workers, options.codebook) {}

  ByteSpan unread() const noexcept { return ByteSpan(buffer).subspan(at); }

  bool has_header() {
    if (info) return true;
    const std::optional<size_t> size = header_size(unread());
    if (!size || *size > unread().size()) return false;
    info = read_header(unread(), limits);
    at += *size;
    return true;
  }

  // The next record if all of it is here, checked.
  std::optional<Head> next_head() {
    if (skip_damage) return scanner.next(buffer, at, *info, start, closed, limits);
    if (unread().size() < kHeadSize) return std::nullopt;
    const std::optional<Head> head = read_head(unread(), *info);
    if (!head) fail_block(index, start, "has a damaged head");
    if (head->start != start) fail_block(index, start, "is missing");
    check_limit(info->channels(), head->samples, 1, limits.block_samples, "block_samples");
    if (unread().size() < head->record_size()) return std::nullopt;
    Located{index, *head, unread().first(head->record_size())}.verify();
    return head;
  }

  bool decode(const Head& head, Block& block) {
    check_limit(info->channels(), head.samples, 1, limits.block_samples, "block_samples");
    check_limit(1, head.stop(), 1, limits.samples, "samples");
    block.start = head.start;
    block.samples = head.samples;
    block.data.resize(info->channels() * head.samples * item_size(info->dtype));
    const Sink out = Sink::packed(info->dtype, info->channels(), head.samples, block.data.data());
    const Located located{index, head, unread().first(head.record_size())};
    try {
      workers.for_each(1, [&](size_t, Workspace& space) { decode_block(located, out, space); });
    } catch (const CorruptError&) {
      if (!skip_damage) throw;
      return false;
    }
    return true;
  }

  bool ended() const noexcept { return info && start == info->samples; }

  Limits limits;
  bool skip_damage, closed = false;
  Workers workers;
  Scanner scanner;
  std::optional<Info> info;
  Bytes buffer;
  size_t at = 0;
  uint64_t index = 0, start = 0;
};

Decoder::Decoder(const DecodeOptions& options, bool skip_damage)
    : state_(std::make_unique<State>(options, skip_damage)) {}
Decoder::Decoder(Decoder&&) noexcept = default;
Decoder& Decoder::operator=(Decoder&&) noexcept = default;
Decoder::~Decoder() = default;

void Decoder::feed(ByteSpan bytes) {
  State& s = *state_;
  s.buffer.erase(s.buffer.begin(), s.buffer.begin() + s.at);
  s.at = 0;
  s.closed = false;
  s.buffer.insert(s.buffer.end(), bytes.begin(), bytes.end());
}

bool Decoder::next(Block& block) {
  State& s = *state_;
  if (!s.has_header()) return false;
  while (!s.ended()) {
    check_interrupt();
    const std::optional<Head> head = s.next_head();
    if (!head) return false;
    const bool decoded = !head->is_end() && s.decode(*head, block);
    if (head->is_end()) s.info->samples = head->start;
    s.at += head->record_size();
    s.start = head->stop();
    ++s.index;
    if (decoded) return true;
  }
  if (s.skip_damage) s.at = s.buffer.size();
  if (!s.unread().empty()) fail<CorruptError>("stray bytes follow the last block");
  return false;
}

const Info* Decoder::info() const noexcept { return state_->info ? &*state_->info : nullptr; }

bool Decoder::ended() const noexcept { return state_->ended(); }

void Decoder::close() noexcept { state_->closed = true; }

uint64_t Decoder::known_samples() const noexcept {
  const State& s = *state_;
  return s.info && s.info->samples ? *s.info->samples : std::max(s.start, s.scanner.lost_until());
}

void Decoder::finish() const {
  if (!state_->info) fail<CorruptError>("the header is cut short");
  if (!ended() && !state_->skip_damage) {
    fail_block(state_->index, state_->start, "or the end record is cut short");
  }
}

}  // namespace myokern::codec
