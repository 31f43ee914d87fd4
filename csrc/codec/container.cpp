#include "codec/container.hpp"

#include <algorithm>
#include <cmath>

#include "codec/packet/packet.hpp"
#include "tiny/mk_packet.h"

namespace myokern::codec {
namespace {

using std::size_t;
using std::uint64_t;
using std::uint8_t;

constexpr uint8_t kMagic[] = {0x89, 'M', 'Y', 'O'}, kLatestVersion = 2;
// A record starts with the first and one of the next two; a packet with the last, and 4 bits more.
constexpr uint8_t kMarker = 0xB1, kOfBlock = 0x0C, kOfAnnotation = 0x0D, kOfPacket = 0xD0;
constexpr uint8_t kEndKind = 255, kFirstCriticalKind = 128;
constexpr size_t kPrefixSize = 8, kMaxBodySize = (1 << 24) - 1, kMaxAxes = 31;
constexpr uint64_t kMaxChannels = 1 << 24;
constexpr uint8_t kHasLength = 1, kHasRate = 2, kHasNames = 4, kHasUnits = 8;
// In the byte after the units, which the first release skips.
constexpr uint8_t kTimeFirst = 1;

uint64_t number_at(ByteSpan bytes, size_t at, size_t size) noexcept {
  uint64_t value = 0;
  std::memcpy(&value, bytes.data() + at, size);
  return value;
}

mk_packet_layout layout_of(const Info& info) noexcept {
  return {static_cast<std::uint32_t>(info.channels()),
          static_cast<std::uint32_t>(info.block_length), static_cast<mk_packet_dtype>(info.dtype),
          0};
}

// 0 if the stream has no packets.
size_t packet_head_size(const Info& info) noexcept {
  if (info.method != Method::packet || info.version < 2 || !packet::takes(info.dtype)) return 0;
  const mk_packet_layout layout = layout_of(info);
  return mk_packet_head_size(&layout);
}

bool is_packet_tag(uint8_t byte) noexcept { return (byte & 0xF0) == kOfPacket; }

size_t stored_size(const Info& info, size_t samples) noexcept {
  return samples * info.channels() * item_size(info.dtype);
}

std::optional<Head> read_packet_head(ByteSpan bytes, const Info& info, uint64_t expected) noexcept {
  const size_t head = packet_head_size(info), stored = stored_size(info, info.block_length);
  const size_t size = (bytes[0] & 15) | number_at(bytes, 1, head - 3) << 4;
  // Every sample takes a bit at least.
  if (size > stored || 8 * size < info.block_length * info.channels()) return {};
  const uint64_t start = number_at(bytes, head - 2, 2) * info.block_length;
  const Method method = size == stored ? Method::stored : Method::packet;
  return Head::of_block(info, method, unwrapped(start, expected, info), info.block_length, size);
}

std::optional<Head> read_long_head(ByteSpan bytes, const Info& info) noexcept {
  if (bytes[0] != kMarker || (bytes[1] != kOfBlock && bytes[1] != kOfAnnotation)) return {};
  const ByteSpan checked = bytes.first(kHeadSize - 2);
  const std::uint32_t unsent = crc32c(checked) & 0xFFFF0000;
  if (!checksum_matches(checked, unsent | static_cast<std::uint32_t>(number_at(bytes, 15, 2))))
    return {};
  const bool block = bytes[1] == kOfBlock;
  const uint64_t count = number_at(bytes, 8, 3);
  Head head{block ? Head::Type::block : Head::Type::annotation,
            bytes[2],
            number_at(bytes, 3, 5),
            block ? count : 0,
            number_at(bytes, 11, 4),
            block ? 0 : count};
  if (head.kind == kEndKind) head.type = Head::Type::end;
  // No payload is longer than its samples, which bounds what a decoder must buffer.
  if (head.size > (head.is_annotation() ? kMaxAnnotationSize : stored_size(info, head.samples)))
    return {};
  if (head.has_samples() != (head.type == Head::Type::block)) return {};
  return head;
}

// Zero-length axes aside, so that an empty array cannot hide a huge one.
bool within_channels(const std::vector<size_t>& axes, uint64_t limit) noexcept {
  uint64_t product = 1;
  for (const size_t axis : axes) {
    if (__builtin_mul_overflow(product, std::max<uint64_t>(axis, 1), &product)) return false;
  }
  return product <= limit;
}

}  // namespace

size_t Description::channels() const noexcept {
  size_t product = 1;
  for (const size_t axis : axes) product *= axis;
  return product;
}

int version_for(const Description& description, Method method) noexcept {
  return description.annotated || method == Method::packet ? 2 : 1;
}

Bytes write_header(const Info& info) {
  if (static_cast<size_t>(info.dtype) >= kDtypeCount) fail("unknown dtype ", int(info.dtype));
  if (info.axes.size() > kMaxAxes || !within_channels(info.axes, kMaxChannels)) {
    fail("a stream holds at most ", kMaxChannels, " channels: time must be the last axis");
  }
  if (info.samples > kMaxSamples)
    fail("a stream holds at most ", kMaxSamples, " samples a channel");
  if (!(info.fs >= 0) || std::isinf(info.fs)) fail("fs must be positive and finite, not ", info.fs);
  const auto check_count = [&](const std::vector<std::string>& texts, const char* what) {
    if (texts.empty() || texts.size() == info.channels()) return;
    fail("got ", texts.size(), what, " for ", info.channels(), " channels: give one a channel");
  };
  check_count(info.names, " channel names");
  check_count(info.units, " units");

  Bytes body;
  ByteWriter fields(body);
  fields.put(static_cast<uint8_t>(info.dtype));
  fields.put(static_cast<uint8_t>(info.method));
  fields.put<uint8_t>((info.samples ? kHasLength : 0) | (info.fs > 0 ? kHasRate : 0) |
                      (info.names.empty() ? 0 : kHasNames) | (info.units.empty() ? 0 : kHasUnits));
  fields.varint(info.block_length);
  fields.varint(info.axes.size());
  for (const size_t axis : info.axes) fields.varint(axis);
  if (info.samples) fields.varint(*info.samples);
  if (info.fs > 0) fields.put(info.fs);
  for (const std::string& name : info.names) fields.text(name);
  for (const std::string& unit : info.units) fields.text(unit);
  if (info.time_first) fields.put(kTimeFirst);
  if (body.size() > kMaxBodySize) fail("the channel names and units take over 16 MB: shorten them");

  Bytes header(std::begin(kMagic), std::end(kMagic));
  ByteWriter out(header);
  out.put(static_cast<std::uint32_t>(info.version | body.size() << 8));
  out.bytes(body.data(), body.size());
  out.put(crc32c(header));
  return header;
}

bool starts_header(ByteSpan bytes) noexcept {
  const ByteSpan magic = bytes.first(std::min(bytes.size(), sizeof kMagic));
  return std::equal(magic.begin(), magic.end(), kMagic);
}

std::optional<size_t> header_size(ByteSpan stream) {
  if (!starts_header(stream)) {
    fail<CorruptError>("this is not a .myo stream, or its header is damaged");
  }
  if (stream.size() < kPrefixSize) return std::nullopt;
  return kPrefixSize + number_at(stream, 5, 3) + 4;
}

Info read_header(ByteSpan stream, const Limits& limits) {
  const size_t size = header_size(stream).value_or(SIZE_MAX);
  if (size > stream.size()) fail<CorruptError>("the header is cut short or damaged");
  if (!has_checksum(stream.first(size))) fail<CorruptError>("the header fails its checksum");
  Info info;
  info.version = stream[4];
  ByteReader in(stream.subspan(kPrefixSize, size - kPrefixSize - 4), "the header");
  const auto dtype = in.get<uint8_t>(), method = in.get<uint8_t>(), flags = in.get<uint8_t>();
  if (info.version < 1 || info.version > kLatestVersion || dtype >= kDtypeCount ||
      flags >= 2 * kHasUnits) {
    fail<CorruptError>("the header is from a later release (format version ", info.version,
                       "): upgrade myokern");
  }
  const auto require = [](bool sound) {
    if (!sound) fail<CorruptError>("the header is invalid");
  };
  info.dtype = static_cast<Dtype>(dtype);
  info.method = static_cast<Method>(method);
  info.block_length = in.varint();
  const uint64_t axes = in.varint();
  require(info.block_length >= 1 && info.block_length <= kMaxBlockLength && axes <= kMaxAxes);
  for (uint64_t i = 0; i < axes; ++i) info.axes.push_back(in.varint());
  require(within_channels(info.axes, kMaxChannels));
  check_limit(info.channels(), 1, 1, limits.channels, "channels");
  if (flags & kHasLength) {
    info.samples = in.varint();
    require(info.samples <= kMaxSamples);
    check_limit(1, *info.samples, 1, limits.samples, "samples");
  }
  if (flags & kHasRate) {
    info.fs = in.get<double>();
    require(info.fs > 0 && std::isfinite(info.fs));
  }
  for (size_t c = 0; flags & kHasNames && c < info.channels(); ++c)
    info.names.emplace_back(in.text());
  for (size_t c = 0; flags & kHasUnits && c < info.channels(); ++c)
    info.units.emplace_back(in.text());
  info.time_first = in.remaining() > 0 && in.get<uint8_t>() & kTimeFirst && axes == 1;
  return info;
}

Head Head::of_block(const Info& info, Method method, uint64_t start, size_t samples,
                    size_t size) noexcept {
  const bool stored = size == stored_size(info, samples);
  const bool fits = method == (stored ? Method::stored : Method::packet) &&
                    samples == info.block_length && start % samples == 0;
  const size_t head = fits ? packet_head_size(info) : 0;
  return {head ? Type::packet : Type::block,
          static_cast<uint8_t>(method),
          start,
          samples,
          size,
          0,
          head ? head : kHeadSize};
}

uint8_t* put_record(const Info& info, const Head& head, ByteSpan payload, uint8_t* out) noexcept {
  std::copy(payload.begin(), payload.end(), out + head.head_size);
  if (head.is_packet()) {
    const mk_packet_layout layout = layout_of(info);
    const auto counter = static_cast<std::uint16_t>(head.start / head.samples);
    return out + mk_packet_frame(&layout, counter, head.size, out);
  }
  uint8_t* at = out;
  const auto put = [&](uint64_t value, size_t size) {
    std::memcpy(at, &value, size);
    at += size;
  };
  put(kMarker, 1);
  put(head.is_annotation() || head.serial ? kOfAnnotation : kOfBlock, 1);
  put(head.is_end() ? kEndKind : head.kind, 1);
  put(head.start, 5);
  put(head.has_samples() ? head.samples : head.serial, 3);
  put(head.size, 4);
  put(crc32c({out, at}), 2);
  at += head.size;
  put(crc32c({out, at}), 4);
  return at;
}

void write_record(const Info& info, const Head& head, ByteSpan payload, Bytes& out) {
  if (head.stop() > kMaxSamples) fail("a stream holds at most ", kMaxSamples, " samples a channel");
  const size_t begin = out.size();
  out.resize(begin + head.record_size());
  put_record(info, head, payload, out.data() + begin);
}

bool has_packets(const Info& info) noexcept { return packet_head_size(info) > 0; }

uint64_t unwrapped(uint64_t start, uint64_t near, const Info& info) noexcept {
  const uint64_t period = kCounters * info.block_length, first = start % period;
  return near + period / 2 < first ? first : first + (near + period / 2 - first) / period * period;
}

size_t head_size(ByteSpan bytes, const Info& info) noexcept {
  return is_packet_tag(bytes[0]) && has_packets(info) ? packet_head_size(info) : kHeadSize;
}

std::optional<Head> read_head(ByteSpan bytes, const Info& info, uint64_t expected) noexcept {
  if (bytes.empty()) return {};
  const size_t size = head_size(bytes, info);
  if (bytes.size() < size) return {};
  const std::optional<Head> head =
      size == kHeadSize ? read_long_head(bytes, info) : read_packet_head(bytes, info, expected);
  return head && head->stop() <= info.samples.value_or(kMaxSamples) ? head : std::nullopt;
}

size_t find_marker(ByteSpan bytes, size_t from, bool packets) noexcept {
  for (; from < bytes.size(); ++from) {
    const uint8_t byte = bytes[from];
    if (packets && is_packet_tag(byte)) break;
    if (byte != kMarker && byte != kMagic[0]) continue;
    if (from + 1 == bytes.size()) break;
    const uint8_t next = bytes[from + 1];
    if (byte == kMarker ? next == kOfBlock || next == kOfAnnotation : next == kMagic[1]) break;
  }
  return from;
}

size_t find_long_marker(ByteSpan bytes, size_t from) noexcept {
  for (; from < bytes.size(); ++from) {
    const void* const found = std::memchr(&bytes[from], kMarker, bytes.size() - from);
    if (!found) return bytes.size();
    from = static_cast<size_t>(static_cast<const uint8_t*>(found) - bytes.data());
    if (from + 1 == bytes.size() || (bytes[from + 1] | 1) == kOfAnnotation) break;
  }
  return from;
}

bool has_checksum(ByteSpan whole) noexcept {
  const size_t size = whole.size() - 4;
  return checksum_matches(whole.first(size), static_cast<std::uint32_t>(number_at(whole, size, 4)));
}

bool is_intact(ByteSpan record, const Head& head, const Info& info) noexcept {
  if (!head.is_packet()) return has_checksum(record);
  const mk_packet_layout layout = layout_of(info);
  const size_t size = record.size() - 2;
  // The CRC of no bytes is 0. Asking so lets fuzz builds pass this check as they do the others.
  const auto difference =
      mk_packet_check(&layout, record.data(), size) ^ number_at(record, size, 2);
  return checksum_matches({}, static_cast<std::uint32_t>(difference));
}

void check_kind(const Head& head) {
  if (!head.is_annotation() || head.kind < kFirstCriticalKind) return;
  fail<CorruptError>("the record at sample ", head.start, " is of a kind, ", int(head.kind),
                     ", from a later release: upgrade myokern");
}

void check_limit(uint64_t channels, uint64_t samples, uint64_t item, uint64_t limit,
                 const char* name) {
  uint64_t wanted;
  if (!__builtin_mul_overflow(channels * item, samples, &wanted) && wanted <= limit) return;
  fail<LimitError>("the stream needs ", name, " = ", double(channels * item) * double(samples),
                   ", above the limit of ", limit, ": if you trust it, raise Limits(", name,
                   "=...)");
}

void fail_block(uint64_t index, uint64_t start, std::string_view what) {
  fail<CorruptError>("block ", index, " (from sample ", start, ") ", what,
                     "; recover() reads the intact blocks");
}

}  // namespace myokern::codec
