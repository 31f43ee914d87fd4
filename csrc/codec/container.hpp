// The bytes of a .myo stream around its payloads: the header and the records.
#pragma once

#include <optional>
#include <string>

#include "codec/codec.hpp"

namespace myokern::codec {

inline constexpr std::size_t kHeadSize = 17, kRecordOverhead = kHeadSize + 4;
inline constexpr std::size_t kMaxBlockLength = (1 << 24) - 1, kMaxAnnotationSize = 1 << 26;
inline constexpr std::uint64_t kMaxSamples = (std::uint64_t{1} << 40) - 1;
/// Annotations' serial numbers, and packets' counters, start again at these.
inline constexpr std::uint64_t kSerials = 1 << 24, kCounters = 1 << 16;

/// The version that a stream needs.
int version_for(const Description& description, Method method) noexcept;

/// Throws Error for a description that a header cannot hold.
Bytes write_header(const Info& info);

/// Whether `bytes` start as a header does, as far as they go.
bool starts_header(ByteSpan bytes) noexcept;
/// The size of the header that starts `stream`; none if too little of it is there to tell.
std::optional<std::size_t> header_size(ByteSpan stream);
Info read_header(ByteSpan stream, const Limits& limits);

/// Whether an end record closes the stream.
inline bool has_end_record(const Info& header) noexcept {
  return !header.samples || header.version > 1;
}

/// What a record says of itself.
struct Head {
  enum class Type : std::uint8_t { block, packet, annotation, end };

  Type type;
  std::uint8_t kind;  ///< a block's method, or an annotation's kind
  std::uint64_t start;
  std::size_t samples, size;
  std::uint64_t serial = 0;  ///< of an annotation or the end: how many annotations came before
  std::size_t head_size = kHeadSize;

  /// In the short framing where the stream and the block allow it.
  static Head of_block(const Info& info, Method method, std::uint64_t start, std::size_t samples,
                       std::size_t size) noexcept;

  bool is_packet() const noexcept { return type == Type::packet; }
  bool is_annotation() const noexcept { return type == Type::annotation; }
  bool is_end() const noexcept { return type == Type::end; }
  bool has_samples() const noexcept { return samples > 0; }
  std::uint64_t stop() const noexcept { return start + samples; }
  std::size_t record_size() const noexcept { return head_size + size + (is_packet() ? 2 : 4); }
  ByteSpan payload(ByteSpan record) const noexcept { return record.subspan(head_size, size); }
};

/// Writes `head.record_size()` bytes, and returns their end.
std::uint8_t* put_record(const Info& info, const Head& head, ByteSpan payload,
                         std::uint8_t* out) noexcept;
void write_record(const Info& info, const Head& head, ByteSpan payload, Bytes& out);

/// Whether the stream's blocks may have the short framing.
bool has_packets(const Info& info) noexcept;
/// The sample nearest to `near` that a packet's counter cannot tell from `start`.
std::uint64_t unwrapped(std::uint64_t start, std::uint64_t near, const Info& info) noexcept;

/// How many bytes tell whether `bytes`, which are not empty, start with a head.
std::size_t head_size(ByteSpan bytes, const Info& info) noexcept;
/// The head that starts `bytes`, if it passes its check and suits the stream. A packet is taken to
/// start near the sample that is `expected`.
std::optional<Head> read_head(ByteSpan bytes, const Info& info, std::uint64_t expected) noexcept;

/// Where the next header or record may start, or the end if there is none.
std::size_t find_marker(ByteSpan bytes, std::size_t from, bool packets) noexcept;
/// Likewise for records in the long framing alone, which is much quicker.
std::size_t find_long_marker(ByteSpan bytes, std::size_t from) noexcept;

/// Whether a header, or a record in the long framing, passes its checksum.
bool has_checksum(ByteSpan whole) noexcept;
bool is_intact(ByteSpan record, const Head& head, const Info& info) noexcept;

/// Throws CorruptError for an annotation without which the samples would be misread.
void check_kind(const Head& head);

/// Throws LimitError unless `channels * samples * item` is within the limit that is named.
void check_limit(std::uint64_t channels, std::uint64_t samples, std::uint64_t item,
                 std::uint64_t limit, const char* name);

/// Throws CorruptError for block `index`, which starts at this sample.
[[noreturn]] void fail_block(std::uint64_t index, std::uint64_t start, std::string_view what);

}  // namespace myokern::codec
