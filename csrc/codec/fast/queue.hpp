// Symbols for a payload with many rANS states, eight at a time where the CPU can. For .simd.cpp
// files.
#pragma once

#include "codec/entropy/lanes.hpp"

namespace myokern::codec::MK_ISA {

/// As put_symbols. Most symbols need only their token, and the few with raw bits go one by one.
MK_INLINE void put_many(WriteState& state, const Table* tables, const std::int32_t* codes,
                        const std::int32_t* values, std::size_t count) noexcept {
  std::size_t i = 0;
#if defined(__AVX2__)
  WriteState local = state;
  std::uint32_t* const tokens = state.tokens;
  while (count - i >= 8) {
    const std::size_t size = count - i < kBatch ? (count - i) / 8 * 8 : kBatch;
    std::uint32_t offsets[kBatch];
    for (std::size_t j = 0; j < size; j += 8) {
      simd::store(offsets + j, entry_offsets(load_eight(codes + i + j),
                                             symbols_for(load_eight(values + i + j))));
    }
    std::uint64_t special = 0;
    for (std::size_t j = 0; j < size; j += 8) {
      const Eight entry = fetch(tables, offsets + j);
      simd::store(tokens + i + j, entry);
      const auto shifted = IntsLike<Eight>(load_eight(codes + i + j) & 31) > 0;
      special |= std::uint64_t{lanes_set((entry == 0) | shifted)} << j;
    }
    for (; special; special &= special - 1) {
      const std::size_t at = i + __builtin_ctzll(special);
      local.tokens = tokens + at;
      put_symbols(local, tables, codes + at, values + at, 1);
    }
    i += size;
  }
  state = {local.raw, tokens + i};
#endif
  put_symbols(state, tables, codes + i, values + i, count - i);
}

/// As get_symbols, with its own checks of the bounds. Symbol i takes state `queue[i]`, and leaves
/// it in `queue[i + states]`.
MK_INLINE void get_many(ReadState& shared, std::uint32_t* queue, std::size_t states,
                        const Table* tables, const std::int32_t* codes, std::int32_t* values,
                        std::size_t count) noexcept {
  ReadState state = shared;
  std::size_t i = 0;
#if defined(__AVX2__)
  static constexpr WordShuffles kRefills(WordShuffles::kRefill);
  while (states >= 8 && count - i >= 8) {
    const std::size_t size = count - i < states ? (count - i) / 8 * 8 : states;
    std::uint32_t slots[kMaxStates], offsets[kMaxStates];
    for (std::size_t j = 0; j < size; j += 8) {
      simd::store(slots + j, (load_eight(codes + i + j) >> 5) + load_eight(queue + i + j) % kTotal);
    }
    for (std::size_t j = 0; j < size; j += 8) {
      const Eight symbol = fetch(tables, slots + j) & 255;
      simd::store(values + i + j, IntsLike<Eight>(symbol - kZero));
      simd::store(offsets + j, entry_offsets(load_eight(codes + i + j), symbol));
    }
    std::uint32_t special = 0;
    for (std::size_t j = 0; j < size; j += 8) {
      const Eight entry = fetch(tables, offsets + j), before = load_eight(queue + i + j);
      const Eight x = (entry >> 16) * (before / kTotal) + (before % kTotal - (entry & 0xFFFF));
      const auto refill = x >> 16 == 0;
      const std::uint32_t lanes = lanes_set(refill);
      const __m128i words =
          _mm_loadu_si128(reinterpret_cast<const __m128i*>(state.data + state.word));
      state.word += 2 * __builtin_popcount(lanes);
      simd::store(
          queue + i + j + states,
          x << Eight(refill & 16) | Eight(_mm256_cvtepu16_epi32(kRefills.apply(lanes, words))));
      const auto shifted = IntsLike<Eight>(load_eight(codes + i + j) & 31) > 0;
      special |= lanes_set((load_eight(values + i + j) == kEscape - kZero) | shifted) << j;
    }
    for (; special; special &= special - 1) {
      const std::size_t at = i + __builtin_ctz(special);
      values[at] = complete_symbol(table_at(tables, codes[at]), values[at] + kZero, codes[at] & 31,
                                   state.data, state.bit);
    }
    check_bounds(state);
    i += size;
  }
#endif
  for (; i < count; check_bounds(state)) {
    for (const std::size_t end = count - i < kBatch ? count : i + kBatch; i < end; ++i) {
      const Table& table = table_at(tables, codes[i]);
      std::uint32_t x = queue[i];
      const std::uint32_t symbol = take_symbol(table, x, state.data, state.word);
      queue[i + states] = x;
      values[i] = complete_symbol(table, symbol, codes[i] & 31, state.data, state.bit);
    }
  }
  shared.bit = state.bit;
  shared.word = state.word;
}

}  // namespace myokern::codec::MK_ISA
