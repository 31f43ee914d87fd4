#include "codec/mdct/kernels.hpp"

#include "codec/entropy/symbols.hpp"

namespace myokern::codec::MK_ISA {
namespace {

using dsp::MdctShape;
using std::int32_t;
using std::size_t;

using V = simd::Vec<float>;
using I = simd::Vec<int32_t>;
using U = simd::Vec<std::uint32_t>;
constexpr size_t kWidth = simd::kLanes<float>;
constexpr int32_t kOne = 1024;  // a magnitude of one level, in the model's fixed point
constexpr float kMaxSteps = 0x1p29f;

template <class T>
MK_INLINE T next_state(T state, T parity) noexcept {
  return (state >> 1) ^ (-(state & 1) & 5) ^ (parity << 1);
}

// Expected magnitudes in the next row, from running means over the rows so far.
class Expectation {
 public:
  Expectation(const MdctShape& shape, const SpectrumModel& model, int32_t* scratch) noexcept
      : smoothing_(model.smoothing),
        memory_(model.memory),
        frames_(shape.frames),
        means_(scratch),
        padded_(scratch + shape.stride + 16) {
    std::memset(scratch, 0, size(shape.stride) * sizeof *scratch);
  }

  static constexpr size_t size(size_t stride) noexcept { return 2 * stride + 32; }

  MK_INLINE I at(size_t t) const noexcept {
    const int32_t* m = padded_ + t;
    const I near = simd::load(m - 1) + simd::load(m + 1),
            far = simd::load(m - 2) + simd::load(m + 2);
    const I sum = simd::load(m) * smoothing_.own + near * smoothing_.near + far * smoothing_.far;
    return (sum >> 4) + floor_;
  }

  /// `steps(t)` gives the row's magnitudes in steps, and 0 past the last frame.
  template <class F>
  MK_INLINE void update(F steps) noexcept {
    const int age = static_cast<int>(bit_length(++rows_)) - 1;
    const int rate = age < memory_ ? age : memory_;
    U totals{};
    for (size_t t = 0; t < frames_; t += kWidth) {
      I mean = simd::load(means_ + t);
      mean += (simd::min(steps(t), I{} + ((1 << 17) - 1)) * (kOne / 2) - mean) >> rate;
      simd::store(means_ + t, mean);
      simd::store(padded_ + t, mean);
      totals += U(simd::min(mean, I{} + 2 * kOne));
    }
    padded_[-2] = padded_[-1] = means_[0];
    padded_[frames_ + 1] = padded_[frames_] = means_[frames_ - 1];
    std::uint64_t total = 0;
    for (size_t i = 0; i < kWidth; ++i) total += totals[i];
    floor_ = 2 + static_cast<int32_t>(total / (16 * frames_));
  }

  MK_INLINE V used(size_t t) const noexcept {
    return simd::iota<int32_t>() < static_cast<int32_t>(frames_ - t) ? V{} + 1 : V{};
  }

  /// The factor by which a row's magnitudes exceed what was expected.
  template <class F>
  MK_INLINE float surprise(F steps) const noexcept {
    V found{}, expected{};
    for (size_t t = 0; t < frames_; t += kWidth) {
      // Weights of about 1 / sqrt(mean) are a compromise between loud and quiet frames.
      const V mean = to_floats(at(t)), weight = V(0x5F3759DF - (I(mean) >> 1));
      found += to_floats(steps(t)) * weight;
      expected += mean * weight * used(t);
    }
    return (kOne / 2) * simd::sum(found) / simd::sum(expected);
  }

 private:
  Smoothing smoothing_;
  int memory_;
  size_t frames_, rows_ = 0;
  int32_t *means_, *padded_;
  int32_t floor_ = kOne;
};

MK_INLINE V in_steps(const float* coefficients, float factor) noexcept {
  return simd::min(simd::abs(simd::load(coefficients) * factor), V{} + kMaxSteps);
}

// Plain rounding with a dead zone, which stands in for the trellis before it has run.
constexpr float kPlainStep = 1.6f;
MK_INLINE V plain_level(V steps) noexcept {
  return to_floats(to_ints(steps * (1 / kPlainStep) + 0.39f));
}

Estimate estimate(const MdctShape& shape, const SpectrumModel& model, const float* coefficients,
                  float factor, int32_t* scratch) noexcept {
  Expectation expect(shape, model, scratch);
  int32_t* const sizes = scratch + Expectation::size(shape.stride);
  const auto steps = [&](size_t t) { return simd::load(sizes + t); };
  V bits{}, error{};
  float side = 0;
  for (size_t row = 0; row < shape.hop; ++row, coefficients += shape.stride) {
    for (size_t t = 0; t < shape.frames; t += kWidth) {
      const V x = in_steps(coefficients + t, factor), level = plain_level(x);
      const V miss = simd::min(simd::abs(x - level * kPlainStep), V{} + kPlainStep);
      error += miss * miss;
      simd::store(sizes + t, to_ints(level) * 2);
    }
    const float scale = expect.surprise(steps) / kOne;
    for (size_t t = 0; scale > 0 && t < shape.frames; t += kWidth) {
      // A geometric distribution of magnitudes, and a sign.
      const V mean = to_floats(expect.at(t)) * scale + 1e-4f, level = to_floats(steps(t)) * 0.5f;
      const V inverse = 1.0f / mean;
      const V tail = mean > 8 ? 1.4427f * inverse : rough_log2(inverse + 1.0f);
      bits += rough_log2(mean + 1.0f) * expect.used(t) + level * tail + simd::min(level, V{} + 1);
    }
    side += scale > 0 ? 1.5f : 0;
    expect.update(steps);
  }
  return {simd::sum(bits) + side, simd::sum(error)};
}

// Leaves each coefficient's expected level in `means`. Returns the rows that are worth coding.
size_t expected_levels(const MdctShape& shape, const SpectrumModel& model,
                       const float* coefficients, float factor, float* means,
                       int32_t* scratch) noexcept {
  Expectation expect(shape, model, scratch);
  int32_t* const sizes = scratch + Expectation::size(shape.stride);
  const auto steps = [&](size_t t) { return simd::load(sizes + t); };
  size_t rows = 0;
  for (size_t row = 0; row < shape.hop; ++row) {
    for (size_t t = 0; t < shape.frames; t += kWidth) {
      const V x = in_steps(coefficients + row * shape.stride + t, factor);
      simd::store(sizes + t, x < 0.9f ? I{} : to_ints(x + 0.5f));
    }
    const float scale = expect.surprise(steps) / kOne;
    if (scale > 0) rows = row + 1;
    for (size_t t = 0; t < shape.frames; t += kWidth) {
      simd::store(means + row * shape.stride + t, to_floats(expect.at(t)) * scale);
    }
    expect.update(steps);
  }
  return rows;
}

// The lower of the two levels that lie round x, in an even or an odd state.
MK_INLINE I level_below(V x, I odd) noexcept { return (to_ints(x) + odd) >> 1; }

// The Viterbi algorithm for one vector of frames.
MK_INLINE void search(const SpectrumModel& model, const Prices& prices, size_t rows, size_t stride,
                      const float* coefficients, float factor, const float* means,
                      int32_t* levels) noexcept {
  V paths[8];
  for (size_t s = 0; s < 8; ++s) paths[s] = V{} + (s ? 1e30f : 0);
  const float steepness = kErrorPerBit * 1.4427f * 2 * float(model.shape.power);
  for (size_t at = 0; at < rows * stride; at += stride) {
    const V x = in_steps(coefficients + at, factor), mean = simd::load(means + at);
    I context = (I(mean) >> 21) - (4 * 127 - kUnitContext);
    context = simd::min(simd::max(context, I{}), I{} + (kContexts - 1));
    I packed;
    for (size_t i = 0; i < kWidth; ++i) packed[i] = static_cast<int32_t>(prices.packed[context[i]]);
    const auto price = [&](int byte) {
      return to_floats((packed >> 8 * byte & 255) - kPriceBias) * (kErrorPerBit / 16);
    };
    const V odd_zero = price(0), one = price(1), two = price(2);
    // Beyond two steps the price is taken to rise in a straight line.
    const V spread = (mean * mean + 0.125f) * (2.0f * float(model.shape.spread));
    const V slope = steepness * x / (spread + x * x);
    const V base = simd::max(x - 2.0f, V{} + 2);  // keeps the sums small
    const auto cost = [&](V steps, V small) {
      const V miss = x - steps;
      return miss * miss + (steps < 2 ? small : two + (steps - base) * slope);
    };
    V costs[2][2];  // by oddness of the state and parity of the level
    for (int odd = 0; odd < 2; ++odd) {
      const I level = level_below(x, I{} + odd);
      const V low = to_floats(simd::max(2 * level - odd, I{})),
              high = to_floats(2 * level + (2 - odd));
      const V below = cost(low, odd ? (level == 0 ? odd_zero : one) : V{}), above = cost(high, one);
      costs[odd][0] = level & 1 ? above : below;
      costs[odd][1] = level & 1 ? below : above;
    }
    V next[8];
    I choices{};
#pragma GCC unroll 8
    for (int s = 0; s < 8; ++s) {
      // Both ways into a state come from states as odd as its top bit.
      const int odd = s >> 2, from = (s ^ 5 * odd) << 1 | odd;
      const V even_way = paths[from] + costs[odd][0], odd_way = paths[from ^ 4] + costs[odd][1];
      choices = odd_way < even_way ? choices | 1 << s : choices;
      next[s] = simd::min(odd_way, even_way);
    }
    for (size_t s = 0; s < 8; ++s) paths[s] = next[s];
    simd::store(levels + at, choices);
  }
  I state{};
  V best = paths[0];
  for (int s = 1; s < 8; ++s) {
    state = paths[s] < best ? I{} + s : state;
    best = simd::min(paths[s], best);
  }
  for (size_t row = rows; row-- > 0;) {
    const size_t at = row * stride;
    const I parity = simd::load(levels + at) >> state & 1, odd = state >> 2;
    I level = level_below(in_steps(coefficients + at, factor), odd);
    level += (level ^ parity) & 1;
    simd::store(levels + at, simd::load(coefficients + at) < 0 ? -level : level);
    state = ((state ^ (-odd & 5)) << 1 | odd) ^ parity << 2;
  }
}

size_t quantise(const MdctShape& shape, const SpectrumModel& model, const Prices& prices,
                const float* coefficients, float factor, int32_t* levels, float* means,
                int32_t* scratch) noexcept {
  size_t rows = expected_levels(shape, model, coefficients, factor, means, scratch);
  for (size_t t = 0; t < shape.frames; t += kWidth) {
    search(model, prices, rows, shape.stride, coefficients + t, factor, means + t, levels + t);
  }
  for (; rows > 0; --rows) {
    int32_t any = 0;
    for (size_t t = 0; t < shape.frames; ++t) any |= levels[(rows - 1) * shape.stride + t];
    if (any) break;
  }
  return rows;
}

// What the writer and the reader of a channel's rows both keep track of.
struct RowCoder {
  RowCoder(const MdctShape& shape, const SpectrumModel& model, int32_t* scratch) noexcept
      : expect(shape, model, scratch),
        frames(shape.frames),
        states(scratch + Expectation::size(shape.stride)),
        codes(states + shape.stride),
        sizes(codes + shape.stride),
        levels(sizes + shape.stride) {
    std::memset(states, 0, 4 * shape.stride * sizeof *states);
  }

  MK_INLINE void set_codes(int offset) noexcept {
    for (size_t t = 0; t < frames; t += kWidth) {
      const I context = quarter_octaves(expect.at(t)) + (offset + kUnitContext - 40);
      const I kind = (-(simd::load(states + t) & 1) & (kOdd - kEven)) + int{kEven};
      simd::store(codes + t, codes_for(context, kind));
    }
  }

  MK_INLINE bool has_shifts(size_t first, size_t count) const noexcept {
    I all{};
    for (size_t t = first; t < first + count; t += kWidth) all |= simd::load(codes + t);
    return simd::reduce(all, [](I a, I b) { return a | b; }) & 31;
  }

  MK_INLINE I steps(size_t t, I level) const noexcept {
    const I limit = I{} + ((1 << 30) - 1),
            size = simd::abs(simd::min(simd::max(level, -limit), limit));
    const I found = simd::max(2 * size - (simd::load(states + t) & 1), I{});
    return expect.used(t) > 0 ? found : I{};
  }

  MK_INLINE void advance(size_t t, I level) noexcept {
    simd::store(states + t, next_state(simd::load(states + t), level & 1));
  }

  Expectation expect;
  size_t frames;
  int32_t *states, *codes, *sizes, *levels;
};

constexpr int32_t kOffsetCode = (kEven + kOffsetContext) * int{sizeof(Table) * 32};

void write(WriteState& state, const MdctShape& shape, const SpectrumModel& model, size_t rows,
           const int32_t* levels, int32_t* scratch) noexcept {
  RowCoder coder(shape, model, scratch);
  const auto steps = [&](size_t t) { return simd::load(coder.sizes + t); };
  const float stiffness = 0.02f * float(shape.frames);  // bits for a squared error in the offset
  int offset = 0;
  for (size_t row = 0; row < rows; ++row, levels += shape.stride) {
    for (size_t t = 0; t < shape.frames; t += kWidth) {
      simd::store(coder.sizes + t, coder.steps(t, simd::load(levels + t)));
    }
    const float surprise = coder.expect.surprise(steps);
    const float wanted = 4 * rough_log2(V{} + (surprise + 1 / 256.0f))[0] - float(offset);
    // A change costs some bits of its own, so it stops short.
    const float distance = __builtin_fabsf(wanted) - 1.5f / stiffness;
    int32_t change = distance > 0 ? static_cast<int32_t>(distance + 0.5f) : 0;
    if (wanted < 0) change = -change;
    put_symbols(state, model.tables, &kOffsetCode, &change, 1);
    coder.set_codes(offset + change);
    offset = row ? offset + change : 0;
    if (coder.has_shifts(0, shape.frames)) {
      put_symbols(state, model.tables, coder.codes, levels, shape.frames);
    } else {
      put_symbols<false>(state, model.tables, coder.codes, levels, shape.frames);
    }
    for (size_t t = 0; t < shape.frames; t += kWidth) coder.advance(t, simd::load(levels + t));
    coder.expect.update(steps);
  }
}

void read(ReadState& state, const MdctShape& shape, const SpectrumModel& model, size_t rows,
          float* coefficients, int32_t* scratch) noexcept {
  RowCoder coder(shape, model, scratch);
  std::memset(coefficients, 0, shape.size * sizeof *coefficients);
  int offset = 0;
  for (size_t row = 0; row < rows; ++row, coefficients += shape.stride) {
    int32_t change;
    get_symbols(state, model.tables, &kOffsetCode, &change, 1);
    check_bounds(state);
    change = change < -256 ? -256 : change > 256 ? 256 : change;
    coder.set_codes(offset + change);
    offset = row ? offset + change : 0;
    for (size_t t = 0; t < shape.frames; t += kBatch) {
      const size_t count = shape.frames - t < kBatch ? shape.frames - t : kBatch;
      if (coder.has_shifts(t, count)) {
        get_symbols(state, model.tables, coder.codes + t, coder.levels + t, count);
      } else {
        get_symbols<false>(state, model.tables, coder.codes + t, coder.levels + t, count);
      }
      check_bounds(state);
    }
    coder.expect.update([&](size_t t) {
      const I level = simd::load(coder.levels + t), size = coder.steps(t, level);
      simd::store(coefficients + t, to_floats(level < 0 ? -size : size));
      coder.advance(t, level);
      return size;
    });
  }
}

// Muscles burst at different times, so a rotation is judged frame by frame: it should lower the sum
// of the logarithms of the two channels' energies. One reweighted step towards that is enough.
Turn best_turn(const float* x, const float* y, size_t rows, size_t stride,
               float* moments) noexcept {
  V cosine{}, sine{};
  const float floor = kNoise * float(rows);
  for (size_t t = 0; t < stride; t += kWidth) {
    V xx = V{} + floor, yy = xx, xy{};
    for (size_t at = t; at < rows * stride; at += stride) {
      const V a = simd::load(x + at), b = simd::load(y + at);
      xx = simd::fma(a, a, xx), yy = simd::fma(b, b, yy), xy = simd::fma(a, b, xy);
    }
    const V norm = 1.0f / (simd::sqrt(xx) * simd::sqrt(yy));
    const V half = (xx - yy) * (0.5f * norm), shared = xy * norm;
    cosine += half * half - shared * shared;
    sine += 2.0f * half * shared;
    simd::store(moments + t, half);
    simd::store(moments + stride + t, shared);
  }
  return {simd::sum(cosine), simd::sum(sine)};
}

float turn_saving(const float* moments, size_t stride, float cosine2, float sine2) noexcept {
  V total{};
  for (size_t t = 0; t < stride; t += kWidth) {
    const V shared = simd::load(moments + stride + t);
    const V left = shared * cosine2 - simd::load(moments + t) * sine2;
    total += rough_log2(simd::max(1.0f - shared * shared + left * left, V{} + 1e-6f));
  }
  return -0.5f * simd::sum(total);
}

}  // namespace

const SpectrumKernels spectrum_kernels = {estimate, quantise, write, read, best_turn, turn_saving};

}  // namespace myokern::codec::MK_ISA
