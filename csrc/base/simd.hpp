// The vector type of the .simd.cpp files, which are compiled once for each instruction set.
// Vec is a GCC/Clang vector: operators, comparisons, `mask ? a : b` and `v[i]` work on it.
#pragma once

#ifndef MK_ISA
#error "include base/simd.hpp from .simd.cpp files only"
#endif

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>

#if defined(__x86_64__)
// GCC 12 warns of the deliberately undefined operands inside its own intrinsics.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#pragma GCC diagnostic pop
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define MK_INLINE [[gnu::always_inline]] inline

namespace myokern::simd {
inline namespace MK_ISA {

#if defined(__AVX512F__)
inline constexpr std::size_t kBytes = 64, kRegisters = 32;
#elif defined(__AVX2__)
inline constexpr std::size_t kBytes = 32, kRegisters = 16;
#elif defined(__aarch64__)
inline constexpr std::size_t kBytes = 16, kRegisters = 32;
#else
inline constexpr std::size_t kBytes = 16, kRegisters = 16;
#endif

template <class T>
inline constexpr std::size_t kLanes = kBytes / sizeof(T);

template <class T, std::size_t N>
struct VecOf {
  typedef T type __attribute__((vector_size(N * sizeof(T))));
};

/// N values of T; one register by default.
template <class T, std::size_t N = kLanes<T>>
using Vec = typename VecOf<T, N>::type;

template <class V>
using Element = std::remove_cvref_t<decltype(std::declval<V>()[0])>;

template <class V>
inline constexpr std::size_t kSize = sizeof(V) / sizeof(Element<V>);

/// What comparing two V gives: signed integers of the same width, -1 where true.
template <class V>
using Mask = decltype(std::declval<V>() < std::declval<V>());

template <class T>
MK_INLINE Vec<T> splat(T value) noexcept {
  return value - Vec<T>{};
}

/// 0, 1, 2, ...
template <class T>
MK_INLINE Vec<T> iota() noexcept {
  return []<std::size_t... I>(std::index_sequence<I...>) {
    return Vec<T>{static_cast<T>(I)...};
  }(std::make_index_sequence<kLanes<T>>{});
}

/// Loads and stores need no alignment.
template <class T, std::size_t N = kLanes<T>>
MK_INLINE Vec<T, N> load(const T* from) noexcept {
  Vec<T, N> v;
  std::memcpy(&v, from, sizeof v);
  return v;
}

template <class V>
MK_INLINE void store(Element<V>* to, V v) noexcept {
  std::memcpy(to, &v, sizeof v);
}

/// One register of T, converted from as many values of another type.
template <class T, class From>
MK_INLINE Vec<T> load_as(const From* from) noexcept {
  const auto v = load<From, kLanes<T>>(from);
#if defined(__AVX2__)
  // GCC splits these conversions into halves or scalars.
  constexpr bool kDouble = std::is_same_v<T, double>, kFloat = std::is_same_v<T, float>;
  constexpr bool kFromShort = std::is_same_v<From, std::int16_t>;
  constexpr bool kFromFloat = std::is_same_v<From, float>;
#if defined(__AVX512F__)
  if constexpr (kDouble && kFromFloat) return _mm512_cvtps_pd(v);
  if constexpr (kDouble && kFromShort) return _mm512_cvtepi32_pd(_mm256_cvtepi16_epi32(__m128i(v)));
  if constexpr (kFloat && kFromShort) return _mm512_cvtepi32_ps(_mm512_cvtepi16_epi32(__m256i(v)));
#else
  if constexpr (kDouble && kFromFloat) return _mm256_cvtps_pd(v);
  if constexpr (kDouble && kFromShort) {
    return _mm256_cvtepi32_pd(_mm_cvtepi16_epi32(_mm_loadu_si64(from)));
  }
  if constexpr (kFloat && kFromShort) return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(__m128i(v)));
#endif
#endif
  return __builtin_convertvector(v, Vec<T>);
}

/// a * b + c in one rounding where the CPU can, so the last bit differs between instruction sets.
template <class V>
MK_INLINE V fma(V a, V b, V c) noexcept {
  [[maybe_unused]] constexpr bool kDouble = std::is_same_v<V, Vec<double>>;
  [[maybe_unused]] constexpr bool kFloat = std::is_same_v<V, Vec<float>>;
#if defined(__AVX512F__)
  if constexpr (kDouble) return _mm512_fmadd_pd(a, b, c);
  if constexpr (kFloat) return _mm512_fmadd_ps(a, b, c);
#elif defined(__AVX2__)
  if constexpr (kDouble) return _mm256_fmadd_pd(a, b, c);
  if constexpr (kFloat) return _mm256_fmadd_ps(a, b, c);
#elif defined(__aarch64__)
  if constexpr (kDouble) return vfmaq_f64(c, a, b);
  if constexpr (kFloat) return vfmaq_f32(c, a, b);
#endif
  return a * b + c;
}

/// As x86 has it, min and max give `b` where either is NaN.
template <class V>
MK_INLINE V min(V a, V b) noexcept {
  return a < b ? a : b;
}

template <class V>
MK_INLINE V max(V a, V b) noexcept {
  return a > b ? a : b;
}

template <class V>
MK_INLINE V abs(V v) noexcept {
  if constexpr (std::is_floating_point_v<Element<V>>) {
    return V(Mask<V>(v) & ~Mask<V>(-V{}));
  } else {
    return v < 0 ? -v : v;
  }
}

template <class V>
MK_INLINE V sqrt(V v) noexcept {
  [[maybe_unused]] constexpr bool kDouble = std::is_same_v<V, Vec<double>>;
  [[maybe_unused]] constexpr bool kFloat = std::is_same_v<V, Vec<float>>;
#if defined(__AVX512F__)
  if constexpr (kDouble) return _mm512_sqrt_pd(v);
  if constexpr (kFloat) return _mm512_sqrt_ps(v);
#elif defined(__AVX2__)
  if constexpr (kDouble) return _mm256_sqrt_pd(v);
  if constexpr (kFloat) return _mm256_sqrt_ps(v);
#endif
  for (std::size_t i = 0; i < kSize<V>; ++i) v[i] = Element<V>(__builtin_sqrt(v[i]));
  return v;
}

/// Lane i of the result is lane `Pick{}(i)` of a followed by b. Pick is a captureless lambda.
template <class V, class Pick>
MK_INLINE V shuffle(V a, V b, Pick) noexcept {
  return [&]<std::size_t... I>(std::index_sequence<I...>) {
    return __builtin_shufflevector(a, b, Pick{}(I)...);
  }(std::make_index_sequence<kSize<V>>{});
}

/// Folds the lanes with `op` in a tree, as in `reduce(v, [](auto a, auto b) { return a + b; })`.
template <class V, class Op, std::size_t Step = kSize<V> / 2>
MK_INLINE Element<V> reduce(V v, Op op) noexcept {
  v = op(v, shuffle(v, v, [](std::size_t i) { return i ^ Step; }));
  if constexpr (Step == 1) {
    return v[0];
  } else {
    return reduce<V, Op, Step / 2>(v, op);
  }
}

template <class V>
MK_INLINE Element<V> sum(V v) noexcept {
  return reduce(v, [](V a, V b) { return a + b; });
}

/// The two halves of one butterfly stage: blocks of Step lanes swap between a and b.
template <std::size_t Step, class V>
MK_INLINE void butterfly(V& a, V& b) noexcept {
  constexpr std::size_t N = kSize<V>;
  const V low = shuffle(a, b, [](std::size_t i) { return i & Step ? N + i - Step : i; });
  b = shuffle(a, b, [](std::size_t i) { return i & Step ? N + i : i + Step; });
  a = low;
}

/// Transposes a square of kSize<V> vectors in place.
template <class V, std::size_t Step = 1>
MK_INLINE void transpose(V* rows) noexcept {
#pragma GCC unroll 16
  for (std::size_t i = 0; i < kSize<V>; ++i) {
    if (!(i & Step)) butterfly<Step>(rows[i], rows[i + Step]);
  }
  if constexpr (2 * Step < kSize<V>) transpose<V, 2 * Step>(rows);
}

/// Lane i is the sum of rows[i], for i below Count; cheaper than Count calls of sum().
template <std::size_t Count, class V, std::size_t Span = kSize<V>>
MK_INLINE V sums(const V* rows) noexcept {
  if constexpr (Span == 1) {
    return rows[0];
  } else {
    constexpr std::size_t kHalf = Span / 2;
    V a = sums<Count, V, kHalf>(rows), b{};
    if constexpr (Count > kHalf) b = sums<Count - kHalf, V, kHalf>(rows + kHalf);
    butterfly<kHalf>(a, b);
    return a + b;
  }
}

/// Bit i is set where a[i] < b[i], for one register of float or double.
template <class V>
MK_INLINE std::uint32_t less_bits(V a, V b) noexcept {
  [[maybe_unused]] constexpr bool kDouble = std::is_same_v<V, Vec<double>>;
  [[maybe_unused]] constexpr bool kFloat = std::is_same_v<V, Vec<float>>;
#if defined(__AVX512F__)
  if constexpr (kDouble) return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
  if constexpr (kFloat) return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
#elif defined(__AVX2__)
  if constexpr (kDouble) return _mm256_movemask_pd(V(a < b));
  if constexpr (kFloat) return _mm256_movemask_ps(V(a < b));
#elif defined(__x86_64__)
  if constexpr (kDouble) return _mm_movemask_pd(V(a < b));
  if constexpr (kFloat) return _mm_movemask_ps(V(a < b));
#endif
  std::uint32_t bits = 0;
  for (std::size_t i = 0; i < kSize<V>; ++i) bits |= std::uint32_t{a[i] < b[i]} << i;
  return bits;
}

}  // namespace MK_ISA
}  // namespace myokern::simd
