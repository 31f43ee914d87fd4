// Eight symbols in one vector, for .simd.cpp files. Only AVX2 and wider sets have these; the others
// take the same symbols one by one.
#pragma once

#include "codec/entropy/symbols.hpp"

#if defined(__AVX2__)
namespace myokern::codec::MK_ISA {

using Eight = simd::Vec<std::uint32_t, 8>;

MK_INLINE Eight load_eight(const void* from) noexcept {
  return Eight(_mm256_loadu_si256(static_cast<const __m256i*>(from)));
}

/// Bit i is set where lane i of a comparison is true.
MK_INLINE std::uint32_t lanes_set(IntsLike<Eight> mask) noexcept {
  return static_cast<std::uint32_t>(_mm256_movemask_ps(__m256(mask)));
}

/// The 32-bit values at these byte offsets. Plain loads beat the gather instruction of many CPUs.
MK_INLINE Eight fetch(const Table* tables, const std::uint32_t* offsets) noexcept {
  const auto at = [&](int i) {
    return _mm256_broadcastd_epi32(
        _mm_loadu_si32(reinterpret_cast<const char*>(tables) + offsets[i]));
  };
  const __m256i a = _mm256_blend_epi32(at(0), at(1), 0x02),
                b = _mm256_blend_epi32(at(2), at(3), 0x08);
  const __m256i c = _mm256_blend_epi32(at(4), at(5), 0x20),
                d = _mm256_blend_epi32(at(6), at(7), 0x80);
  return Eight(
      _mm256_blend_epi32(_mm256_blend_epi32(a, b, 0x0C), _mm256_blend_epi32(c, d, 0xC0), 0xF0));
}

/// A value without a symbol gets kEscape - 1, whose entry is 0 in every table.
MK_INLINE Eight symbols_for(Eight values) noexcept {
  return simd::min(values + kZero, Eight{} + (kEscape - 1));
}

MK_INLINE Eight entry_offsets(Eight codes, Eight symbols) noexcept {
  return (codes >> 5) + std::uint32_t{offsetof(Table, entries)} + 4 * symbols;
}

/// As put_symbols, for up to kMost values in whole vectors, of which many have raw bits.
template <std::size_t kMost>
MK_INLINE void put_shifted_symbols(WriteState& shared, const Table* tables,
                                   const std::int32_t* codes, const std::int32_t* values,
                                   std::size_t count) noexcept {
  using Ints = IntsLike<Eight>;
  using Pairs = simd::Vec<std::uint64_t, 4>;
  constexpr int kWidest = 14;  // the raw bits of four values must fit in one write
  std::uint32_t offsets[kMost];
  std::uint64_t fields[kMost / 2], widths[kMost / 2];  // of four values, in every second place
  for (std::size_t i = 0; i < count; i += 8) {
    const Eight code = load_eight(codes + i), shift = code & 31, value = load_eight(values + i);
    const Eight high = Eight(Ints(value) >> Ints(shift));
    simd::store(offsets + i,
                entry_offsets(code, symbols_for(high ^ (Eight(Ints(shift) > kWidest) & 1 << 30))));
    const Pairs low = Pairs(value - (high << shift)), first = Pairs(shift) & UINT32_MAX;
    const Pairs pair = (low & UINT32_MAX) | low >> 32 << first,
                width = first + (Pairs(shift) >> 32);
    const auto next = [](Pairs v) { return __builtin_shufflevector(v, v, 1, 0, 3, 2); };
    simd::store(fields + i / 2, pair | next(pair) << width);
    simd::store(widths + i / 2, width + next(width));
  }
  WriteState state = shared;
  for (std::size_t i = 0; i < count; i += 8) {
    const Eight entries = fetch(tables, offsets + i);
    if (lanes_set(entries == 0)) [[unlikely]] {
      put_symbols(state, tables, codes + i, values + i, 8);
      continue;
    }
    simd::store(state.tokens, entries);
    state.tokens += 8;
    for (std::size_t j = i / 2; j < i / 2 + 4; j += 2)
      put_clean_bits(state.raw, fields[j], std::uint32_t(widths[j]));
  }
  shared = state;
}

/// For each set of lanes, the byte shuffle that moves their 16-bit words to or from the stream.
class WordShuffles {
 public:
  enum Way {
    kSpill,   ///< to the top of the vector, in order
    kRefill,  ///< from its bottom; the other lanes get 0
  };

  constexpr explicit WordShuffles(Way way) {
    for (int lanes = 0; lanes < 256; ++lanes) {
      for (std::uint16_t& pair : pairs_[lanes]) pair = 0x8080;
      int place = way == kSpill ? 8 - __builtin_popcount(lanes) : 0;
      for (int lane = 0; lane < 8; ++lane) {
        if (!(lanes >> lane & 1)) continue;
        const int from = way == kSpill ? lane : place, to = way == kSpill ? place : lane;
        pairs_[lanes][to] = static_cast<std::uint16_t>(0x0100 + 0x0202 * from);
        ++place;
      }
    }
  }

  MK_INLINE __m128i apply(std::uint32_t lanes, __m128i words) const noexcept {
    return _mm_shuffle_epi8(words, _mm_load_si128(reinterpret_cast<const __m128i*>(pairs_[lanes])));
  }

 private:
  alignas(16) std::uint16_t pairs_[256][8] = {};
};

}  // namespace myokern::codec::MK_ISA
#endif
