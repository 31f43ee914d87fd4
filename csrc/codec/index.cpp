#include "codec/index.hpp"

#include <algorithm>

#include "base/buffer.hpp"
#include "base/parallel.hpp"

namespace myokern::codec {

using std::size_t;
using std::uint64_t;

void Located::verify() const {
  if (!is_intact(record)) fail_block(index, head.start, "fails its checksum");
}

std::optional<Head> Scanner::next(ByteSpan bytes, size_t& at, const Info& info, uint64_t start,
                                  bool all, const Limits& limits) {
  while (true) {
    const size_t from = at;
    at = find_marker(bytes, at);
    passed_ += at - from;
    if (at + kHeadSize > bytes.size()) return std::nullopt;
    if (passed_ % 1024 == 0) check_interrupt();
    size_t skip = 1;
    const std::optional<Head> head = read_head(bytes.subspan(at), info);
    if (head && head->start >= start) {
      if (head->record_size() > bytes.size() - at) {
        if (!all && head->samples * info.channels() <= limits.block_samples) return std::nullopt;
      } else if (is_intact(bytes.subspan(at, head->record_size()))) {
        return head;
      } else if ((wasted_ += head->size) > 8 * passed_ + (1 << 24)) {
        skip = head->record_size();
      }
      if (head->start == std::max(start, lost_until_)) lost_until_ = head->stop();
    }
    at += skip;
    passed_ += skip;
  }
}

std::vector<Located> locate(ByteSpan stream, const Info& info, Range range, const Limits& limits) {
  std::vector<Located> blocks;
  Scanner scanner;
  size_t at = *header_size(stream), previous = at;
  uint64_t index = 0, start = 0;
  const bool whole = range.stop == info.samples && range.start == 0;
  if (range.start == range.stop && !whole) return blocks;
  while (start < range.stop) {
    if (index % 4096 == 4095) check_interrupt();
    std::optional<Head> head = read_head(stream.subspan(at), info);
    const bool cut = stream.size() - at < (head ? head->record_size() : kHeadSize);
    if (cut || !head || head->start != start || head->is_end()) {
      const char* what = cut ? "is cut short" : head ? "is missing" : "has a damaged head";
      // Damage that ends before the range does not matter.
      at = previous;
      head =
          start < range.start ? scanner.next(stream, at, info, start, true, limits) : std::nullopt;
      if (!head || head->start > range.start || head->is_end()) fail_block(index, start, what);
      index += ceil_div(head->start - start, info.block_length);
    }
    if (head->stop() > range.start) {
      check_limit(info.channels(), head->samples, 1, limits.block_samples, "block_samples");
      blocks.push_back({index, *head, stream.subspan(at, head->record_size())});
    }
    previous = at + kHeadSize;
    at += head->record_size();
    start = head->stop();
    ++index;
  }
  if (whole && at != stream.size()) {
    const std::optional<Head> end = read_head(stream.subspan(at), info);
    if (!end || !end->is_end() || at + kRecordOverhead != stream.size()) {
      fail<CorruptError>(stream.size() - at,
                         " stray bytes follow the last block: streams are joined ",
                         "by concatenate(), and recover() ignores what follows one");
    }
  }
  return blocks;
}

Survivors find_survivors(ByteSpan stream, const Info& info, const Limits& limits) {
  Survivors found{{}, info.samples};
  Scanner scanner;
  size_t at = *header_size(stream);
  uint64_t start = 0;
  while (const std::optional<Head> head = scanner.next(stream, at, info, start, true, limits)) {
    check_interrupt();
    if (head->is_end()) {
      if (!found.samples) found.samples = head->start;
      break;
    }
    check_limit(info.channels(), head->samples, 1, limits.block_samples, "block_samples");
    found.blocks.push_back({found.blocks.size(), *head, stream.subspan(at, head->record_size())});
    at += head->record_size();
    start = head->stop();
  }
  return found;
}

}  // namespace myokern::codec
