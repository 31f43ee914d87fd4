// Arithmetic on one value a lane, for kernels.simd.cpp.
#pragma once

#include <cstdint>

#include "base/simd.hpp"
#include "features/kernels.hpp"

namespace myokern::features::MK_ISA {
namespace {

using simd::abs, simd::fma, simd::load, simd::max, simd::min, simd::sqrt, simd::store;
using std::size_t;
using V = simd::Vec<double>;
using Bits = simd::Vec<std::uint64_t>;
constexpr size_t W = simd::kLanes<double>;

constexpr double kEps = 0x1p-52, kInf = __builtin_inf();
constexpr double kLn2 = 0.693147180559945309417, kLn10 = 2.302585092994045684018;
constexpr std::uint64_t kOneBits = 0x3FF0000000000000, kFractionBits = 0x000FFFFFFFFFFFFF;

MK_INLINE V all(double value) { return simd::splat(value); }
MK_INLINE V* vectors(double* scratch) { return reinterpret_cast<V*>(scratch); }

/// GCC clears `= {}` with a string instruction, which takes longer than a short loop's work.
template <size_t N>
MK_INLINE void clear(V (&values)[N]) {
#pragma GCC unroll 32
  for (size_t i = 0; i < N; ++i) values[i] = V{};
}

/// a / b, and 0 where b is 0.
MK_INLINE V ratio(V a, V b) { return b == 0 ? V{} : a / b; }
MK_INLINE V ratio(V a, double b) { return b == 0 ? V{} : a / b; }
MK_INLINE double ratio(double a, double b) { return b == 0 ? 0 : a / b; }

/// Exact below 2^52, and without the conversion that only AVX-512 has.
MK_INLINE V to_double(Bits whole) { return V(whole | Bits(all(0x1p52))) - 0x1p52; }

/// Counts where a < b, lane by lane.
struct Counter {
  Bits count{};

  MK_INLINE void add_if_less(V a, V b) {
    if constexpr (W == 8) {
      count = a < b ? count + 1 : count;  // One masked addition.
    } else {
      count -= Bits(a < b);
    }
  }
  V value() const { return to_double(count); }
};

/// The sum of term(i) for begin <= i < end, in four chains to hide the adder's latency.
template <class F>
MK_INLINE V total(size_t begin, size_t end, F term) {
  V a{}, b{}, c{}, d{};
  size_t i = begin;
  for (size_t left = end > begin ? (end - begin) / 4 : 0; left > 0; --left, i += 4) {
    a += term(i), b += term(i + 1), c += term(i + 2), d += term(i + 3);
  }
  for (; i < end; ++i) a += term(i);
  return (a + b) + (c + d);
}

/// Calls `f(even, i)` and `f(odd, i)` in turn for begin <= i < end. Two sets of sums hide an FMA's
/// latency.
template <class Sums, class F>
MK_INLINE void in_turns(size_t begin, size_t end, Sums& even, Sums& odd, F f) {
  size_t i = begin;
  for (; i + 1 < end; i += 2) {
    f(even, i);
    f(odd, i + 1);
  }
  if (i < end) f(even, i);
}

MK_INLINE V whole_power(V x, size_t exponent) {
  V result = x;
  for (size_t i = 1; i < exponent; ++i) result *= x;
  return result;
}

/// log(max(x, kFloor)), within 2 ulp. NaN and infinity pass through.
inline V log(V x) {
  x = max(all(kFloor), x);
  // x = m 2^e with m within sqrt(1/2)..sqrt(2), and log m = 2 atanh((m - 1) / (m + 1)).
  constexpr std::uint64_t kRootHalf = 0x3FE6A09E667F3BCD;
  const Bits shifted = Bits(x) + (kOneBits - kRootHalf);
  const V m = V((shifted & kFractionBits) + kRootHalf), e = to_double(shifted >> 52) - 1023;
  const V s = (m - 1) / (m + 1), z = s * s;
  V series = all(2.0 / 21);
#pragma GCC unroll 16
  for (int k = 19; k >= 1; k -= 2) series = fma(series, z, all(2.0 / k));
  return x < kInf ? fma(e, all(kLn2), series * s) : x;
}

/// exp(x) for x within -708..709, within 2 ulp. Other x are moved to the nearer end.
inline V exp(V x) {
  constexpr double kLn2High = 0x1.62e42feep-1, kLn2Low = 0x1.a39ef35793c76p-33;
  x = min(all(709), max(all(-708), x));
  // Adding 1.5 * 2^52 rounds to a whole number and leaves it in the low bits.
  const V rounded = fma(x, all(1 / kLn2), all(0x1.8p52)), k = rounded - 0x1.8p52;
  const V r = fma(k, all(-kLn2Low), fma(k, all(-kLn2High), x));
  double factorial = 6227020800;  // 13!
  V series = all(1 / factorial);
#pragma GCC unroll 16
  for (int i = 13; i >= 1; --i) series = fma(series, r, all(1 / (factorial /= i)));
  return series * V((Bits(rounded) << 52) + kOneBits);
}

/// x^exponent for x >= 0 and exponent > 0.
inline V power(V x, double exponent) {
  // The square roots lift small x clear of the logarithm's floor.
  return x == 0 ? V{} : exp(log(sqrt(sqrt(sqrt(x)))) * (8 * exponent));
}

}  // namespace
}  // namespace myokern::features::MK_ISA
