#include "base/simd.hpp"
#include "wavelet/bank_kernels.hpp"
#include "wavelet/short_filters.hpp"

namespace myokern::wavelet::MK_ISA {
namespace {

using simd::load;
using simd::store;
using simd::Vec;

template <class T>
constexpr Index kWidth = simd::kLanes<T>;

/// The distance between items in the scratch lines.
template <Item Kind, class T>
constexpr Index kStep = Kind == Item::sample ? 1
                        : Kind == Item::tile ? kWidth<T>
                                             : Index{kStrip};

template <Item Kind, class T>
MK_INLINE void copy_item(const T* from, T* to, Index width) noexcept {
  if constexpr (Kind == Item::strip) {
    if (width != kStep<Kind, T>) return void(std::memcpy(to, from, width * sizeof(T)));
  }
  if constexpr (Kind == Item::sample) {
    *to = *from;
  } else {
#pragma GCC unroll 4
    for (Index i = 0; i < kStep<Kind, T>; i += kWidth<T>) store(to + i, load(from + i));
  }
}

template <Index Step, int Vectors, class T>
MK_INLINE void filter_block(const Polyphase<T>& filter, const T* a, const T* b, T* first,
                            T* second) noexcept {
  Vec<T> p[Vectors] = {}, q[Vectors] = {};
  const auto add = [&](const T* from, const T* taps) __attribute__((always_inline)) {
    const Vec<T> to_first = simd::splat(taps[0]), to_second = simd::splat(taps[1]);
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v) {
      Vec<T> value = load(from + v * kWidth<T>);
#if defined(__x86_64__)
      asm("" : "+v"(value));  // Or the compiler loads it once for each product.
#endif
      p[v] = simd::fma(value, to_first, p[v]);
      q[v] = simd::fma(value, to_second, q[v]);
    }
  };
  for (std::size_t m = 0; m < filter.pairs; ++m) add(a + m * Step, filter.taps[m]);
  for (std::size_t m = 0; m < filter.pairs; ++m) add(b + m * Step, filter.taps[m] + 2);
#pragma GCC unroll 4
  for (int v = 0; v < Vectors; ++v) {
    store(first + v * kWidth<T>, p[v]);
    store(second + v * kWidth<T>, q[v]);
  }
}

/// Writes exactly `count` values of each output. Taps are Step values apart.
template <Index Step, class T>
MK_INLINE void filter_values(const Polyphase<T>& filter, const T* a, const T* b, Index count,
                             T* first, T* second) noexcept {
  constexpr Index W = kWidth<T>;
  Index i = 0;
  for (; i + 4 * W <= count; i += 4 * W) {
    filter_block<Step, 4>(filter, a + i, b + i, first + i, second + i);
  }
  for (; i + W <= count; i += W) filter_block<Step, 1>(filter, a + i, b + i, first + i, second + i);
  if (i == count) return;
  T last[2][W];
  filter_block<Step, 1>(filter, a + i, b + i, last[0], last[1]);
  std::memcpy(first + i, last[0], (count - i) * sizeof(T));
  std::memcpy(second + i, last[1], (count - i) * sizeof(T));
}

template <Item Kind, class T>
MK_INLINE void filter_items(const Polyphase<T>& filter, const T* a, const T* b, Index count,
                            Index width, Plane<T> first, Plane<T> second) noexcept {
  constexpr Index S = kStep<Kind, T>;
  if constexpr (Kind == Item::strip) {
    for (Index i = 0; i < count; ++i) {
      filter_values<S>(filter, a + i * S, b + i * S, width, first[i], second[i]);
    }
  } else {
    filter_values<S>(filter, a, b, count * S, first.data, second.data);
  }
}

/// Deals `pairs` pairs of items out to two lines.
template <Item Kind, class T>
MK_INLINE void deal(Plane<const T> x, Index pairs, Index width, T* even, T* odd) noexcept {
  constexpr Index W = kWidth<T>, S = kStep<Kind, T>;
  Index i = 0;
  if constexpr (Kind == Item::sample) {
    for (; i + W <= pairs; i += W) {
      const Vec<T> p = load(x.data + 2 * i), q = load(x.data + 2 * i + W);
      store(even + i, simd::shuffle(p, q, [](std::size_t k) { return 2 * k; }));
      store(odd + i, simd::shuffle(p, q, [](std::size_t k) { return 2 * k + 1; }));
    }
  }
  for (; i < pairs; ++i) {
    copy_item<Kind>(x[2 * i], even + i * S, width);
    copy_item<Kind>(x[2 * i + 1], odd + i * S, width);
  }
}

/// The inverse of deal().
template <Item Kind, class T>
MK_INLINE void interleave(const T* even, const T* odd, Index pairs, Index width,
                          Plane<T> x) noexcept {
  constexpr Index W = kWidth<T>, S = kStep<Kind, T>;
  Index i = 0;
  if constexpr (Kind == Item::sample) {
    for (; i + W <= pairs; i += W) {
      const Vec<T> p = load(even + i), q = load(odd + i);
      store(x.data + 2 * i,
            simd::shuffle(p, q, [](std::size_t k) { return k / 2 + k % 2 * kWidth<T>; }));
      store(x.data + 2 * i + W, simd::shuffle(p, q, [](std::size_t k) {
              return (k + kWidth<T>) / 2 + k % 2 * kWidth<T>;
            }));
    }
  }
  for (; i < pairs; ++i) {
    copy_item<Kind>(even + i * S, x[2 * i], width);
    copy_item<Kind>(odd + i * S, x[2 * i + 1], width);
  }
}

MK_INLINE Index least(Index a, Index b) noexcept { return a < b ? a : b; }

/// A filter may be many periods long.
MK_INLINE Index wrapped(Index at, Index period) noexcept {
  while (at < 0) at += period;
  return at;
}

template <Item Kind, class T>
void split(const Polyphase<T>& filter, Piece piece, Plane<const T> x, Plane<T> low, Plane<T> high,
           T* scratch, Index pitch) noexcept {
  if constexpr (Kind == Item::tile) {
    if (short_level<false, T>(filter, piece, {{x.data, x.data}, {low.data, high.data}})) return;
  }
  constexpr Index S = kStep<Kind, T>;
  const auto [n, width, begin, end] = piece;
  const Index reach = Index(filter.pairs) - 1, period = n + n % 2, needed = end - begin + reach;
  T *const even = scratch, *const odd = scratch + pitch;
  for (Index i = 0, at = wrapped(2 * begin - reach, period); i < needed;) {
    Index pairs = least((n - at) / 2, needed - i);
    if (pairs > 0) {
      deal<Kind, T>({x[at], x.stride}, pairs, width, even + i * S, odd + i * S);
    } else {  // This pair holds the repeated item, or straddles the end.
      copy_item<Kind>(x[n - 1], even + i * S, width);
      copy_item<Kind>(x[at + 1 == period ? 0 : n - 1], odd + i * S, width);
      pairs = 1;
    }
    i += pairs;
    at += 2 * pairs;
    if (at >= period) at -= period;
  }
  filter_items<Kind, T>(filter, even, odd, end - begin, width, {low[begin], low.stride},
                        {high[begin], high.stride});
}

template <Item Kind, class T>
void merge(const Polyphase<T>& filter, Piece piece, Plane<const T> low, Plane<const T> high,
           Plane<T> x, T* scratch, Index pitch) noexcept {
  if constexpr (Kind == Item::tile) {
    if (short_level<true, T>(filter, piece, {{low.data, high.data}, {x.data, x.data}})) return;
  }
  constexpr Index S = kStep<Kind, T>;
  const auto [n, width, begin, end] = piece;
  const Index reach = Index(filter.pairs) - 1, half = (n + 1) / 2, count = end - begin;
  T *const a = scratch, *const b = a + pitch, *const first = b + pitch,
           *const second = first + pitch;
  for (Index i = 0, at = wrapped(begin - reach / 2, half); i < count + reach; at = 0) {
    const Index run = least(half - at, count + reach - i);
    if constexpr (Kind == Item::strip) {
      for (Index k = 0; k < run; ++k) {
        copy_item<Kind>(low[at + k], a + (i + k) * S, width);
        copy_item<Kind>(high[at + k], b + (i + k) * S, width);
      }
    } else {
      std::memcpy(a + i * S, low[at], run * S * sizeof(T));
      std::memcpy(b + i * S, high[at], run * S * sizeof(T));
    }
    i += run;
  }
  filter_items<Kind, T>(filter, a, b, count, width, {first, S}, {second, S});

  // With an odd reach, each pair is an odd item and the even one after it.
  const Index start = 2 * begin + reach % 2, whole = least(count, (n - start) / 2);
  interleave<Kind, T>(first, second, whole, width, {x[start], x.stride});
  if (whole == count) return;
  if (start + 2 * whole < n) copy_item<Kind>(first + whole * S, x[n - 1], width);
  if (reach % 2) copy_item<Kind>(second + whole * S, x[0], width);
}

/// Asks for the memory that far past `at`, which need not be ours. A tile's rows are too short for
/// the CPU to run ahead on them by itself.
MK_INLINE void prefetch(const void* at, std::uintptr_t bytes) noexcept {
  __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(at) + bytes));
}

template <class T>
void gather(const T* const* rows, std::size_t n, T* tile) noexcept {
  constexpr std::size_t W = kWidth<T>;
  const T* from[W];
  std::memcpy(from, rows, sizeof from);
  std::size_t t = 0;
  for (; t + W <= n; t += W) {
    Vec<T> square[W];
#pragma GCC unroll 16
    for (std::size_t r = 0; r < W; ++r) square[r] = load(from[r] + t);
#pragma GCC unroll 16
    for (std::size_t i = 0; i < sizeof square; i += 64)
      prefetch(from[W - 1] + n, t * sizeof(Vec<T>) + i);
    simd::transpose(square);
#pragma GCC unroll 16
    for (std::size_t r = 0; r < W; ++r) store(tile + (t + r) * W, square[r]);
  }
  for (; t < n; ++t) {
    for (std::size_t r = 0; r < W; ++r) tile[t * W + r] = from[r][t];
  }
}

template <class T>
void scatter(const T* tile, std::size_t n, T* rows) noexcept {
  constexpr std::size_t W = kWidth<T>;
  std::size_t t = 0;
  for (; t + W <= n; t += W) {
    Vec<T> square[W];
#pragma GCC unroll 16
    for (std::size_t r = 0; r < W; ++r) square[r] = load(tile + (t + r) * W);
    simd::transpose(square);
#pragma GCC unroll 16
    for (std::size_t r = 0; r < W; ++r) store(rows + r * n + t, square[r]);
#pragma GCC unroll 16
    for (std::size_t i = 0; i < sizeof square; i += 64)
      prefetch(rows + W * n, t * sizeof(Vec<T>) + i);
  }
  for (; t < n; ++t) {
    for (std::size_t r = 0; r < W; ++r) rows[r * n + t] = tile[t * W + r];
  }
}

/// v - v is zero unless v is NaN or infinite.
template <class T>
bool finite(const T* x, std::size_t n) noexcept {
  constexpr std::size_t W = kWidth<T>;
  using Bits = simd::Mask<Vec<T>>;
  Bits any{};
  std::size_t i = 0;
#pragma GCC unroll 4
  for (; i + W <= n; i += W) any |= Bits(load(x + i) - load(x + i));
  T sum = simd::sum(Vec<T>(any));
  for (; i < n; ++i) sum += x[i] - x[i];
  return sum == 0;
}

void shrink(double* c, std::size_t n, double threshold, Shrinkage shrinkage) noexcept {
  using V = Vec<double>;
  const V limit = simd::splat(threshold);
  for (std::size_t i = 0; i < n; i += kWidth<double>) {
    const V v = load(c + i);
    V kept = v;
    if (shrinkage == Shrinkage::soft) kept -= v < 0 ? -limit : limit;
    if (shrinkage == Shrinkage::garrote) kept -= limit * limit / v;
    store(c + i, simd::abs(v) > limit ? kept : V{});
  }
}

template <class T>
constexpr FilterKernels<T> filter_kernels() noexcept {
  return {simd::kLanes<T>,
          {{split<Item::sample, T>, merge<Item::sample, T>},
           {split<Item::tile, T>, merge<Item::tile, T>},
           {split<Item::strip, T>, merge<Item::strip, T>}},
          gather<T>,
          scatter<T>,
          finite<T>};
}

}  // namespace

const BankKernels bank_kernels = {filter_kernels<float>(), filter_kernels<double>(), shrink};

}  // namespace myokern::wavelet::MK_ISA
