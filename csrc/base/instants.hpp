// Turning evenly spaced stretches of one series into lanes, for .simd.cpp files.
#pragma once

#include "base/simd.hpp"

namespace myokern::simd {
inline namespace MK_ISA {

/// The loops below read and write whole groups of this many values.
inline constexpr std::size_t kInstantGroup = 8;

/// Lane l of to[t] is from[l * pitch + t] - level, for t below `count`. Meanwhile the same values
/// `ahead` further on are prefetched, unless that is 0.
template <class T>
MK_INLINE void to_instants(const T* from, std::size_t pitch, std::size_t count, std::size_t ahead,
                           Vec<double>* to, double level = 0) noexcept {
  constexpr std::size_t W = kLanes<double>;
  for (std::size_t t = 0; t < count; t += W) {
    Vec<double> square[W];
    const bool new_line = t * sizeof(T) % 64 == 0;
#pragma GCC unroll 8
    for (std::size_t l = 0; l < W; ++l) {
      const T* at = from + l * pitch + t;
      square[l] = load_as<double>(at) - level;
      if (new_line && ahead)
        __builtin_prefetch((const void*)(std::uintptr_t(at) + ahead * sizeof(T)));
    }
    transpose(square);
#pragma GCC unroll 8
    for (std::size_t i = 0; i < W; ++i) to[t + i] = square[i];
  }
}

/// Eight values from each of the places `step` apart that fill a vector.
MK_INLINE Vec<std::int16_t> load_eights(const std::int16_t* from,
                                        [[maybe_unused]] std::size_t step) noexcept {
  [[maybe_unused]] const auto part = [&](std::size_t i) {
    return load<std::int16_t, 8>(from + i * step);
  };
#if defined(__AVX512F__)
  __m512i v = _mm512_broadcast_i32x4(__m128i(part(0)));
  v = _mm512_mask_broadcast_i32x4(v, 0x00F0, __m128i(part(1)));
  v = _mm512_mask_broadcast_i32x4(v, 0x0F00, __m128i(part(2)));
  return Vec<std::int16_t>(_mm512_mask_broadcast_i32x4(v, 0xF000, __m128i(part(3))));
#elif defined(__AVX2__)
  return Vec<std::int16_t>(_mm256_set_m128i(__m128i(part(1)), __m128i(part(0))));
#else
  return part(0);
#endif
}

/// The same in lanes of 16 bits. No shuffle crosses a boundary of 128 bits.
MK_INLINE void to_instants(const std::int16_t* from, std::size_t pitch, std::size_t count,
                           std::size_t ahead, Vec<std::int16_t>* to) noexcept {
  constexpr std::size_t N = kLanes<std::int16_t>;
  for (std::size_t t = 0; t < count; t += 8) {
    // Each round asks for the next line of a quarter of the lanes.
#pragma GCC unroll 8
    for (std::size_t l = 0; l < N / 4; ++l) {
      const std::size_t at = (t / 8 % 4 * (N / 4) + l) * pitch + t / 32 * 32 + ahead;
      __builtin_prefetch((const void*)(std::uintptr_t(from) + at * sizeof *from));
    }
    Vec<std::int16_t> rows[8], next[8];
#pragma GCC unroll 8
    for (std::size_t l = 0; l < 8; ++l) rows[l] = load_eights(from + l * pitch + t, 8 * pitch);
#pragma GCC unroll 3
    for (int round = 0; round < 3; ++round) {
#pragma GCC unroll 4
      for (std::size_t l = 0; l < 4; ++l) {
        next[2 * l] = shuffle(rows[l], rows[l + 4],
                              [](std::size_t i) { return i % 2 * N + i / 8 * 8 + i % 8 / 2; });
        next[2 * l + 1] = shuffle(rows[l], rows[l + 4], [](std::size_t i) {
          return i % 2 * N + i / 8 * 8 + i % 8 / 2 + 4;
        });
      }
#pragma GCC unroll 8
      for (std::size_t l = 0; l < 8; ++l) rows[l] = next[l];
    }
#pragma GCC unroll 8
    for (std::size_t i = 0; i < 8; ++i) to[t + i] = rows[i];
  }
}

}  // namespace MK_ISA
}  // namespace myokern::simd
