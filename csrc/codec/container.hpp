// The bytes of a .myo stream around its payloads: the header and the records.
#pragma once

#include <optional>
#include <string>

#include "codec/codec.hpp"

namespace myokern::codec {

inline constexpr std::size_t kHeadSize = 17, kRecordOverhead = kHeadSize + 4;
inline constexpr std::size_t kMaxBlockLength = (1 << 24) - 1;
inline constexpr std::uint64_t kMaxSamples = (std::uint64_t{1} << 40) - 1;

/// The method byte of the record that ends a stream of unstated length.
inline constexpr std::uint8_t kEndRecord = 255;

/// Throws Error for a description that a header cannot hold.
Bytes write_header(const Info& info);

/// The size of the header that starts `stream`; none if too little of it is there to tell.
std::optional<std::size_t> header_size(ByteSpan stream);
Info read_header(ByteSpan stream, const Limits& limits);

struct Head {
  std::uint8_t method;
  std::uint64_t start;
  std::size_t samples, size;

  bool is_end() const noexcept { return method == kEndRecord; }
  std::uint64_t stop() const noexcept { return start + samples; }
  std::size_t record_size() const noexcept { return kRecordOverhead + size; }
};

/// Writes kRecordOverhead bytes more than the payload has, and returns their end.
std::uint8_t* put_record(std::uint8_t method, std::uint64_t start, std::size_t samples,
                         ByteSpan payload, std::uint8_t* out) noexcept;
void write_record(std::uint8_t method, std::uint64_t start, std::size_t samples, ByteSpan payload,
                  Bytes& out);

/// The head that starts `bytes`, if it passes its check and suits the stream.
std::optional<Head> read_head(ByteSpan bytes, const Info& info) noexcept;

/// Where the next record may start: its offset, or near the end if there is none.
std::size_t find_marker(ByteSpan bytes, std::size_t from) noexcept;

/// `record` is all of one.
bool is_intact(ByteSpan record) noexcept;
inline ByteSpan payload_of(ByteSpan record) noexcept {
  return record.subspan(kHeadSize, record.size() - kRecordOverhead);
}

/// Throws LimitError unless `channels * samples * item` is within the limit that is named.
void check_limit(std::uint64_t channels, std::uint64_t samples, std::uint64_t item,
                 std::uint64_t limit, const char* name);

/// Throws CorruptError for block `index`, which starts at this sample.
[[noreturn]] void fail_block(std::uint64_t index, std::uint64_t start, std::string_view what);

}  // namespace myokern::codec
