// Prediction across channels, and the search for the best walk through the trellis.

#include "codec/entropy/symbols.hpp"
#include "codec/fast/spectrum.hpp"

namespace myokern::codec::MK_ISA {
namespace {

using dsp::MdctShape;
using std::int32_t;
using std::size_t;

using V = simd::Vec<float>;
using I = simd::Vec<int32_t>;
constexpr size_t kWidth = simd::kLanes<float>;
constexpr size_t kSeries = kReferences + 1;
constexpr int32_t kSign = INT32_MIN;

// These gave the least error on surface EMG at 1.2 and 2.4 bits a sample. None is critical.
// A row is worth coding if its sizes above kClear add up to kWorth.
constexpr float kClear = 1.35f, kWorth = 2.5f;
// A frame's quietness is 1 / (kQuiet + m^2), where each row counts for kMemory of the mean size m.
constexpr float kQuiet = 0.6f, kMemory = 0.25f;
// Times the quietness: the share by which a target shrinks, and the further price of one step.
constexpr float kShrink = 0.3f, kOnePrice = 0.1f;
// The price of 0 in an odd state, and what quietness takes off it.
constexpr float kOddZeroPrice = 1, kOddZeroRelief = 0.55f;
static_assert(kOddZeroPrice > kOddZeroRelief / kQuiet, "or silence would not stay in state 0");

void products(const References& references, const float* coefficients, float factor, float noise,
              size_t rows, size_t stride, double* sums) noexcept {
  // A cache line of frames at a time, and only so many lines, since a weight needs no more.
  constexpr size_t kLine = 16, kLines = 12;
  const float* series[kReferences];
  for (size_t i = 0; i < kReferences; ++i)
    series[i] = references.coefficients[i < references.count ? i : 0];
  const size_t spacing = kLine * (stride / kLine / kLines + 1);
  V totals[kSeries][kSeries] = {};
  for (size_t line = 0; line < stride; line += spacing) {
    for (size_t t = line; t < line + kLine; t += kWidth) {
      V moments[kSeries][kSeries] = {};
      for (size_t at = t; at < rows * stride; at += stride) {
        V x[kSeries];
        for (size_t i = 0; i < kReferences; ++i) x[i] = simd::load(series[i] + at);
        x[kReferences] = simd::load(coefficients + at) * factor;
#pragma GCC unroll 4
        for (size_t i = 0; i < kSeries; ++i) {
#pragma GCC unroll 4
          for (size_t j = 0; j <= i; ++j) moments[i][j] = simd::fma(x[i], x[j], moments[i][j]);
        }
      }
      V& own = moments[kReferences][kReferences];
      const V energy = own + noise * float(rows);
      own = own > 0 ? energy : own;  // which leaves out the padding
      const V weight = 1.0f / energy;
#pragma GCC unroll 4
      for (size_t i = 0; i < kSeries; ++i) {
#pragma GCC unroll 4
        for (size_t j = 0; j <= i; ++j)
          totals[i][j] = simd::fma(moments[i][j], weight, totals[i][j]);
      }
    }
  }
  for (size_t i = 0; i < kSeries; ++i) {
    for (size_t j = 0; j <= i; ++j) sums[i * kSeries + j] += simd::sum(totals[i][j]);
  }
}

template <size_t kCount>
void predict_from(References references, const float* given, size_t count, float* out) noexcept {
  V weights[kReferences];
  for (size_t j = 0; j < kCount; ++j) weights[j] = simd::splat(given[j]);
  for (size_t i = 0; i < count; i += kWidth) {
    V sum = weights[0] * simd::load(references.coefficients[0] + i);
    for (size_t j = 1; j < kCount; ++j)
      sum += weights[j] * simd::load(references.coefficients[j] + i);
    simd::store(out + i, sum);
  }
}

void predict(const References& references, const float* weights, size_t count,
             float* out) noexcept {
  if (references.count == 0) std::memset(out, 0, count * sizeof *out);
  if (references.count == 1) predict_from<1>(references, weights, count, out);
  if (references.count == 2) predict_from<2>(references, weights, count, out);
  if (references.count == 3) predict_from<3>(references, weights, count, out);
}

void energies(const float* coefficients, const float* predicted, size_t rows, size_t stride,
              float* out) noexcept {
  for (size_t t = 0; t < stride; t += kWidth) {
    V energy{};
    for (size_t at = t; at < rows * stride; at += stride) {
      const V rest = simd::load(coefficients + at) - simd::load(predicted + at);
      energy += rest * rest;
    }
    simd::store(out + t, energy / float(rows));
  }
}

// For values that are not negative, whose bits sort as they do. It takes one instruction.
MK_INLINE V least(V a, V b) noexcept {
#if defined(__x86_64__) && !defined(__AVX2__)
  return simd::min(a, b);
#else
  return V(simd::min(I(a), I(b)));
#endif
}

// The last rows are left out as long as nothing in them stands clear of 0.
size_t rows_worth_coding(const MdctShape& shape, const float* coefficients, float factor,
                         const float* predicted) noexcept {
  for (size_t row = shape.hop; row > 0; --row) {
    V gain{};
    for (size_t t = 0, at = (row - 1) * shape.stride; t < shape.frames; t += kWidth, at += kWidth) {
      const V x = simd::load(coefficients + at) * factor - simd::load(predicted + at);
      gain += simd::max(simd::abs(x) - kClear, V{});
    }
    if (simd::sum(gain) > kWorth) return row;
  }
  return 0;
}

// The Viterbi algorithm, one row further. What a level costs in bits is allowed for by drawing its
// target towards 0, the more so the quieter its frame has been.
struct Walks {
  float* costs;  // of the best walk to each of the four states, vector by vector
  float* means;  // of the magnitudes so far in each frame

  MK_INLINE I advance(size_t t, V& target, float rate) const noexcept {
    constexpr float kLargest = 0x1p28f, kToFours = 0x1.8p25f;
    const V size = least(simd::abs(target), V{} + kLargest), before = simd::load(means + t);
    const V mean = before + (size - before) * rate;
    simd::store(means + t, mean);
    const V quietness = 1.0f / (kQuiet + mean * mean);
    const V x = size - size * (kShrink * quietness);
    target = V(I(x) | (I(target) & kSign));

    // How far x lies from the nearest of 0, 4, 8, ... and of 1, 5, 9, ...
    const V rest = x - ((x + kToFours) - kToFours);
    const V to_zero = simd::abs(rest), to_one = simd::abs(simd::abs(rest + 1.0f) - 2.0f);
    const V to_two = 2.0f - to_zero, to_three = 2.0f - to_one;
    const V even[] = {to_zero * to_zero, to_two * to_two};
    const V odd[] = {
        x < 1 ? x * x + (kOddZeroPrice - kOddZeroRelief * quietness) : to_three * to_three,
        to_one * to_one + kOnePrice * quietness};

    float* const at = costs + 4 * t;
    V from[4];
    for (size_t s = 0; s < 4; ++s) from[s] = simd::load(at + s * kWidth);
    I choices{};
#pragma GCC unroll 4
    for (size_t s = 4; s-- > 0;) {
      const V* const prices = s & 2 ? odd : even;
      const size_t source = (s & 1) << 1 | s >> 1;
      const V even_way = from[source] + prices[0], odd_way = from[source ^ 2] + prices[1];
      choices += choices - (odd_way < even_way);
      simd::store(at + s * kWidth, least(odd_way, even_way));
    }
    return choices;
  }
};

size_t quantise(const MdctShape& shape, const float* coefficients, float factor, float* decoded,
                int32_t* levels, float* targets, float* scratch) noexcept {
  const size_t rows = rows_worth_coding(shape, coefficients, factor, decoded);
  const size_t frames = shape.frames, stride = shape.stride;
  const Walks walks{scratch, scratch + 4 * stride};
  for (size_t t = 0; t < frames; t += kWidth) {
    for (size_t s = 0; s < 4; ++s)
      simd::store(walks.costs + 4 * t + s * kWidth, V{} + (s ? 1e30f : 0));
    simd::store(walks.means + t, V{});
  }
  for (size_t row = 0; row < rows; ++row) {
    const float rate = simd::max(1 / float(row + 1), kMemory);
    for (size_t t = 0, at = row * stride; t < frames; t += kWidth, at += kWidth) {
      V target = simd::load(coefficients + at) * factor - simd::load(decoded + at);
      simd::store(levels + at, walks.advance(t, target, rate));
      simd::store(targets + at, target);
    }
  }

  // Back along each best walk. The states take the place of the means.
  for (size_t t = 0; t < frames; t += kWidth) {
    V best = simd::load(walks.costs + 4 * t);
    I state{};
    for (int s = 1; s < 4; ++s) {
      const V cost = simd::load(walks.costs + 4 * t + s * kWidth);
      state = cost < best ? I{} + s : state;
      best = least(cost, best);
    }
    simd::store(walks.means + t, V(state));
  }
  for (size_t row = rows; row-- > 0;) {
    for (size_t t = 0, at = row * stride; t < frames; t += kWidth, at += kWidth) {
      const I state = I(simd::load(walks.means + t)), odd = state >> 1;
      const I choices = simd::load(levels + at);
#if defined(__x86_64__) && !defined(__AVX2__)
      const I pair = odd > 0 ? choices >> 2 : choices, parity = (state & 1 ? pair >> 1 : pair) & 1;
#else
      const I parity = choices >> state & 1;
#endif
      simd::store(walks.means + t, V(((state & 1) ^ parity) << 1 | odd));
      const V target = simd::load(targets + at);
      I level = (to_ints(simd::abs(target)) + odd) >> 1;
      level += (level ^ parity) & 1;
      const V size = to_floats(simd::max(2 * level - odd, I{}));
      const I negative = I(target) >> 31;
      simd::store(levels + at, (level ^ negative) - negative);
      simd::store(decoded + at, simd::load(decoded + at) + V(I(size) | (negative & kSign)));
    }
  }
  return rows;
}

}  // namespace

const TrellisKernels trellis_kernels = {products, predict, energies, quantise};

}  // namespace myokern::codec::MK_ISA
