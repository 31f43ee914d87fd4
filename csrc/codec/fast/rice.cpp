#include "codec/fast/rice.hpp"

#include <numeric>

namespace myokern::codec {
namespace {

using std::size_t;
using std::uint32_t;
using std::uint64_t;
using std::uint8_t;

constexpr size_t kRowBytes = kRiceLanes * sizeof(uint32_t);
// The writer's k keeps a group's high parts to 64 zeros. With their ones and the width: 149 bits.
constexpr size_t kUnaryBytesPerGroup = 19;

}  // namespace

void RiceWriter::reset(size_t values) {
  uint32_t* const words = at_least(words_, values * kRiceBits / 32 + kRiceSlackRows * kRiceLanes);
  std::fill_n(words, kRiceLanes, 0);
  state_ = {{at_least(unary_, values / kRiceGroup * kUnaryBytesPerGroup + 16), 0, 0}, words, 0, 0};
}

void RiceWriter::write(std::span<const uint32_t> values, PayloadWriter& fields) {
  rice_kernels().write(state_, values.data(), values.size() / kRiceGroup);
  const std::span<const uint32_t> rest = values.last(values.size() % kRiceGroup);
  if (rest.empty()) return;
  const uint32_t order =
      bit_length(std::accumulate(rest.begin(), rest.end(), uint64_t{0}) / rest.size());
  fields.code(order, 2);
  for (const uint32_t value : rest) fields.code(value, order);
}

Bytes RiceWriter::finish(PayloadWriter& fields) {
  put_bits(state_.unary, 0, (8 - state_.unary.count) % 8);
  const size_t unary = state_.unary.at - unary_.data();
  const size_t words = state_.words - words_.data(), last = ceil_div(state_.filled, 8);
  Bytes payload = fields.finish();
  payload.reserve(payload.size() + 10 + unary + sizeof(uint32_t) * words + kRowBytes);
  ByteWriter out(payload);
  out.varint(unary);
  out.bytes(unary_.data(), unary);
  out.bytes(words_.data(), sizeof(uint32_t) * words);
  for (size_t lane = 0; lane < kRiceLanes; ++lane) out.bytes(state_.words + lane, last);
  return payload;
}

void RiceReader::open(ByteSpan payload, PayloadReader& fields) {
  ByteReader in(payload, "its payload");
  in.bytes(in.varint());
  fields.open(payload.first(in.position()));
  const ByteSpan unary = in.bytes(in.varint());
  require(in.remaining() % kRiceLanes == 0 && (unary.empty() || unary.back() != 0), "length");

  uint8_t* const codes = at_least(unary_, unary.size() + kUnaryRun);
  std::fill_n(std::copy(unary.begin(), unary.end(), codes), kUnaryRun, 0);
  state_.unary = codes;
  state_.unary_end = codes + unary.size();
  state_.places[0] = 127;  // as if a one came just before the stream
  state_.next = state_.end = 1;
  state_.width = 0;

  const size_t rows = in.remaining() / kRowBytes, last = in.remaining() % kRowBytes / kRiceLanes;
  uint32_t* const words = at_least(words_, (rows + kRiceSlackRows) * kRiceLanes);
  state_.words = words;
  state_.bit = 0;
  state_.bit_end = in.remaining() / kRiceLanes * 8;
  std::memcpy(words, in.bytes(rows * kRowBytes).data(), rows * kRowBytes);
  std::fill_n(words + rows * kRiceLanes, kRiceSlackRows * kRiceLanes, 0);
  for (size_t lane = 0; lane < kRiceLanes; ++lane) {
    std::memcpy(words + rows * kRiceLanes + lane, in.bytes(last).data(), last);
  }
}

void RiceReader::read(std::span<uint32_t> values, PayloadReader& fields) {
  require(rice_kernels().read(state_, values.data(), values.size() / kRiceGroup), "Rice code");
  const std::span<uint32_t> rest = values.last(values.size() % kRiceGroup);
  if (rest.empty()) return;
  const uint64_t order = fields.code(2);
  require(order <= kRiceBits, "Rice code");
  for (uint32_t& value : rest) value = uint32_t(fields.code(uint32_t(order)));
}

void RiceReader::finish(const PayloadReader& fields) const {
  fields.finish();
  require(state_.unary >= state_.unary_end && state_.next == state_.end &&
              round_up(state_.bit, 8) == state_.bit_end,
          "length");
}

}  // namespace myokern::codec
