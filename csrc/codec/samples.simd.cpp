#include "codec/samples.hpp"

#include <limits>

#include "base/simd.hpp"

namespace myokern::codec::MK_ISA {
namespace {

using std::int64_t;
using std::size_t;

// Adding this rounds a double below 2^51 to an integer, which lands in its low bits.
constexpr double kRounder = 0x1.8p52;
constexpr int64_t kRounderBits = __builtin_bit_cast(int64_t, kRounder);

// The values that pass between two loops without leaving the first-level cache.
constexpr size_t kChunk = 512;

MK_INLINE double clip(double x, double least, double greatest) noexcept {
  x = x > least ? x : least;
  return x < greatest ? x : greatest;
}

// Each kind of sample has `nearest`, for values from its kLeast to its kGreatest.
template <class T, int64_t Greatest = std::numeric_limits<T>::max()>
struct SmallInteger {
  using Bits = T;
  MK_INLINE static int64_t key(T x) noexcept { return x; }
  MK_INLINE static T bits(int64_t key) noexcept { return static_cast<T>(key); }
  MK_INLINE static double value(int64_t key) noexcept {
    if constexpr (std::is_same_v<T, std::uint32_t>) {
      return __builtin_bit_cast(double, kRounderBits + bits(key)) - kRounder;
    } else {
      return static_cast<std::int32_t>(bits(key));
    }
  }
  static constexpr double kLeast = std::numeric_limits<T>::min(), kGreatest = Greatest;
  MK_INLINE static int64_t nearest(double x) noexcept {
    return __builtin_bit_cast(int64_t, x + kRounder) - kRounderBits;
  }
};

template <class T>
struct LongInteger {
  using Bits = T;
  static constexpr bool kSigned = std::is_signed_v<T>;
  static constexpr T kFlip = kSigned ? T{0} : T(std::uint64_t{1} << 63);
  MK_INLINE static int64_t key(T x) noexcept { return static_cast<int64_t>(x ^ kFlip); }
  MK_INLINE static T bits(int64_t key) noexcept { return static_cast<T>(key) ^ kFlip; }
  MK_INLINE static double value(int64_t key) noexcept { return static_cast<double>(bits(key)); }
  static constexpr double kLeast = kSigned ? -0x1p63 : 0;
  static constexpr double kGreatest = kSigned ? 0x1p63 - 1024 : 0x1p64 - 2048;
  MK_INLINE static int64_t nearest(double x) noexcept {
    return key(static_cast<T>(__builtin_rint(x)));
  }
};

// Flipping the magnitude of a negative float turns its bits into its key, and back.
template <class Signed>
struct FloatKeys {
  using Bits = Signed;
  static constexpr Signed kMagnitude = std::numeric_limits<Signed>::max();
  MK_INLINE static int64_t key(Signed x) noexcept { return x < 0 ? x ^ kMagnitude : x; }
  MK_INLINE static Signed bits(int64_t wide) noexcept {
    const auto x = static_cast<Signed>(wide);
    return static_cast<Signed>(x < 0 ? x ^ kMagnitude : x);
  }
};

template <class T, class Signed>
struct Float : FloatKeys<Signed> {
  MK_INLINE static double value(int64_t key) noexcept {
    return __builtin_bit_cast(T, Float::bits(key));
  }
  static constexpr double kGreatest = std::numeric_limits<T>::max(), kLeast = -kGreatest;
  MK_INLINE static int64_t nearest(double x) noexcept {
    return Float::key(__builtin_bit_cast(Signed, static_cast<T>(x)));
  }
};

struct Half : FloatKeys<std::int16_t> {
  MK_INLINE static double power(int64_t exponent) noexcept {
    return __builtin_bit_cast(double, (exponent + 1023) << 52);
  }
  MK_INLINE static double value(int64_t key) noexcept {
    const int x = bits(key), exponent = x >> 10 & 31, fraction = x & 1023;
    double magnitude = exponent ? (1024 + fraction) * power(exponent - 25) : fraction * 0x1p-24;
    if (exponent == 31) magnitude = fraction ? __builtin_nan("") : __builtin_inf();
    return x < 0 ? -magnitude : magnitude;
  }
  static constexpr double kGreatest = 65504, kLeast = -kGreatest;
  MK_INLINE static int64_t nearest(double x) noexcept {
    const double magnitude = __builtin_fabs(x);
    int64_t exponent = (__builtin_bit_cast(int64_t, magnitude) >> 52) - 1023;
    if (exponent < -14) exponent = -14;
    const double rounded = magnitude * power(10 - exponent) + kRounder;
    const int64_t g =
        (exponent + 14) * 1024 + (__builtin_bit_cast(int64_t, rounded) - kRounderBits);
    return __builtin_bit_cast(int64_t, x) < 0 ? ~g : g;
  }
};

template <class F>
struct Loops {
  MK_INLINE static int64_t get(const void* samples, size_t i) noexcept {
    typename F::Bits x;
    std::memcpy(&x, static_cast<const char*>(samples) + i * sizeof x, sizeof x);
    return F::key(x);
  }
  MK_INLINE static void put(void* samples, size_t i, int64_t key) noexcept {
    const auto x = F::bits(key);
    std::memcpy(static_cast<char*>(samples) + i * sizeof x, &x, sizeof x);
  }

  static void load_keys(const void* samples, size_t count, int64_t* __restrict keys) noexcept {
    for (size_t i = 0; i < count; ++i) keys[i] = get(samples, i);
  }
  static void store_keys(const int64_t* __restrict keys, size_t count, void* samples) noexcept {
    for (size_t i = 0; i < count; ++i) put(samples, i, keys[i]);
  }
  static void values(const int64_t* keys, size_t count, double* values) noexcept {
    for (size_t i = 0; i < count; ++i) values[i] = F::value(keys[i]);
  }
  // Clipping has a loop of its own, or compilers would turn it into branches.
  template <class Get, class Put>
  MK_INLINE static void round_all(size_t count, Get value_at, Put put_key) noexcept {
    double clipped[kChunk];
    for (size_t at = 0; at < count; at += kChunk) {
      const size_t n = count - at < kChunk ? count - at : kChunk;
      for (size_t i = 0; i < n; ++i) clipped[i] = clip(value_at(at + i), F::kLeast, F::kGreatest);
      for (size_t i = 0; i < n; ++i) put_key(at + i, F::nearest(clipped[i]));
    }
  }
  static void nearest(const double* values, size_t count, int64_t* keys) noexcept {
    round_all(
        count, [=](size_t i) { return values[i]; }, [=](size_t i, int64_t key) { keys[i] = key; });
  }
  static void load_scaled(const void* samples, size_t count, double offset, double scale,
                          float* __restrict y) noexcept {
    for (size_t i = 0; i < count; ++i) y[i] = float((F::value(get(samples, i)) - offset) * scale);
  }
  static void store_scaled(const float* __restrict y, size_t count, double offset, double step,
                           void* samples) noexcept {
    round_all(
        count, [=](size_t i) { return offset + step * y[i]; },
        [=](size_t i, int64_t key) { put(samples, i, key); });
  }
  static Extent extent(const void* samples, size_t count) noexcept {
    using Bits = typename F::Bits;
    using V = simd::Vec<double>;
    // Keys sort as values do, and but for uint64 they fit the sample's own width.
    using Key = std::conditional_t<sizeof(Bits) == 8, int64_t, Bits>;
    constexpr bool kShortInteger = sizeof(Bits) <= 2 && !std::is_same_v<F, Half>;
    Key least = Key(get(samples, 0)), greatest = least;
    double sum = 0;
    for (size_t at = 0; at < count; at += kChunk) {
      const size_t n = count - at < kChunk ? count - at : kChunk;
      std::int32_t whole = 0;
      for (size_t i = 0; i < n; ++i) {
        const auto key = Key(get(samples, at + i));
        least = key < least ? key : least;
        greatest = key > greatest ? key : greatest;
        if constexpr (kShortInteger) whole += key;
      }
      sum += whole;
      if constexpr (!kShortInteger) {
        double values[kChunk + simd::kLanes<double>];
        for (size_t i = 0; i < n; ++i) values[i] = F::value(get(samples, at + i));
        V sums{};
        simd::store(values + n, sums);
        for (size_t i = 0; i < n; i += simd::kLanes<double>) sums += simd::load(values + i);
        sum += simd::sum(sums);
      }
    }
    const double low = F::value(least), high = F::value(greatest);
    return {clip(sum / double(count), low, high), low, high};
  }
};

template <class F, class L = Loops<F>>
constexpr Converter kConverter = {L::load_keys,   L::store_keys,   L::values, L::nearest,
                                  L::load_scaled, L::store_scaled, L::extent};

Summary summarise(const double* x, size_t count) noexcept {
  using V = simd::Vec<double>;
  constexpr size_t kWidth = simd::kLanes<double>;
  const size_t whole = count / kWidth * kWidth;
  // Sums about the first value keep a constant signal's mean exact.
  V sum{}, least = simd::splat(x[0]), greatest = least, energy{};
  const auto add = [&](V v, V origin) {
    sum += v - origin;
    least = simd::min(least, v);
    greatest = simd::max(greatest, v);
  };
  const auto tail = [&](double fill) {
    V v = simd::splat(fill);
    for (size_t i = whole; i < count; ++i) v[i - whole] = x[i];
    return v;
  };
  const V first = least;
  for (size_t i = 0; i < whole; i += kWidth) add(simd::load(x + i), first);
  add(tail(x[0]), first);
  const double mean = x[0] + simd::sum(sum) / static_cast<double>(count);
  for (size_t i = 0; i <= whole; i += kWidth) {
    const V v = (i < whole ? simd::load(x + i) : tail(mean)) - mean;
    energy += v * v;
  }
  return {mean, simd::reduce(least, [](V a, V b) { return simd::min(a, b); }),
          simd::reduce(greatest, [](V a, V b) { return simd::max(a, b); }), simd::sum(energy)};
}

}  // namespace

const SampleKernels sample_kernels = {
    {kConverter<SmallInteger<std::int8_t>>, kConverter<SmallInteger<std::uint8_t>>,
     kConverter<SmallInteger<std::int16_t>>, kConverter<SmallInteger<std::uint16_t>>,
     kConverter<SmallInteger<std::int32_t>>, kConverter<SmallInteger<std::uint32_t>>,
     kConverter<LongInteger<int64_t>>, kConverter<LongInteger<std::uint64_t>>, kConverter<Half>,
     kConverter<Float<float, std::int32_t>>, kConverter<Float<double, int64_t>>,
     kConverter<SmallInteger<std::uint8_t, 1>>},
    summarise};

}  // namespace myokern::codec::MK_ISA
