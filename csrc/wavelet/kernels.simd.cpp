#include "wavelet/kernels.hpp"

#include "base/simd.hpp"

namespace myokern::wavelet::MK_ISA {
namespace {

using simd::kLanes;
using simd::Vec;

/// Two successive vectors of a row. The lifting steps are one long chain, and a CPU overlaps two of
/// them only if their instructions alternate.
template <class T>
struct Two {
  Vec<T> first, second;

  T operator[](std::size_t i) const noexcept { return first[i]; }  // For simd::Element.
  MK_INLINE Two operator+(Two b) const noexcept { return {first + b.first, second + b.second}; }
  MK_INLINE Two operator-(Two b) const noexcept { return {first - b.first, second - b.second}; }
  MK_INLINE Two operator*(T w) const noexcept { return {first * w, second * w}; }
  MK_INLINE friend Two operator*(T w, Two v) noexcept { return v * w; }
  MK_INLINE void operator*=(T w) noexcept { *this = *this * w; }
};

/// Delays by one pair along a row: lanes move up, and the last of the previous vector moves in.
template <class T>
struct AlongRow {
  Vec<T> last[kMaxDelays] = {};

  MK_INLINE Vec<T> operator()(std::size_t slot, Vec<T> v) noexcept {
    const Vec<T> before = last[slot];
    last[slot] = v;
    return simd::shuffle(before, v, [](std::size_t i) { return i + kLanes<T> - 1; });
  }

  MK_INLINE Two<T> operator()(std::size_t slot, Two<T> v) noexcept {
    return {(*this)(slot, v.first), (*this)(slot, v.second)};
  }
};

/// Delays by one pair of rows.
template <class T>
struct DownColumns {
  T* last;

  MK_INLINE Vec<T> operator()(std::size_t slot, Vec<T> v) const noexcept {
    const Vec<T> before = simd::load(last + slot * kLanes<T>);
    simd::store(last + slot * kLanes<T>, v);
    return before;
  }
};

/// With `a` one sample behind `b`, lifts `a` by its two neighbours and moves both one sample back.
template <class V, class Delay, class Lift>
MK_INLINE void step(V& a, V& b, Delay& delay, std::size_t slot, Lift lift) noexcept {
  const V before = delay(slot, b);
  b = lift(a, before, b);
  a = before;
}

template <class V, class Delay>
MK_INLINE void step(V& a, V& b, Delay& delay, std::size_t slot, double weight) noexcept {
  const auto w = static_cast<simd::Element<V>>(weight);
  step(a, b, delay, slot, [w](V x, V left, V right) { return x + w * (left + right); });
}

/// A step with four neighbours, which moves three samples back and takes four slots.
template <class V, class Delay>
MK_INLINE void wide_step(V& a, V& b, Delay& delay, std::size_t slot, double near,
                         double far) noexcept {
  using T = simd::Element<V>;
  const V b1 = delay(slot, b), b2 = delay(slot + 1, b1), b3 = delay(slot + 2, b2);
  b = delay(slot + 3, a) + (T(near) * (b1 + b2) + T(far) * (b3 + b));
  a = b2;
}

/// The last step leaves a high coefficient and the next pair's low one: pair them up and scale.
template <class V, class Delay>
MK_INLINE void finish(V& a, V& b, Delay& delay, std::size_t slot, double scale) noexcept {
  using T = simd::Element<V>;
  const V high = a * T(-1 / scale);
  a = delay(slot, b) * T(scale);
  b = high;
}

template <class V>
MK_INLINE void unscale(V& low, V& high, double scale) noexcept {
  low *= simd::Element<V>(1 / scale);
  high *= simd::Element<V>(-scale);
}

struct Haar {
  static constexpr std::size_t kReach = 0, kDelays = 0;

  template <class V, class Delay>
  MK_INLINE static void forward(V& a, V& b, Delay&) noexcept {
    constexpr auto kRoot = simd::Element<V>(0.7071067811865476);
    const V difference = a - b;
    a = (a + b) * kRoot;
    b = difference * kRoot;
  }

  template <class V, class Delay>
  MK_INLINE static void inverse(V& a, V& b, Delay& delay) noexcept {
    forward(a, b, delay);
  }
};

/// Lifts by each weight in turn, or undoes that, using the slots from 0.
template <bool Undo, std::size_t N, class V, class Delay>
MK_INLINE void steps(V& a, V& b, Delay& delay, const double (&weights)[N]) noexcept {
#pragma GCC unroll 8
  for (std::size_t k = 0; k < N; ++k) step(a, b, delay, k, Undo ? -weights[N - 1 - k] : weights[k]);
}

struct Cdf97 {
  static constexpr std::size_t kReach = 4, kDelays = 5;
  static constexpr double kWeights[] = {-1.5861343420599237, -0.052980118572961414,
                                        0.8829110755309333, 0.44350685204397117};
  static constexpr double kScale = 1.1496043988602411;

  template <class V, class Delay>
  MK_INLINE static void forward(V& a, V& b, Delay& delay) noexcept {
    steps<false>(a, b, delay, kWeights);
    finish(a, b, delay, 4, kScale);
  }

  template <class V, class Delay>
  MK_INLINE static void inverse(V& a, V& b, Delay& delay) noexcept {
    unscale(a, b, kScale);
    steps<true>(a, b, delay, kWeights);
  }
};

struct Bior68 {
  static constexpr std::size_t kReach = 8, kDelays = 10;
  static constexpr double kWeights[] = {-0.9971506910523982, 0.27351197468507865,
                                        -0.3874604404522672, -0.2865032579683744,
                                        0.5485941682554717};
  static constexpr double kNear = 0.3438132627541006, kFar = -0.09982321701000046;
  static constexpr double kScale = 1.1513061546400225;

  template <class V, class Delay>
  MK_INLINE static void forward(V& a, V& b, Delay& delay) noexcept {
    steps<false>(a, b, delay, kWeights);
    wide_step(a, b, delay, 5, kNear, kFar);
    finish(a, b, delay, 9, kScale);
  }

  template <class V, class Delay>
  MK_INLINE static void inverse(V& a, V& b, Delay& delay) noexcept {
    unscale(a, b, kScale);
    wide_step(a, b, delay, 5, -kNear, -kFar);
    steps<true>(a, b, delay, kWeights);
  }
};

struct Cdf53 {
  static constexpr std::size_t kReach = 2, kDelays = 3;
  using V = Vec<std::int64_t>;
  using U = Vec<std::uint64_t>;  // Sums wrap.

  MK_INLINE static U predict(V left, V right) noexcept { return U(V(U(left) + U(right)) >> 1); }
  MK_INLINE static U update(V left, V right) noexcept { return U(V(U(left) + U(right) + 2) >> 2); }

  template <class Delay>
  MK_INLINE static void forward(V& a, V& b, Delay& delay) noexcept {
    step(a, b, delay, 0, [](V x, V left, V right) { return V(U(x) - predict(left, right)); });
    step(a, b, delay, 1, [](V x, V left, V right) { return V(U(x) + update(left, right)); });
    const V high = a;
    a = delay(2, b);
    b = high;
  }

  template <class Delay>
  MK_INLINE static void inverse(V& a, V& b, Delay& delay) noexcept {
    step(a, b, delay, 0, [](V x, V left, V right) { return V(U(x) - update(left, right)); });
    step(a, b, delay, 1, [](V x, V left, V right) { return V(U(x) + predict(left, right)); });
  }
};

template <class T>
MK_INLINE Vec<T> load_some(const T* from, std::size_t count) noexcept {
  T lanes[kLanes<T>] = {};
  std::memcpy(lanes, from, count * sizeof(T));
  return simd::load(lanes);
}

/// Stores the lanes that fall below `end`.
template <class T>
MK_INLINE void store_some(T* to, std::size_t at, std::size_t end, Vec<T> v) noexcept {
  if (at + kLanes<T> <= end) return simd::store(to + at, v);
  T lanes[kLanes<T>];
  simd::store(lanes, v);
  if (at < end) std::memcpy(to + at, lanes, (end - at) * sizeof(T));
}

/// A sweep alternates between several streams, each too briefly for the CPU to run ahead on it.
MK_INLINE void prefetch(const void* near) noexcept {
  __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(near) + 1024));
}

/// The first pair of the whole vectors that fill a pipeline of `pairs`.
template <class T>
constexpr std::ptrdiff_t warm_up(std::size_t pairs) noexcept {
  return -static_cast<std::ptrdiff_t>((pairs + kLanes<T> - 1) / kLanes<T> * kLanes<T>);
}

/// Turns two vectors of samples into the even ones and the odd ones.
template <class V>
MK_INLINE void unzip(V& p, V& q) noexcept {
  const V even = simd::shuffle(p, q, [](std::size_t i) { return 2 * i; });
  q = simd::shuffle(p, q, [](std::size_t i) { return 2 * i + 1; });
  p = even;
}

/// The inverse of unzip().
template <class V>
MK_INLINE void zip(V& a, V& b) noexcept {
  constexpr std::size_t W = simd::kSize<V>;
  const V front = simd::shuffle(a, b, [](std::size_t i) { return i / 2 + i % 2 * W; });
  b = simd::shuffle(a, b, [](std::size_t i) { return (i + W) / 2 + i % 2 * W; });
  a = front;
}

template <class T>
MK_INLINE Two<T> load_two(const T* from, std::size_t apart) noexcept {
  return {simd::load(from), simd::load(from + apart)};
}

template <class T>
MK_INLINE void store_two(T* to, std::size_t apart, Two<T> v) noexcept {
  simd::store(to, v.first);
  simd::store(to + apart, v.second);
}

template <class Scheme, class T>
void split(const T* x, std::size_t n, T* low, T* high) noexcept {
  constexpr std::size_t W = kLanes<T>, kAhead = Scheme::kReach == 0 ? 0 : Scheme::kReach + 1;
  AlongRow<T> delay;
  Vec<T> a, b;
  const auto next = [&](const T* from) __attribute__((always_inline)) {
    a = simd::load(from + kAhead);
    b = simd::load(from + kAhead + W);
    unzip(a, b);
    Scheme::forward(a, b, delay);
  };
  for (std::ptrdiff_t j = warm_up<T>(kAhead); j < 0; j += W) next(x + 2 * j);
  std::size_t j = 0;
  if constexpr (std::is_floating_point_v<T>) {
    for (; j + 2 * W <= n / 2; j += 2 * W) {
      Two<T> p = load_two(x + 2 * j + kAhead, 2 * W), q = load_two(x + 2 * j + kAhead + W, 2 * W);
      unzip(p.first, q.first);
      unzip(p.second, q.second);
      Scheme::forward(p, q, delay);
      prefetch(low + j);
      prefetch(high + j);
      store_two(low + j, W, p);
      store_two(high + j, W, q);
    }
  }
  for (; 2 * j < n; j += W) {
    next(x + 2 * j);
    prefetch(low + j);
    prefetch(high + j);
    store_some(low, j, (n + 1) / 2, a);
    store_some(high, j, n / 2, b);
  }
}

template <class Scheme, class T>
void merge(const T* low, const T* high, std::size_t n, T* x) noexcept {
  constexpr std::size_t W = kLanes<T>, kAhead = Scheme::kReach / 2;
  AlongRow<T> delay;
  Vec<T> a, b;
  const auto next = [&](const T* s, const T* d) __attribute__((always_inline)) {
    a = simd::load(s + kAhead);
    b = simd::load(d + kAhead);
    Scheme::inverse(a, b, delay);
    zip(a, b);
  };
  for (std::ptrdiff_t j = warm_up<T>(Scheme::kReach); j < 0; j += W) next(low + j, high + j);
  std::size_t j = 0;
  if constexpr (std::is_floating_point_v<T>) {
    for (; j + 2 * W <= n / 2; j += 2 * W) {
      Two<T> p = load_two(low + j + kAhead, W), q = load_two(high + j + kAhead, W);
      Scheme::inverse(p, q, delay);
      zip(p.first, q.first);
      zip(p.second, q.second);
      prefetch(low + j);
      prefetch(high + j);
      store_two(x + 2 * j, 2 * W, p);
      store_two(x + 2 * j + W, 2 * W, q);
    }
  }
  for (; 2 * j < n; j += W) {
    next(low + j, high + j);
    prefetch(low + j);
    prefetch(high + j);
    store_some(x, 2 * j, n, a);
    store_some(x, 2 * j + W, n, b);
  }
}

template <class Scheme, bool Inverse, class T>
void lift_rows(const T* in_a, const T* in_b, std::size_t n, T* state, T* out_a, T* out_b) noexcept {
  constexpr std::size_t W = kLanes<T>;
  const auto lift = [&](std::size_t i, Vec<T>& a, Vec<T>& b) __attribute__((always_inline)) {
    DownColumns<T> delay{state + i * Scheme::kDelays};
    Inverse ? Scheme::inverse(a, b, delay) : Scheme::forward(a, b, delay);
  };
  std::size_t i = 0;
  for (; i + W <= n; i += W) {
    Vec<T> a = simd::load(in_a + i), b = simd::load(in_b + i);
    lift(i, a, b);
    prefetch(Inverse ? out_a + i : in_a + i);
    prefetch(Inverse ? out_b + i : in_b + i);
    simd::store(out_a + i, a);
    simd::store(out_b + i, b);
  }
  if (i == n) return;
  Vec<T> a = load_some(in_a + i, n - i), b = load_some(in_b + i, n - i);
  lift(i, a, b);
  store_some(out_a, i, n, a);
  store_some(out_b, i, n, b);
}

template <class Scheme, class T>
constexpr Lifting<T> lifting() noexcept {
  constexpr T kGain = std::is_integral_v<T> ? T(1) : T(1.4142135623730951);
  return {Scheme::kReach,
          kGain,
          split<Scheme, T>,
          merge<Scheme, T>,
          lift_rows<Scheme, false, T>,
          lift_rows<Scheme, true, T>};
}

}  // namespace

const Kernels kernels = {
    {lifting<Haar, float>(), lifting<Cdf97, float>(), lifting<Bior68, float>()},
    {lifting<Haar, double>(), lifting<Cdf97, double>(), lifting<Bior68, double>()},
    lifting<Cdf53, std::int64_t>(),
};

}  // namespace myokern::wavelet::MK_ISA
