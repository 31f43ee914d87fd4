#include "codec/container.hpp"

#include <algorithm>
#include <cmath>

#include "codec/samples.hpp"

namespace myokern::codec {
namespace {

using std::size_t;
using std::uint64_t;
using std::uint8_t;

constexpr uint8_t kMagic[] = {0x89, 'M', 'Y', 'O'}, kVersion = 1, kMarker[] = {0xB1, 0x0C};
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

bool has_checksum(ByteSpan bytes) noexcept {
  const size_t size = bytes.size() - 4;
  return checksum_matches(bytes.first(size), static_cast<std::uint32_t>(number_at(bytes, size, 4)));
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
  out.put(static_cast<std::uint32_t>(kVersion | body.size() << 8));
  out.bytes(body.data(), body.size());
  out.put(crc32c(header));
  return header;
}

std::optional<size_t> header_size(ByteSpan stream) {
  const ByteSpan magic = stream.first(std::min(stream.size(), sizeof kMagic));
  if (!std::equal(magic.begin(), magic.end(), kMagic)) {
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
  if (info.version != kVersion || dtype >= kDtypeCount || flags >= 2 * kHasUnits) {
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

uint8_t* put_record(uint8_t method, uint64_t start, size_t samples, ByteSpan payload,
                    uint8_t* out) noexcept {
  uint8_t* at = out;
  const auto put = [&](uint64_t value, size_t size) {
    std::memcpy(at, &value, size);
    at += size;
  };
  at = std::copy(std::begin(kMarker), std::end(kMarker), at);
  put(method, 1);
  put(start, 5);
  put(samples, 3);
  put(payload.size(), 4);
  put(crc32c({out, at}), 2);
  at = std::copy(payload.begin(), payload.end(), at);
  put(crc32c({out, at}), 4);
  return at;
}

void write_record(uint8_t method, uint64_t start, size_t samples, ByteSpan payload, Bytes& out) {
  if (start + samples > kMaxSamples)
    fail("a stream holds at most ", kMaxSamples, " samples a channel");
  const size_t begin = out.size();
  out.resize(begin + kRecordOverhead + payload.size());
  put_record(method, start, samples, payload, out.data() + begin);
}

std::optional<Head> read_head(ByteSpan bytes, const Info& info) noexcept {
  if (bytes.size() < kHeadSize || bytes[0] != kMarker[0] || bytes[1] != kMarker[1]) return {};
  const ByteSpan checked = bytes.first(kHeadSize - 2);
  const std::uint32_t unsent = crc32c(checked) & 0xFFFF0000;
  if (!checksum_matches(checked, unsent | static_cast<std::uint32_t>(number_at(bytes, 15, 2))))
    return {};
  const Head head{bytes[2], number_at(bytes, 3, 5), number_at(bytes, 8, 3),
                  number_at(bytes, 11, 4)};
  // No payload is longer than its samples, which bounds what a decoder must buffer.
  if (head.size > head.samples * info.channels() * item_size(info.dtype)) return {};
  if (head.is_end() != (head.samples == 0) || head.stop() > info.samples.value_or(kMaxSamples))
    return {};
  return head;
}

size_t find_marker(ByteSpan bytes, size_t from) noexcept {
  while (from + 1 < bytes.size() && (bytes[from] != kMarker[0] || bytes[from + 1] != kMarker[1]))
    ++from;
  return from;
}

bool is_intact(ByteSpan record) noexcept { return has_checksum(record); }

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
