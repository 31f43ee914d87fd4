// Writing and reading a block's payload: raw fields here, modelled symbols through `state()`.
#pragma once

#include <algorithm>
#include <cstdint>

#include "base/buffer.hpp"
#include "base/bytes.hpp"
#include "codec/entropy/bits.hpp"

namespace myokern::codec {

/// `buffer` with room for `size` values. What it held may be lost.
template <class T>
T* at_least(Buffer<T>& buffer, std::size_t size) {
  if (buffer.size() < size || !buffer.data()) buffer = Buffer<T>(size);
  return buffer.data();
}

/// The order of the codes in a list, which follows the size of the values so far.
class Adaptive {
 public:
  explicit Adaptive(std::uint64_t expected = 0) noexcept : level_(4 * expected) {}
  std::uint32_t order() const noexcept { return bit_length(level_ / 8); }
  void update(std::uint64_t value) noexcept {
    level_ += std::min(value, std::uint64_t{1} << 60) - level_ / 4;
  }

 private:
  std::uint64_t level_;
};

class PayloadWriter {
 public:
  /// How far it has come.
  struct Mark {
    std::size_t bytes, tokens;
    BitCursor raw;
  };

  void clear() noexcept { state_ = {{raw_.data(), 0, 0}, tokens_.data()}; }

  /// The low `count` bits of `value`, up to 64.
  void bits(std::uint64_t value, std::uint32_t count);
  /// An Elias code: short for values below 2^order.
  void code(std::uint64_t value, std::uint32_t order = 0);
  void code(std::uint64_t value, Adaptive& list);
  /// A length, then that many bits: for a value of any size.
  void wide(std::int64_t value);
  /// A finite double, short if its mantissa is. -0 becomes 0.
  void real(double value);
  /// The raw bits of another writer.
  void append(const PayloadWriter& other);

  /// The state for a kernel that will write up to `symbols` symbols.
  WriteState& state(std::size_t symbols);

  /// The raw bits, for a loop that will write up to `bytes` of them.
  BitCursor& raw(std::size_t bytes);
  /// Makes room for this many symbols at once, which saves moving them as they come.
  void expect(std::size_t symbols);

  Mark mark() const noexcept;
  /// Takes back all that came after `mark`.
  void rewind(const Mark& mark) noexcept;

  Bytes finish(std::size_t state_count = kStates);

 private:
  void reserve(std::size_t raw_bytes);

  Buffer<std::uint8_t> raw_;
  Buffer<std::uint32_t> tokens_;
  WriteState state_;
};

/// Reads what PayloadWriter wrote. Running past the end throws CorruptError.
class PayloadReader {
 public:
  void open(ByteSpan payload);

  std::uint64_t bits(std::uint32_t count) {
    if (count > 56 || state_.bit + count > state_.bit_end) [[unlikely]]
      return bits_in_halves(count);
    state_.bit += count;
    return low_bits(peek_bits(state_.data, state_.bit - count), count);
  }
  std::uint64_t code(std::uint32_t order = 0);
  std::uint64_t code(Adaptive& list);
  std::int64_t wide();
  double real();

  ReadState& state() noexcept { return state_; }
  /// For a payload with any count of states: hands them all over, for the caller to see to their
  /// end.
  void take_states(std::span<std::uint32_t> states);

  /// Throws if a kernel ran past the end.
  void check() const;
  /// Throws unless both streams were read to their ends.
  void finish() const;

 private:
  std::uint64_t bits_in_halves(std::uint32_t count);

  Buffer<std::uint8_t> copy_;
  ReadState state_{};
};

/// Throws CorruptError, saying that the payload has an invalid `what`, unless `sound`.
void require(bool sound, const char* what);

/// `value` rounded towards zero to this many significant bits, so that it is short as a real.
double shortened(double value, int bits) noexcept;

}  // namespace myokern::codec
