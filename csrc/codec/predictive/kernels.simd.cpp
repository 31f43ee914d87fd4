#include "codec/predictive/kernels.hpp"

#include "codec/predictive/fit_loops.hpp"
#include "codec/predictive/residual_loops.hpp"

namespace myokern::codec::MK_ISA {
namespace {

constexpr size_t kTile = 4 * kWidth;

// The rounding constant and the terms from `first` on, for the kTile values from `at` on.
MK_INLINE void sum_terms(const Predictor& p, size_t first, size_t at, Sums<kWidth>* sums) noexcept {
  const uint32_t constant = static_cast<uint32_t>(p.constant) + (1u << (p.precision - 1));
  for (size_t v = 0; v < 4; ++v) sums[v] = Sums<kWidth>{} + constant;
  for (const Term* term = p.terms + first; term < p.terms + p.count; ++term) {
    const auto weight = static_cast<uint32_t>(term->weight);
    for (size_t v = 0; v < 4; ++v)
      sums[v] += load_sums<kWidth>(term->rows + at + v * kWidth) * weight;
  }
}

template <class U>
MK_INLINE U rounded(U sum, uint32_t precision) noexcept {
  return U(IntsLike<U>(sum) >> precision);
}

template <class U>
MK_INLINE U oriented(U residual, U sum, uint32_t precision) noexcept {
  const U flip = (sum >> (precision - 1) & 1) - 1;
  return (residual ^ flip) - flip;
}

// Two terms whose values and weights fit in 16 bits, which x86 multiplies and adds in one step.
struct TermPair {
  const int32_t* low;
  const char* high;  // two bytes early, so that its values land in the high halves
  uint32_t weights;
};

MK_INLINE Sums<kWidth> products_of(const TermPair& pair, size_t at) noexcept {
  const Sums<kWidth> low = load_sums<kWidth>(pair.low + at),
                     weights = Sums<kWidth>{} + pair.weights;
  Sums<kWidth> high;
  std::memcpy(&high, pair.high + at * sizeof(int32_t), sizeof high);
#if defined(__AVX512F__)
  const __m512i both = _mm512_mask_blend_epi16(0xAAAAAAAA, __m512i(low), __m512i(high));
  return Sums<kWidth>(_mm512_madd_epi16(both, __m512i(weights)));
#elif defined(__AVX2__)
  const __m256i both = _mm256_blend_epi16(__m256i(low), __m256i(high), 0xAA);
  return Sums<kWidth>(_mm256_madd_epi16(both, __m256i(weights)));
#elif defined(__x86_64__)
  return Sums<kWidth>(
      _mm_madd_epi16(__m128i((low & 0xFFFF) | (high & 0xFFFF0000)), __m128i(weights)));
#else
  const auto top = [](Sums<kWidth> v) { return rounded(v, 16); };
  return low * top(weights << 16) + top(high) * top(weights);
#endif
}

// Moves the narrow terms of `p` into pairs, and returns how many those are.
size_t pair_up(Predictor& p, TermPair* pairs) noexcept {
  size_t count = 0, kept = 0;
  Term waiting{};
  for (size_t i = 0; i < p.count; ++i) {
    const Term term = p.terms[i];
    if (!term.narrow) {
      p.terms[kept++] = term;
    } else if (!waiting.narrow) {
      waiting = term;
    } else {
      pairs[count++] = {waiting.rows, reinterpret_cast<const char*>(term.rows) - 2,
                        (uint32_t(waiting.weight) & 0xFFFF) | uint32_t(term.weight) << 16};
      waiting = {};
    }
  }
  if (waiting.narrow) p.terms[kept++] = waiting;
  p.count = kept;
  return count;
}

void subtract(const Predictor& given, Layout layout, const int32_t* x,
              int32_t* residuals) noexcept {
  Predictor p = given;
  TermPair pairs[kMaxTerms / 2];
  const size_t pair_count = pair_up(p, pairs);
  const uint32_t precision = p.precision;
  for (size_t at = kSegments; at < layout.rows * kSegments; at += kTile) {
    Sums<kWidth> sums[4];
    sum_terms(p, 0, at, sums);
    for (size_t i = 0; i < pair_count; ++i) {
      for (size_t v = 0; v < 4; ++v) sums[v] += products_of(pairs[i], at + v * kWidth);
    }
    for (size_t v = 0; v < 4; ++v) {
      const auto residual = load_sums<kWidth>(x + at + v * kWidth) - rounded(sums[v], precision);
      simd::store(residuals + at + v * kWidth,
                  simd::Vec<int32_t>(oriented(residual, sums[v], precision)));
    }
  }
}

// Only the lags that reach into the same tile must go row by row. The rest go at full width.
void restore(const Predictor& p, Layout layout, const int32_t* residuals, int32_t* x) noexcept {
  constexpr size_t kNear = kTile / kSegments - 1;
  const uint32_t precision = p.precision;
  Sums<kPart> weights[kNear] = {};
  size_t distant = 0;
  for (; distant < p.own; ++distant) {
    const size_t lag = static_cast<size_t>(x - p.terms[distant].rows) / kSegments;
    if (lag > kNear) break;
    weights[lag - 1] += static_cast<uint32_t>(p.terms[distant].weight);
  }
  Sums<kPart> past[kParts][kNear];
  for (size_t v = 0; v < kParts; ++v) {
    for (auto& row : past[v]) row = load_sums<kPart>(x + v * kPart);
  }
  for (size_t at = kSegments; at < layout.rows * kSegments; at += kTile) {
    Sums<kWidth> sums[4];
    sum_terms(p, distant, at, sums);
    int32_t parts[kTile];
    std::memcpy(parts, sums, sizeof parts);
#pragma GCC unroll 8
    for (size_t i = 0; i < kTile; i += kPart) {
      Sums<kPart>* const before = past[i / kPart % kParts];
      Sums<kPart> sum = load_sums<kPart>(parts + i);
      for (size_t lag = kNear; lag-- > 0;) {
        sum += before[lag] * weights[lag];
        if (lag > 0) before[lag] = before[lag - 1];
      }
      before[0] =
          rounded(sum, precision) + oriented(load_sums<kPart>(residuals + at + i), sum, precision);
      simd::store(x + at + i, Part(before[0]));
    }
  }
}

Centred interleave(const std::int64_t* __restrict series, size_t count, Layout layout,
                   int32_t* __restrict x) noexcept {
  std::int64_t sum = 0;
  for (size_t i = 0; i < count; ++i) sum += series[i] - series[0];
  const std::int64_t centre = series[0] + sum / static_cast<std::int64_t>(count);
  const size_t rows = layout.rows;
  const size_t full =
      layout.segments == kSegments ? (count - (kSegments - 1) * rows) / kPart * kPart : 0;
  for (size_t t = 0; t < full; t += kPart) {
    for (size_t first = 0; first < kSegments; first += kPart) {
      Part tile[kPart];
      for (size_t s = 0; s < kPart; ++s) {
        const auto* const words = reinterpret_cast<const int32_t*>(series + (first + s) * rows + t);
        const auto low = simd::shuffle(load_sums<kPart>(words), load_sums<kPart>(words + kPart),
                                       [](size_t i) { return 2 * i; });
        tile[s] = Part(low - static_cast<uint32_t>(centre));
      }
      simd::transpose(tile);
      for (size_t i = 0; i < kPart; ++i) simd::store(x + (t + i) * kSegments + first, tile[i]);
    }
  }
  for (size_t s = 0; s < layout.segments; ++s) {
    // The last sample fills out the last segment.
    for (size_t t = full, i = s * rows + full; t < rows; ++t, ++i) {
      x[t * kSegments + s] = int32_t(series[i < count ? i : count - 1] - centre);
    }
  }
  int32_t sizes = 0;
  for (size_t i = 0; i < rows * kSegments; ++i) sizes |= x[i] < 0 ? -x[i] : x[i];
  return {centre, bit_length(sizes)};
}

void separate(const int32_t* __restrict x, Layout layout, std::int64_t centre, size_t count,
              std::int64_t* __restrict series) noexcept {
  const auto put = [&](size_t i, std::int64_t value) {
    series[i] = std::int64_t(std::uint64_t(centre) + std::uint64_t(value));
  };
  const size_t rows = layout.rows;
  size_t done = 0;
  if (layout.segments == kSegments) {
    for (; done + kPart <= count - (kSegments - 1) * rows; done += kPart) {
      for (size_t first = 0; first < kSegments; first += kPart) {
        Part tile[kPart];
        for (size_t i = 0; i < kPart; ++i) tile[i] = load_part(x + (done + i) * kSegments + first);
        simd::transpose(tile);
        for (size_t s = 0; s < kPart; ++s) {
          using Wide = simd::Vec<std::uint64_t, kPart>;
          const Wide values = __builtin_convertvector(tile[s], Wide) + std::uint64_t(centre);
          std::memcpy(series + (first + s) * rows + done, &values, sizeof values);
        }
      }
    }
  }
  for (size_t s = 0; s < layout.segments; ++s) {
    for (size_t t = done; t < rows && s * rows + t < count; ++t)
      put(s * rows + t, x[t * kSegments + s]);
  }
}

}  // namespace

const PredictiveKernels predictive_kernels = {interleave,   separate, subtract, restore,
                                              choose_model, write,    read,     weigh,
                                              gather,       gram,     downdate};

}  // namespace myokern::codec::MK_ISA
