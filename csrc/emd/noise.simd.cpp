#include "emd/noise.hpp"

#include <numbers>

#include "emd/series.hpp"

namespace myokern::emd::MK_ISA {
namespace {

using V = simd::Vec<double>;
using Words = simd::Vec<std::uint64_t>;
constexpr std::size_t W = simd::kLanes<double>;

// The bits of three doubles, and the mask of a fraction.
constexpr std::uint64_t kOne = 0x3ff0000000000000, kRootHalf = 0x3fe6a09e667f3bcd,
                        kTwoTo52 = 0x4330000000000000, kFraction = 0x000fffffffffffff;

/// Word number `index` of SplitMix64 (Steele, Lea and Flood, 2014) from this state.
template <class T>
MK_INLINE T split_mix(std::uint64_t state, T index) noexcept {
  T z = state + (index + 1) * std::uint64_t{0x9e3779b97f4a7c15};
  z = (z ^ (z >> 30)) * std::uint64_t{0xbf58476d1ce4e5b9};
  z = (z ^ (z >> 27)) * std::uint64_t{0x94d049bb133111eb};
  return z ^ (z >> 31);
}

/// (k + 1/2) / 2^32, for the lowest 32 bits k.
MK_INLINE V uniform(Words k) noexcept { return V((k << 32 >> 12) | (kOne + (1 << 19))) - 1; }

/// Of a positive normal number, as 2^exponent m with m between √½ and √2.
MK_INLINE V logarithm(V x) noexcept {
  const Words shifted = Words(x) + (kOne - kRootHalf);
  const V exponent = V((shifted >> 52) | kTwoTo52) - (0x1p52 + 1023);
  const V m = V((shifted & kFraction) + kRootHalf), s = (m - 1) / (m + 1);
  return exponent * std::numbers::ln2 + 2 * s * odd_reciprocals(s * s);
}

/// For |x| up to pi / 2, where the first term left out is below 2e-18.
MK_INLINE V sine(V x) noexcept {
  V sum = simd::splat(1.0);
#pragma GCC unroll 10
  for (int k = 20; k >= 2; k -= 2) sum = 1 - sum * (x * x * (1.0 / (k * (k + 1))));
  return x * sum;
}

void gaussian(std::uint64_t seed, std::uint64_t stream, std::size_t n, double* out) noexcept {
  const std::uint64_t state = split_mix(split_mix(seed, std::uint64_t{0}), stream);
  Words index = simd::iota<std::uint64_t>();
  for (std::size_t t = 0; t < n; t += W, index += W) {
    const Words word = split_mix(state, index);
    // Box and Muller's transform. Half a turn has the distribution of sines that a whole one has.
    const V radius = simd::sqrt(-2 * logarithm(uniform(word >> 32)));
    simd::store(out + t, radius * sine((uniform(word) - 0.5) * std::numbers::pi));
  }
  for (std::size_t t = n; t % 8 != 0; ++t) out[t] = 0;
}

}  // namespace

const NoiseKernels noise_kernels = {gaussian};

}  // namespace myokern::emd::MK_ISA
