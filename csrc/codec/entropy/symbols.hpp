// The entropy coder's inner loops, for .simd.cpp files.
//
// Models work out a vector of `codes` at a time. A code is a table's byte offset times 32, plus the
// count of low bits that go raw.
#pragma once

#include "base/simd.hpp"
#include "codec/entropy/bits.hpp"
#include "codec/entropy/state.hpp"

namespace myokern::codec::MK_ISA {

template <class V>
using FloatsLike = simd::Vec<float, simd::kSize<V>>;
template <class V>
using IntsLike = simd::Vec<std::int32_t, simd::kSize<V>>;

template <class V>
MK_INLINE FloatsLike<V> to_floats(V v) noexcept {
  return __builtin_convertvector(v, FloatsLike<V>);
}

/// Rounds towards zero.
template <class V>
MK_INLINE IntsLike<V> to_ints(V v) noexcept {
  return __builtin_convertvector(v, IntsLike<V>);
}

/// 4 e + the two bits after the leading one, for 2^e <= m < 2^(e + 1).
template <class V>
MK_INLINE V quarter_octaves(V m) noexcept {
  // Clearing a bit well below the top stops the conversion from rounding up into it.
  return (V(to_floats(m & ~(m >> 8))) >> 21) - 4 * 127;
}

/// Within 0.002 for positive normal values. Only encoders use it.
template <class V>
MK_INLINE V rough_log2(V x) noexcept {
  const auto bits = IntsLike<V>(x);
  const V f = V((bits & 0x7FFFFF) | 0x3F800000) - 1.0f;
  return to_floats((bits >> 23) - 127) + f * (1.4235f + f * (0.1656f * f - 0.5891f));
}

template <class V>
MK_INLINE V codes_for(V context, V kind) noexcept {
  context = simd::min(simd::max(context, V{}), V{} + kLastContext);
  const V shift = simd::max((context - (kContexts - 4)) >> 2, V{});
  const V table = context < kContexts ? kind + context : (context & 3) + int{kShifted};
  return table * int{sizeof(Table) * 32} + shift;
}

MK_INLINE const Table& table_at(const Table* tables, std::uint32_t code) noexcept {
  return *reinterpret_cast<const Table*>(reinterpret_cast<const char*>(tables) + code / 32);
}

/// `values` lie within +-2^30. `Shifts` may be false if no code has raw bits.
template <bool Shifts = true>
MK_INLINE void put_symbols(WriteState& state, const Table* tables, const std::int32_t* codes,
                           const std::int32_t* values, std::size_t count) noexcept {
  BitCursor raw = state.raw;
  std::uint32_t* const tokens = state.tokens;
  for (std::size_t i = 0; i < count; ++i) {
    const Table& table = table_at(tables, codes[i]);
    const std::uint32_t shift = Shifts ? codes[i] & 31 : 0;
    const std::int32_t value = values[i], high = value >> shift;
    const std::uint32_t symbol = high + kZero;
    std::uint32_t entry = symbol < kEscape ? table.entries[symbol] : 0;
    if (entry == 0) [[unlikely]] {
      entry = table.entries[kEscape];
      const std::uint64_t excess = rank_of(high) - table.count;
      const std::uint32_t length = bit_length(excess >> table.escape_order);
      put_bits(raw, std::uint64_t{1} << length, length + 1);
      put_bits(raw, excess, table.escape_order + (length ? length - 1 : 0));
    }
    tokens[i] = entry;
    if constexpr (Shifts) put_bits(raw, static_cast<std::uint32_t>(value), shift);
  }
  state = {raw, tokens + count};
}

/// Stops an overrun just past the end. Call it at least once in kBatch symbols.
MK_INLINE void check_bounds(ReadState& state) noexcept {
  if (state.bit > state.bit_end) [[unlikely]]
    state.bit = state.bit_end + 1;
  if (state.word > state.word_end) [[unlikely]]
    state.word = state.word_end + 1;
}

/// Takes a symbol out of state `x`, and refills that from byte `word` of `data` if need be.
MK_INLINE std::uint32_t take_symbol(const Table& table, std::uint32_t& x, const std::uint8_t* data,
                                    std::uint64_t& word) noexcept {
  const std::uint32_t slot = x % kTotal, symbol = table.slots[slot];
  const std::uint32_t entry = table.entries[symbol];
  x = (entry >> 16) * (x / kTotal) + slot - (entry & 0xFFFF);
  // Arithmetic, because a branch here would be a coin toss.
  std::uint16_t next;
  std::memcpy(&next, data + word, 2);
  const std::uint32_t refill = x < kLeastState;
  x = x << 16 * refill | static_cast<std::uint32_t>(low_bits(next, 16 * refill));
  word += 2 * refill;
  return symbol;
}

/// The value of a symbol, with the raw bits that its escape or its `shift` call for.
MK_INLINE std::int32_t complete_symbol(const Table& table, std::uint32_t symbol,
                                       std::uint32_t shift, const std::uint8_t* data,
                                       std::uint64_t& bit) noexcept {
  std::uint32_t high = symbol - kZero;
  if (symbol == kEscape) [[unlikely]] {
    const std::uint32_t length = __builtin_ctzll(peek_bits(data, bit) | std::uint64_t{1} << 32);
    const std::uint32_t rest = table.escape_order + (length ? length - 1 : 0);
    const std::uint64_t excess =
        std::uint64_t{length > 0} << rest | low_bits(peek_bits(data, bit + length + 1), rest);
    bit += length + 1 + rest;
    high = static_cast<std::uint32_t>(value_of(excess + table.count));
  }
  high = high << shift | static_cast<std::uint32_t>(low_bits(peek_bits(data, bit), shift));
  bit += shift;
  return static_cast<std::int32_t>(high);
}

/// Hostile bytes give arbitrary values, never a stray read.
/// `Shifts` may be false if no code has raw bits.
template <bool Shifts = true>
MK_INLINE void get_symbols(ReadState& state, const Table* tables, const std::int32_t* codes,
                           std::int32_t* values, std::size_t count) noexcept {
  const std::uint8_t* const data = state.data;
  std::uint64_t bit = state.bit, word = state.word;
  const auto step = [&](std::uint32_t x, std::size_t i) __attribute__((always_inline)) {
    const Table& table = table_at(tables, codes[i]);
    const std::uint32_t symbol = take_symbol(table, x, data, word);
    values[i] = complete_symbol(table, symbol, Shifts ? codes[i] & 31 : 0, data, bit);
    return x;
  };
  std::uint32_t a = state.states[0], b = state.states[1], c = state.states[2], d = state.states[3];
  std::size_t i = 0;
  for (; i + kStates <= count; i += kStates) {
    a = step(a, i), b = step(b, i + 1), c = step(c, i + 2), d = step(d, i + 3);
  }
  for (; i < count; ++i) {
    const std::uint32_t used = step(a, i);
    a = b, b = c, c = d, d = used;
  }
  state.states[0] = a, state.states[1] = b, state.states[2] = c, state.states[3] = d;
  state.bit = bit, state.word = word;
}

}  // namespace myokern::codec::MK_ISA
