#include "codec/entropy/payload.hpp"

#include <bit>
#include <cmath>

#include "base/error.hpp"

namespace myokern::codec {
namespace {

using std::uint32_t;
using std::uint64_t;

constexpr std::size_t kPadding = kBatch * kMaxRawBytes + 16;

// Makes room for `more` values after `at`, and one beyond, keeping what lies before.
template <class T>
void grow(Buffer<T>& buffer, T*& at, std::size_t more) {
  const std::size_t used = at - buffer.data();
  if (used + more < buffer.size()) return;
  Buffer<T> larger(2 * used + more + 1);
  std::copy_n(buffer.data(), used, larger.data());
  buffer = std::move(larger);
  at = buffer.data() + used;
}

}  // namespace

void require(bool sound, const char* what) {
  if (!sound) fail<CorruptError>("its payload has an invalid ", what);
}

double shortened(double value, int bits) noexcept {
  return std::bit_cast<double>(std::bit_cast<uint64_t>(value) >> (53 - bits) << (53 - bits));
}

void PayloadWriter::reserve(std::size_t raw_bytes) { grow(raw_, state_.raw.at, raw_bytes + 8); }

void PayloadWriter::bits(uint64_t value, uint32_t count) {
  reserve(8);
  if (count > 32) put_bits(state_.raw, value, 32), value >>= 32, count -= 32;
  put_bits(state_.raw, value, count);
}

void PayloadWriter::code(uint64_t value, uint32_t order) {
  const uint32_t length = bit_length(value >> order), rest = order + (length ? length - 1 : 0);
  if (length + rest < 64) return bits((value << 1 | 1) << length, length + 1 + rest);
  bits(0, length);
  bits(1, 1);
  bits(value, rest);
}

void PayloadWriter::code(uint64_t value, Adaptive& list) {
  code(value, list.order());
  list.update(value);
}

void PayloadWriter::wide(std::int64_t value) {
  const uint32_t length = bit_length(rank_of(value));
  code(length, 3);
  if (length) bits(rank_of(value), length - 1);
}

void PayloadWriter::real(double value) {
  int exponent;
  const auto mantissa = static_cast<std::int64_t>(std::ldexp(std::frexp(value, &exponent), 53));
  if (mantissa == 0) return wide(0);
  const int zeros = std::countr_zero(static_cast<uint64_t>(mantissa));
  wide(mantissa >> zeros);
  code(rank_of(exponent - 53 + zeros), 1);
}

void PayloadWriter::append(const PayloadWriter& other) {
  const std::size_t whole = other.state_.raw.at - other.raw_.data();
  reserve(whole);
  BitCursor out = state_.raw;
  std::size_t i = 0;
  for (; i + 8 <= whole; i += 7) put_bits(out, peek_bits(other.raw_.data(), 8 * i), 56);
  for (; i < whole; ++i) put_bits(out, other.raw_[i], 8);
  state_.raw = out;
  bits(other.state_.raw.pending, other.state_.raw.count);
}

WriteState& PayloadWriter::state(std::size_t symbols) {
  reserve(symbols * kMaxRawBytes);
  expect(symbols);
  return state_;
}

BitCursor& PayloadWriter::raw(std::size_t bytes) {
  reserve(bytes);
  return state_.raw;
}

void PayloadWriter::expect(std::size_t symbols) { grow(tokens_, state_.tokens, symbols); }

PayloadWriter::Mark PayloadWriter::mark() const noexcept {
  return {std::size_t(state_.raw.at - raw_.data()), std::size_t(state_.tokens - tokens_.data()),
          state_.raw};
}

void PayloadWriter::rewind(const Mark& mark) noexcept {
  state_ = {{raw_.data() + mark.bytes, mark.raw.pending, mark.raw.count},
            tokens_.data() + mark.tokens};
}

Bytes PayloadWriter::finish(std::size_t state_count) {
  bits(0, (8 - state_.raw.count) % 8);
  const std::size_t raw_size = state_.raw.at - raw_.data();
  const std::size_t count = state_.tokens - tokens_.data();

  const auto* const end = reinterpret_cast<std::uint8_t*>(state_.tokens);
  uint32_t states[kMaxStates];
  const std::uint8_t* const words =
      entropy_kernels().pack(tokens_.data(), count, states, state_count);

  Bytes payload;
  payload.reserve(raw_size + (end - words) + 16 + 4 * state_count);
  ByteWriter out(payload);
  out.varint(raw_size);
  out.bytes(raw_.data(), raw_size);
  if (count) {
    out.bytes(states, 4 * state_count);
    out.bytes(words, end - words);
  }
  clear();
  return payload;
}

void PayloadReader::open(ByteSpan payload) {
  ByteReader in(payload, "its payload");
  const uint64_t raw_size = in.varint();
  state_.bit = 8 * in.position();
  in.bytes(raw_size);
  state_.bit_end = 8 * in.position();
  const bool symbols = in.remaining() > 0;
  for (uint32_t& x : state_.states) x = symbols ? in.get<uint32_t>() : kLeastState;
  state_.word = in.position();
  state_.word_end = payload.size();
  std::uint8_t* const copy = at_least(copy_, payload.size() + kPadding);
  std::fill_n(std::copy(payload.begin(), payload.end(), copy), kPadding, 0);
  state_.data = copy;
}

void PayloadReader::take_states(std::span<uint32_t> states) {
  std::copy_n(state_.states, kStates, states.begin());
  std::fill_n(state_.states, kStates, kLeastState);
  const std::span<uint32_t> further = states.subspan(kStates);
  if (state_.word == state_.bit_end / 8)
    return std::fill(further.begin(), further.end(), kLeastState);
  require(further.size_bytes() <= state_.word_end - state_.word, "length");
  std::memcpy(further.data(), state_.data + state_.word, further.size_bytes());
  state_.word += further.size_bytes();
}

uint64_t PayloadReader::bits_in_halves(uint32_t count) {
  require(state_.bit + count <= state_.bit_end, "length");
  const uint64_t low = bits(32);
  return low | bits(count - 32) << 32;
}

uint64_t PayloadReader::code(uint32_t order) {
  // Most codes show their one at a glance.
  require(state_.bit < state_.bit_end, "length");
  uint32_t length = std::countr_zero(peek_bits(state_.data, state_.bit) | uint64_t{1} << 56);
  state_.bit += length;
  require(length == 0 || length + order <= 64, "number");
  while (!bits(1)) require(++length + order <= 64, "number");
  if (length == 0) return bits(order);
  return uint64_t{1} << (order + length - 1) | bits(order + length - 1);
}

uint64_t PayloadReader::code(Adaptive& list) {
  const uint64_t value = code(list.order());
  list.update(value);
  return value;
}

std::int64_t PayloadReader::wide() {
  const uint64_t length = code(3);
  require(length <= 64, "number");
  if (length == 0) return 0;
  return value_of(uint64_t{1} << (length - 1) | bits(static_cast<uint32_t>(length - 1)));
}

double PayloadReader::real() {
  const std::int64_t mantissa = wide();
  if (mantissa == 0) return 0;
  const std::int64_t exponent = value_of(code(1));
  require(rank_of(mantissa) < uint64_t{1} << 54 && exponent >= -1074 && exponent <= 1023, "number");
  const double value = std::ldexp(static_cast<double>(mantissa), static_cast<int>(exponent));
  require(std::isfinite(value), "number");
  return value;
}

void PayloadReader::check() const {
  require(state_.bit <= state_.bit_end && state_.word <= state_.word_end, "length");
}

void PayloadReader::finish() const {
  require(round_up(state_.bit, 8) == state_.bit_end && state_.word == state_.word_end, "length");
  for (const uint32_t x : state_.states) require(x == kLeastState, "final state");
}

}  // namespace myokern::codec
