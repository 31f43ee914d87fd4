#include "codec/index.hpp"

#include <algorithm>

#include "base/buffer.hpp"
#include "base/parallel.hpp"
#include "codec/packet/packet.hpp"

namespace myokern::codec {
namespace {

using std::size_t;
using std::uint64_t;

// A header's magic and a version, which chance is unlikely to give.
bool is_magic(ByteSpan bytes) noexcept {
  return starts_header(bytes) && (bytes[4] == 1 || bytes[4] == 2);
}

// A packet's short check passes by chance too often to move the stream's position alone.
bool is_plausible(ByteSpan record, const Head& head, const Info& info, uint64_t expected) {
  if (!head.is_packet() || head.start == expected || Method(head.kind) == Method::stored)
    return true;
  return packet::is_sound(head.payload(record), info.channels(), head.samples);
}

}  // namespace

void Located::verify(const Info& info) const {
  if (is_intact(record, head, info)) return;
  fail_block(index, head.start,
             head.is_annotation() ? "follows labels, events or metadata that fail their checksum"
                                  : "fails its checksum");
}

std::optional<Head> expect_head(ByteSpan bytes, const Info& info, uint64_t index, uint64_t start,
                                uint64_t serial) {
  if (bytes.empty() || bytes.size() < head_size(bytes, info)) return std::nullopt;
  const std::optional<Head> head = read_head(bytes, info, start);
  if (!head) {
    fail_block(index, start,
               starts_header(bytes) ? "gives way to a header, as when a writer starts again"
                                    : "has a damaged head");
  }
  if (head->start != start) fail_block(index, start, "is missing");
  if (!head->has_samples() && head->serial != serial % kSerials) {
    fail_block(index, start, "follows labels, events or metadata that are missing");
  }
  check_kind(*head);
  return head;
}

// Whether something else starts within the bytes that a record claims, which was then cut short.
bool Scanner::is_overtaken(ByteSpan rest, const std::optional<Head>& head, const Info* info) {
  if (head) {
    // Packets are soon complete, and stored bytes may well be a stream themselves.
    const bool bytes = Method(head->kind) == Method::stored && item_size(info->dtype) == 1;
    if (head->is_packet() || (head->has_samples() && bytes)) return false;
  } else if (info && has_packets(*info)) {
    // Nothing would overtake a header whose size is damaged, and a link's are short.
    if (*header_size(rest) > 4096 + 2 * write_header(*info).size()) return true;
  }
  for (searched_ = std::max<size_t>(searched_, 1);; ++searched_) {
    // Every sound block that comes in pieces is searched too, and a record soon follows a header.
    searched_ = head ? find_long_marker(rest, searched_) : find_marker(rest, searched_, false);
    const ByteSpan later = rest.subspan(searched_);
    if (later.size() < kHeadSize) return false;
    if (is_magic(later)) return true;
    const std::optional<Head> other = info ? read_head(later, *info, 0) : std::nullopt;
    if (other && (!head || other->start < head->stop() + kMaxBlockLength)) return true;
  }
}

std::optional<Scanner::Found> Scanner::next(ByteSpan bytes, size_t& at, const Info* info,
                                            uint64_t expected, bool all, const Limits& limits) {
  const bool packets = info && has_packets(*info);
  for (uint64_t tries = 1;; ++tries) {
    if (tries % 1024 == 0) check_interrupt();
    const size_t from = at;
    at = find_marker(bytes, at, packets);
    passed_ += at - from;
    const ByteSpan rest = bytes.subspan(at);
    if (rest.empty()) return std::nullopt;

    std::optional<Head> head;
    size_t size = 0;  // if nothing starts here
    if (starts_header(rest)) {
      size = header_size(rest).value_or(0);
      if (!size && !all) return std::nullopt;
    } else if (info) {
      if (rest.size() < head_size(rest, *info) && !all) return std::nullopt;
      if ((head = read_head(rest, *info, expected))) size = head->record_size();
    }

    size_t skip = 1;
    if (size > rest.size()) {
      const bool allowed = !head || head->samples * info->channels() <= limits.block_samples;
      if (!all && allowed && !is_overtaken(rest, head, info)) return std::nullopt;
    } else if (size) {
      const ByteSpan whole = rest.first(size);
      if (head ? is_intact(whole, *head, *info) && is_plausible(whole, *head, *info, expected)
               : has_checksum(whole)) {
        searched_ = 0;
        return Found{head, whole};
      }
      // False packets are common among damaged bytes, so their word is taken later.
      if ((wasted_ += size) > (packets ? 1024 : 8) * passed_ + (1 << 24)) skip = size;
    }
    if (head && head->has_samples() && head->start == std::max(expected, lost_until_)) {
      lost_until_ = head->stop();
    }
    searched_ = 0;
    at += skip;
    passed_ += skip;
  }
}

void for_each_record(ByteSpan stream, const Info& info,
                     const std::function<void(const Located&)>& visit) {
  const bool ends = has_end_record(read_header(stream, kNoLimits));
  size_t at = *header_size(stream);
  uint64_t index = 0, start = 0, serial = 0;
  while (start < info.samples || ends) {
    if ((index + serial) % 4096 == 4095) check_interrupt();
    const std::optional<Head> head = expect_head(stream.subspan(at), info, index, start, serial);
    if (!head || head->record_size() > stream.size() - at) fail_block(index, start, "is cut short");
    const Located found{index, *head, stream.subspan(at, head->record_size())};
    at += head->record_size();
    if (head->is_end()) {
      if (start != info.samples) fail_block(index, start, "is missing");
      found.verify(info);
      break;
    }
    visit(found);
    start = head->stop();
    ++(head->is_annotation() ? serial : index);
  }
  // The first releases also took an end record where none was needed.
  const std::optional<Head> spare = read_head(stream.subspan(at), info, start);
  if (!ends && spare && spare->is_end()) at = std::min(at + kRecordOverhead, stream.size());
  if (at != stream.size()) {
    fail<CorruptError>(stream.size() - at, " stray bytes follow the last block: streams are ",
                       "joined by concatenate(), and recover() reads what follows one");
  }
}

std::vector<Located> locate(ByteSpan stream, const Info& info, Range range, const Limits& limits) {
  std::vector<Located> blocks;
  const auto add = [&](const Located& block) {
    check_limit(info.channels(), block.head.samples, 1, limits.block_samples, "block_samples");
    blocks.push_back(block);
  };
  if (range.start == 0 && range.stop == info.samples) {
    for_each_record(stream, info, [&](const Located& found) {
      found.head.is_annotation() ? found.verify(info) : add(found);
    });
    return blocks;
  }
  if (range.start == range.stop) return blocks;

  Scanner scanner;
  size_t at = *header_size(stream), previous = at;
  uint64_t index = 0, start = 0;
  for (uint64_t hops = 1; start < range.stop; ++hops) {
    if (hops % 4096 == 0) check_interrupt();
    std::optional<Head> head = read_head(stream.subspan(at), info, start);
    const bool cut = stream.size() - at < (head ? head->record_size() : kHeadSize);
    if (cut || !head || head->start != start || head->is_end()) {
      const char* what = cut ? "is cut short" : head ? "is missing" : "has a damaged head";
      // Damage that ends before the range does not matter.
      if (start > range.start) fail_block(index, start, what);
      for (at = previous;; at += head->record_size()) {
        const auto found = scanner.next(stream, at, &info, start, true, limits);
        head = found ? found->head : std::nullopt;
        if (!head || head->start > range.start || head->is_end()) fail_block(index, start, what);
        if (head->start >= start) break;
      }
      index += ceil_div(head->start - start, info.block_length);
    }
    check_kind(*head);
    if (head->has_samples() && head->stop() > range.start) {
      add({index, *head, stream.subspan(at, head->record_size())});
    }
    previous = at + head->head_size;
    at += head->record_size();
    start = head->stop();
    index += head->has_samples();
  }
  return blocks;
}

}  // namespace myokern::codec
