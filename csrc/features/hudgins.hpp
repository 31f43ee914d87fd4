// Hudgins' four sums: of magnitudes, of the magnitudes of steps, of zero crossings and of turns.
//
// Each sample a with the two after it, b and c, gives one term to each sum. The last two samples of
// a window have no such pair, and add theirs through `with_ends`.
#pragma once

#include "features/lanes.hpp"

namespace myokern::features::MK_ISA {
namespace {

struct Hudgins {
  V iemg, wl, zc, ssc;
};

MK_INLINE Hudgins with_ends(Hudgins s, V before_last, V last, V offset) {
  const V a = before_last - offset, b = last - offset;
  return {s.iemg + (abs(a) + abs(b)), s.wl + abs(last - before_last),
          s.zc + (a * b < 0 ? all(1) : V{}), s.ssc};
}

/// Counts the negative products in each lane.
struct NegativesByLane : Counter {
  MK_INLINE void add(V a, V b) { add_if_less(a * b, V{}); }
  MK_INLINE std::uint64_t total() const { return simd::sum(count); }
};

#if defined(__AVX2__)
/// Counts them over all lanes, in the integer units, which are idle. Adding the least normal number
/// clears the sign of a product that is -0, or would be flushed to it.
struct Negatives {
  std::uint64_t count = 0;

  MK_INLINE void add(V a, V b) {
#if defined(__AVX512F__)
    const unsigned signs = _mm512_movepi64_mask(__m512i(fma(a, b, all(0x1p-1022))));
#else
    const auto signs = unsigned(_mm256_movemask_pd(fma(a, b, all(0x1p-1022))));
#endif
    count += unsigned(__builtin_popcount(signs));
  }
  MK_INLINE std::uint64_t total() const { return count; }
};
#else
using Negatives = NegativesByLane;
#endif

template <class Count, size_t Chains = 1>
struct RealTerms {
  V magnitude[Chains] = {}, length[Chains] = {};
  Count crossings, turns;

  /// Differences are taken before the offset can round them.
  MK_INLINE void add(V a, V b, V c, V offset = V{}, size_t chain = 0) {
    const V value = a - offset, slope = b - a;
    magnitude[chain] += abs(value), length[chain] += abs(slope);
    crossings.add(value, b - offset);
    turns.add(slope, c - b);
  }
};

// ---- int16, in lanes of 16 bits. The sums are exact, as they are in double.

using Shorts = simd::Vec<std::int16_t>;
using Halves = simd::Vec<std::uint16_t>;
using Words = simd::Vec<std::uint32_t>;
constexpr size_t kShorts = simd::kLanes<std::int16_t>;

/// 1 where a and b have opposite signs and neither is 0.
MK_INLINE Halves opposite(Shorts a, Shorts b) {
#if defined(__AVX512F__)
  return Halves(_mm512_mulhi_epi16(__m512i(a), __m512i(b))) >> 15;
#elif defined(__AVX2__)
  return Halves(_mm256_mulhi_epi16(__m256i(a), __m256i(b))) >> 15;
#elif defined(__x86_64__)
  return Halves(_mm_mulhi_epi16(__m128i(a), __m128i(b))) >> 15;
#else
  return Halves((min(a, b) < 0) & (max(a, b) > 0)) >> 15;
#endif
}

/// Something with the sign of b - a, which itself may not fit.
MK_INLINE Shorts rise(Shorts a, Shorts b) {
#if defined(__AVX512F__)
  return Shorts(_mm512_subs_epi16(__m512i(b), __m512i(a)));
#elif defined(__AVX2__)
  return Shorts(_mm256_subs_epi16(__m256i(b), __m256i(a)));
#elif defined(__x86_64__)
  return Shorts(_mm_subs_epi16(__m128i(b), __m128i(a)));
#else
  return (b < a) - (a < b);
#endif
}

/// |a|, which is 32768 for -32768.
MK_INLINE Halves magnitude_of(Shorts a) {
#if defined(__AVX512F__)
  return Halves(_mm512_abs_epi16(__m512i(a)));
#elif defined(__AVX2__)
  return Halves(_mm256_abs_epi16(__m256i(a)));
#else
  return Halves(max(a, Shorts(-Halves(a))));
#endif
}

/// A sum of up to kMostTerms values in each lane, kept as that of their high bytes and a total that
/// wraps. The two give the sum of the low bytes.
struct SplitSum {
  static constexpr size_t kMostTerms = 256;
  Halves high{}, wrapped{};

  MK_INLINE void add(Halves v) { high += v >> 8, wrapped += v; }
  MK_INLINE Halves low() const { return wrapped - (high << 8); }
};

struct WholeTerms {
  SplitSum magnitude, length;
  Halves crossings{}, turns{};

  MK_INLINE void add(Shorts a, Shorts b, Shorts c) {
    magnitude.add(magnitude_of(a));
    length.add(Halves(max(a, b)) - Halves(min(a, b)));
    crossings += opposite(a, b);
    turns += opposite(rise(a, b), rise(b, c));
  }
};

// ---- One row, with vectors along time.

/// Sums along time have this many lanes with AVX2 as with AVX-512, so both give the same bits.
constexpr size_t kTimeVectors = W == 8 ? 1 : 2, kTimeLanes = kTimeVectors * W;

MK_INLINE double time_sum(V first, [[maybe_unused]] V last) {
  if constexpr (W == 8) {
    return simd::sum(first);
  } else {
    return simd::sum(first + last);
  }
}

/// W rows' terms, still spread over lanes.
struct RowTerms {
  V magnitude[W], length[W];
  Bits counts{};  ///< Neither count reaches 2^32: the crossings, and above them the turns.

  template <size_t Chains>
  MK_INLINE void keep(size_t row, const RealTerms<Negatives, Chains>& s) {
    magnitude[row] = Chains == 1 ? s.magnitude[0] : s.magnitude[0] + s.magnitude[Chains - 1];
    length[row] = Chains == 1 ? s.length[0] : s.length[0] + s.length[Chains - 1];
    keep_counts(row, s.crossings.total() | s.turns.total() << 32);
  }
  MK_INLINE void keep_counts(size_t row, std::uint64_t both) {
    counts = simd::iota<std::uint64_t>() >= row ? simd::splat(both) : counts;
  }

  /// With a row in each lane. The rows after the first `count` repeat the last of those.
  MK_INLINE Hudgins totals(size_t count) {
    for (size_t l = count; l < W; ++l) magnitude[l] = magnitude[l - 1], length[l] = length[l - 1];
    return {across(magnitude), across(length), to_double(counts & 0xFFFFFFFF),
            to_double(counts >> 32)};
  }

 private:
  MK_INLINE static V across(const V* rows) {
    if constexpr (W < 8) {
      return simd::sums<W>(rows);
    } else {
      V halves[4];  // These are added first, as AVX2's two vectors are.
      for (size_t l = 0; l < 4; ++l) {
        V low = rows[l], high = rows[(l + 4) % W];
        simd::butterfly<W / 2>(low, high);
        halves[l] = low + high;
      }
      return simd::sums<4, V, 4>(halves);
    }
  }
};

/// The mean of a row. Summing differences from the first sample makes it exact for a constant.
template <class T>
MK_INLINE double row_mean(const T* x, size_t n) {
  const double first = x[0];
  V even[kTimeVectors] = {}, odd[kTimeVectors] = {};
  const auto add = [&](V* to, size_t t) __attribute__((always_inline)) {
    for (size_t k = 0; k < kTimeVectors; ++k) to[k] += simd::load_as<double>(x + t + k * W) - first;
  };
  size_t t = 0;
  for (; t + 2 * kTimeLanes <= n; t += 2 * kTimeLanes) add(even, t), add(odd, t + kTimeLanes);
  if (t + kTimeLanes <= n) add(even, t), t += kTimeLanes;
  double sum = time_sum(even[0] + odd[0], even[kTimeVectors - 1] + odd[kTimeVectors - 1]);
  for (; t < n; ++t) sum += x[t] - first;
  return first + sum / double(n);
}

/// Takes a row's terms W at a time. It reads up to W samples beyond the last of them.
template <class T>
class TermReader {
 public:
  MK_INLINE explicit TermReader(const T* x) : x_(x), a_(simd::load_as<double>(x)) {}

  template <class Terms>
  MK_INLINE void add_next(Terms& terms, V offset, size_t chain) {
    // Shuffles are cheaper than loads that convert, or that all straddle two cache lines.
    if constexpr (W == 8 || !std::is_same_v<T, double>) {
      const V next = simd::load_as<double>(x_ + W);
      const V c = simd::shuffle(a_, next, [](size_t i) { return i + 2; });
      const V b = W == 4 ? simd::shuffle(a_, c, [](size_t i) { return i % 2 ? W + i - 1 : i + 1; })
                         : simd::shuffle(a_, next, [](size_t i) { return i + 1; });
      terms.add(a_, b, c, offset, chain);
      a_ = next;
    } else {
      terms.add(load(x_), load(x_ + 1), load(x_ + 2), offset, chain);
    }
    x_ += W;
  }

 private:
  const T* x_;
  V a_;
};

/// The terms of a row of n >= 2 samples, less `level` if `Shift`. Meanwhile it prefetches as much
/// from `ahead`.
template <bool Shift, class T>
MK_INLINE RealTerms<Negatives, kTimeVectors> real_terms(const T* x, size_t n, double level,
                                                        const T* ahead) {
  const size_t terms = n - 2;
  const V offset = Shift ? all(level) : V{};
  RealTerms<Negatives, kTimeVectors> s;
  const auto at = [x](size_t t) { return simd::load_as<double>(x + t); };
  if (terms < kTimeLanes) {
    const auto one = [&](size_t i) { return simd::iota<double>() == 0 ? all(x[i]) : offset; };
    for (size_t t = 0; t < terms; ++t) s.add(one(t), one(t + 1), one(t + 2), offset);
  } else {
    size_t t = 0;
    TermReader<T> reader(x);
#pragma GCC unroll 2
    for (; t + kTimeLanes + W <= n; t += kTimeLanes) {
      __builtin_prefetch(ahead + t);
      for (size_t k = 0; k < kTimeVectors; ++k) reader.add_next(s, offset, k);
    }
    __builtin_prefetch(ahead + t);
    if (t + kTimeLanes <= terms) {
      for (size_t k = 0; k < kTimeVectors; ++k, t += W)
        s.add(at(t), at(t + 1), at(t + 2), offset, k);
    }
    // The last vectors end with the row, and are flat where they overlap the others.
    for (size_t k = 0, i = terms - kTimeLanes; k < kTimeVectors; ++k, i += W) {
      const auto fresh = simd::iota<std::int64_t>() >= std::int64_t(t - i);
      s.add(fresh ? at(i) : offset, fresh ? at(i + 1) : offset, fresh ? at(i + 2) : offset, offset,
            k);
    }
  }
  return s;
}

/// The same for int16, of at least kShorts + 2 samples.
MK_INLINE void keep_whole_terms(const std::int16_t* x, size_t n, const std::int16_t* ahead,
                                size_t row, RowTerms& to) {
  constexpr size_t kStretch = SplitSum::kMostTerms * kShorts;
  const auto in_pairs = [](Halves v) { return (Words(v) & 0xFFFF) + (Words(v) >> 16); };
  const auto whole = [&](SplitSum s) {
    const auto pairs = Bits((in_pairs(s.high) << 8) + in_pairs(s.low()));
    return to_double((pairs & 0xFFFFFFFF) + (pairs >> 32));
  };
  const size_t terms = n - 2;
  V magnitude{}, length{};
  std::uint64_t both = 0;
  for (size_t t = 0; t < terms;) {
    const size_t end = terms - t < kStretch ? terms : t + kStretch;
    WholeTerms s;
    for (; t + kShorts <= end; t += kShorts) {
      __builtin_prefetch(ahead + t, 0, 2);
      s.add(load(x + t), load(x + t + 1), load(x + t + 2));
    }
    if (t < end) {
      const std::int16_t* last = x + end - kShorts;
      const Shorts fresh = simd::iota<std::int16_t>() >= std::int16_t(t + kShorts - end);
      s.add(load(last) & fresh, load(last + 1) & fresh, load(last + 2) & fresh);
      t = end;
    }
    const std::uint32_t counts = simd::sum(in_pairs(s.crossings) | in_pairs(s.turns) << 16);
    both += (counts & 0xFFFF) | std::uint64_t{counts >> 16} << 32;
    magnitude += whole(s.magnitude), length += whole(s.length);
  }
  to.magnitude[row] = magnitude, to.length[row] = length;
  to.keep_counts(row, both);
}

}  // namespace
}  // namespace myokern::features::MK_ISA
