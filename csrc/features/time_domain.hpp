// Features that need a loop of their own over a tile's samples.
#pragma once

#include "features/tile.hpp"

namespace myokern::features::MK_ISA {
namespace {

inline V sum_abs(const Tile& t, size_t begin, size_t end) {
  return total(begin, end, [&](size_t i) { return abs(t.at(i)); });
}

/// MAV1, or with `ramp` MAV2. Sample i has the position i + 1 in their formulas.
inline V weighted_mav(Tile& t, bool ramp) {
  const size_t begin = (t.n + 3) / 4 - 1, end = 3 * t.n / 4, n = t.n;
  const V middle = sum_abs(t, begin, end);
  if (!ramp) return (t.hudgins().iemg + middle) / (2 * t.count);
  V rising{}, falling{}, up = all(1), down = all(double(n - end - 1));
  for (size_t i = 0; i < begin; ++i, up += 1) rising += abs(t.at(i)) * up;
  for (size_t i = end; i < n; ++i, down -= 1) falling += abs(t.at(i)) * down;
  return (middle + (rising + falling) * 4 / t.count) / t.count;
}

/// The geometric mean of |x| + lift. Exponents are summed and fractions multiplied, so that it
/// takes one logarithm and not one for each sample.
inline V geometric_mean(const Tile& t, double lift) {
  constexpr size_t kRun = 512;  // A product of this many fractions cannot overflow.
  V logs{}, least = all(kInf);
  Bits exponents{};
  for (size_t begin = 0; begin < t.n; begin += kRun) {
    const size_t end = t.n - begin < kRun ? t.n : begin + kRun;
    V even = all(1), odd = all(1);
    in_turns(begin, end, even, odd, [&](V& product, size_t i) __attribute__((always_inline)) {
      const V v = abs(t.at(i)) + lift;
      least = min(least, v);
      exponents += Bits(v) >> 52;
      product *= V((Bits(v) & kFractionBits) | kOneBits);
    });
    logs += log(even * odd);
  }
  const V mean_log = (logs + (to_double(exponents) - 1023 * t.count) * kLn2) / t.count;
  return least == 0 ? V{} : exp(mean_log);
}

inline V absolute_moment(const Tile& t, size_t order) {
  constexpr size_t kTerms = 6;  // They share the loop over the exponent, and fit in 16 registers.
  V sum{};
  size_t i = 0;
  for (; i + kTerms <= t.n; i += kTerms) {
    V sizes[kTerms], terms[kTerms];
    for (size_t k = 0; k < kTerms; ++k) terms[k] = sizes[k] = abs(t.at(i + k));
    for (size_t e = 1; e < order; ++e) {
      for (size_t k = 0; k < kTerms; ++k) terms[k] *= sizes[k];
    }
    sum += (terms[0] + terms[1]) + (terms[2] + terms[3]) + (terms[4] + terms[5]);
  }
  for (; i < t.n; ++i) sum += whole_power(abs(t.at(i)), order);
  return sum / t.count;
}

inline V peak(const Tile& t) {
  V most = t.x[0];
  for (size_t i = 1; i < t.n; ++i) most = max(most, t.x[i]);
  return most - t.offset;
}

/// |mean sqrt(x)|, where a negative sample has an imaginary root.
inline V mean_square_root(const Tile& t) {
  V real{}, imaginary{};
  for (size_t i = 0; i < t.n; ++i) {
    const V v = t.at(i), root = sqrt(abs(v));
    real += v > 0 ? root : V{};
    imaginary += v < 0 ? root : V{};
  }
  return sqrt(real * real + imaginary * imaginary) / t.count;
}

/// The MAV of one of `segments` pieces of round(n / segments) samples; the last may be cut short.
inline V segment_mav(const Tile& t, size_t index, double segments) {
  const auto length = size_t(__builtin_nearbyint(t.count / segments));
  const size_t begin = index * length, end = begin + length < t.n ? begin + length : t.n;
  return begin < end ? sum_abs(t, begin, end) / double(end - begin) : V{};
}

/// The second L-moment. Batcher's merge exchange sorts every lane at once, with no branch on data.
inline V l_scale(const Tile& t) {
  V* const s = vectors(t.scratch.a);
  const size_t n = t.n;
  for (size_t i = 0; i < n; ++i) s[i] = t.x[i] - t.mean;
  size_t top = 1;
  while (2 * top < n) top *= 2;
  for (size_t p = top; p > 0; p /= 2) {
    for (size_t q = top, r = 0, d = p;; d = q - p, q /= 2, r = p) {
      // Visits each i whose bit p equals r: the bits of k, with that one let in.
      const size_t above = ~(p - 1);
      for (size_t k = 0, i = r; i + d < n; ++k, i = k + (k & above) + r) {
        const V low = s[i], high = s[i + d];
        s[i] = min(low, high);
        s[i + d] = max(low, high);
      }
      if (t.scratch.should_stop(n)) return V{};
      if (q == p) break;
    }
  }
  const V sum = total(0, n, [&](size_t i) { return s[i] * (double(2 * i + 1) - t.count); });
  return ratio(sum, t.count * (t.count - 1));
}

/// M0, M2, M4, SPARSI, IRF and WLF.
struct Descriptors {
  V value[6];
};

inline Descriptors descriptors_of(const Energies& s, const Lengths& lengths, double count) {
  const V m0 = 10 * power(ratio(sqrt(s.e0), count - 1), 0.1);
  const V m2 = 10 * power(ratio(s.e1, count - 1), 0.05);
  const V m4 = 10 * power(ratio(s.e2, count - 1), 0.05);
  Descriptors d{{m0, abs(m0 - m2), abs(m0 - m4), ratio(sqrt(abs((m0 - m2) * (m0 - m4))), m0),
                 ratio(m2, sqrt(m0 * m4)), sqrt(ratio(lengths.wl, lengths.wl2))}};
  for (V& v : d.value) v = log(v);
  return d;
}

/// Khushaba's descriptors of the window, each compared with that of log(x^2).
inline Descriptors tdpsd(Tile& t) {
  V* const warped = vectors(t.scratch.a);
  for (size_t i = 0; i < t.n; ++i) warped[i] = log(t.at(i) * t.at(i) + kEps);
  Descriptors d = descriptors_of(t.energies(), lengths_of(t.x, t.n), t.count);
  const Descriptors other =
      descriptors_of(energies_of(warped, t.n, V{}), lengths_of(warped, t.n), t.count);
  for (size_t i = 0; i < 6; ++i) {
    const V a = d.value[i], b = other.value[i];
    d.value[i] = ratio(-2 * a * b, a * a + b * b);
  }
  return d;
}

}  // namespace
}  // namespace myokern::features::MK_ISA
