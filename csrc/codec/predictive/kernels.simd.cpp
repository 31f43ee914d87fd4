#include "codec/predictive/kernels.hpp"

#include "codec/entropy/symbols.hpp"

namespace myokern::codec::MK_ISA {
namespace {

using std::int32_t;
using std::size_t;
using std::uint32_t;

// A row is one vector, or two where registers are narrow. Sums wrap, so they are unsigned.
constexpr size_t kPart = simd::kLanes<int32_t> < kSegments ? simd::kLanes<int32_t> : kSegments;
constexpr size_t kParts = kSegments / kPart, kWidth = simd::kLanes<int32_t>;
using Part = simd::Vec<int32_t, kPart>;
using Floats = simd::Vec<float, kPart>;
template <size_t N>
using Sums = simd::Vec<uint32_t, N>;

template <size_t N>
MK_INLINE Sums<N> load_sums(const int32_t* from) noexcept {
  return Sums<N>(simd::load<int32_t, N>(from));
}

MK_INLINE Part load_part(const int32_t* from) noexcept { return simd::load<int32_t, kPart>(from); }

// Calls use(at, sum) from row 1 on, with the rounding constant and the terms from `first` on.
template <class F>
MK_INLINE void for_sums(const Predictor& p, size_t first, Layout layout, F use) noexcept {
  const uint32_t constant = static_cast<uint32_t>(p.constant) + (1u << (p.precision - 1));
  for (size_t at = kSegments; at < layout.rows * kSegments; at += 4 * kWidth) {
    Sums<kWidth> sums[4];
    for (auto& sum : sums) sum = Sums<kWidth>{} + constant;
    for (size_t j = first; j < p.count; ++j) {
      const auto weight = static_cast<uint32_t>(p.terms[j].weight);
      const int32_t* rows = p.terms[j].rows + at;
      for (size_t v = 0; v < 4; ++v) sums[v] += load_sums<kWidth>(rows + v * kWidth) * weight;
    }
    for (size_t v = 0; v < 4; ++v) use(at + v * kWidth, sums[v]);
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

void subtract(const Predictor& p, Layout layout, const int32_t* x, int32_t* residuals) noexcept {
  const uint32_t precision = p.precision;
  for_sums(p, 0, layout, [&](size_t at, Sums<kWidth> sum) {
    const auto residual = load_sums<kWidth>(x + at) - rounded(sum, precision);
    simd::store(residuals + at, simd::Vec<int32_t>(oriented(residual, sum, precision)));
  });
}

void restore(const Predictor& p, Layout layout, const int32_t* residuals, int32_t* x) noexcept {
  // The other channels' share does not wait for this one, so it goes first, at full width.
  for_sums(p, p.own, layout,
           [&](size_t at, Sums<kWidth> sum) { simd::store(x + at, simd::Vec<int32_t>(sum)); });
  const uint32_t precision = p.precision;
  Sums<kPart> weights[kMaxLag + 1] = {};
  size_t order = 0;
  for (size_t j = 0; j < p.own; ++j) {
    order = static_cast<size_t>(x - p.terms[j].rows) / kSegments;
    weights[order] += static_cast<uint32_t>(p.terms[j].weight);
  }
  for (size_t at = kSegments; at < layout.rows * kSegments; at += kPart) {
    Sums<kPart> sum = load_sums<kPart>(x + at);
    // The newest rows come last, since they are the ones to wait for.
    for (size_t lag = (order + 3) / 4 * 4; lag > 0; lag -= 4) {
      const int32_t* rows = x + at - lag * kSegments;
      for (size_t i = 0; i < 4; ++i) {
        sum += load_sums<kPart>(rows + i * kSegments) * weights[lag - i];
      }
    }
    const auto residual = oriented(load_sums<kPart>(residuals + at), sum, precision);
    simd::store(x + at, Part(rounded(sum, precision) + residual));
  }
}

// Running means of the residuals' magnitude, in 4096ths.
struct Means {
  Part fast, middle, slow;

  MK_INLINE void reset(uint32_t start) noexcept { fast = middle = slow = Part{} + (2048 << start); }

  // Early rows count for more, as in a plain mean.
  MK_INLINE void update(Part residual, size_t row) noexcept {
    const Part limit = Part{} + ((1 << 18) - 1);
    const Part size = simd::abs(simd::min(simd::max(residual, -limit), limit)) << 12;
    const int age = static_cast<int>(bit_length(row + 1)) - 1;
    fast += (size - fast) >> 1;
    middle += (size - middle) >> (age < 3 ? age : 3);
    slow += (size - slow) >> (age < 6 ? age : 6);
  }

  MK_INLINE Part codes(const ResidualPreset& preset, int kind) const noexcept {
    const Part mix =
        (fast >> 3) * preset.fast + (middle >> 3) * preset.middle + (slow >> 3) * preset.slow;
    return codes_for(quarter_octaves(mix + 64) - (48 - kUnitContext), Part{} + kind);
  }
};

// Calls code(codes, row) for each row from 1 on, after which the row's residuals must be there.
template <class F>
MK_INLINE void for_rows(ResidualModel model, Layout layout, const int32_t* residuals,
                        F code) noexcept {
  const ResidualPreset preset = kResidualPresets[model.preset];
  const int kind = model.skewed ? kSkewed : kCentred;
  Means means[kParts];
  for (Means& part : means) part.reset(model.start);
  for (size_t row = 1; row < layout.rows; ++row) {
    int32_t codes[kSegments];
    for (size_t v = 0; v < kParts; ++v)
      simd::store(codes + v * kPart, means[v].codes(preset, kind));
    code(codes, row);
    for (size_t v = 0; v < kParts; ++v) {
      means[v].update(load_part(residuals + row * kSegments + v * kPart), row);
    }
  }
}

void write(WriteState& state, const Table* tables, ResidualModel model, Layout layout,
           const int32_t* residuals) noexcept {
  WriteState local = state;
  for_rows(model, layout, residuals, [&](const int32_t* codes, size_t row) {
    put_symbols(local, tables, codes, residuals + row * kSegments, layout.segments);
  });
  state = local;
}

void read(ReadState& state, const Table* tables, ResidualModel model, Layout layout,
          int32_t* residuals) noexcept {
  ReadState local = state;
  if (layout.segments < kSegments) std::memset(residuals, 0, layout.rows * kSegments * 4);
  for_rows(model, layout, residuals, [&](const int32_t* codes, size_t row) {
    get_symbols(local, tables, codes, residuals + row * kSegments, layout.segments);
  });
  state = local;
}

ResidualModel choose_model(Layout layout, const int32_t* residuals) noexcept {
  // log2 of the area under each shape at mean 1.
  constexpr float kAreas[] = {1.3125f, 1.4662f, 1.5733f, 1.6234f};
  ResidualModel model;
  const size_t opening = layout.rows < 9 ? layout.rows : 9;
  std::uint64_t size = 0;
  for (size_t row = 1; row < opening; ++row) {
    for (size_t s = 0; s < layout.segments; ++s) size += rank_of(residuals[row * kSegments + s]);
  }
  model.start = bit_length(size * 3 / (4 * opening * layout.segments));
  if (model.start > 15) model.start = 15;

  const size_t every = layout.rows > 1024 ? 7 : layout.rows > 128 ? 3 : 1;
  float costs[kResidualPresetCount] = {}, lean = 0;
  for (size_t first = 0; first < layout.segments; first += kPart) {
    Floats used{}, sums[kResidualPresetCount] = {}, leans{};
    for (size_t s = 0; s < kPart; ++s) used[s] = first + s < layout.segments;
    Means means;
    means.reset(model.start);
    for (size_t row = 1, wait = 1; row < layout.rows; ++row) {
      const Part residual = load_part(residuals + row * kSegments + first);
      if (--wait == 0) {
        wait = every;
        const Floats r = to_floats(residual), fast = to_floats(means.fast) * 0x1p-15f;
        const Floats middle = to_floats(means.middle) * 0x1p-15f;
        const Floats slow = to_floats(means.slow) * 0x1p-15f;
        leans += (r - 0.125f) / (slow * slow * 64.0f + 0.125f);
#pragma GCC unroll 8
        for (size_t i = 0; i < kResidualPresetCount; ++i) {
          const ResidualPreset& preset = kResidualPresets[i];
          const Shape shape = kShapes[preset.shape];
          const Floats mean =
              fast * float(preset.fast) + middle * float(preset.middle) + slow * float(preset.slow);
          const Floats square = mean * mean + 0.125f;
          const Floats excess = r * r * (2.0f / float(shape.spread)) / square;
          sums[i] += 0.5f * rough_log2(square) + float(shape.power) * rough_log2(excess + 1.0f) +
                     kAreas[preset.shape];
        }
      }
      means.update(residual, row);
    }
    for (size_t i = 0; i < kResidualPresetCount; ++i) costs[i] += simd::sum(sums[i] * used);
    lean += simd::sum(leans * used);
  }
  for (size_t i = 1; i < kResidualPresetCount; ++i) {
    if (costs[i] < costs[model.preset]) model.preset = i;
  }
  model.skewed = lean > 0;
  return model;
}

void weigh(const int32_t* residuals, size_t step, size_t count, float* weights) noexcept {
  for (size_t i = 0; i < count * kParts; ++i) {
    const int32_t* middle = residuals + i / kParts * step * kSegments + i % kParts * kPart;
    Floats energy{};
    for (int row = -6; row <= 6; ++row) {
      const Floats r = to_floats(load_part(middle + row * int{kSegments}));
      energy += r * r;
    }
    const Floats mean = energy * (1.0f / 13) + 0.3f;
    for (size_t s = 0; s < kPart; ++s) weights[i * kPart + s] = 1 / __builtin_sqrtf(mean[s]);
  }
}

void gather(const int32_t* x, size_t step, size_t count, const float* weights,
            float* out) noexcept {
  for (size_t i = 0; i < count * kParts; ++i) {
    const Part row = load_part(x + i / kParts * step * kSegments + i % kParts * kPart);
    simd::store(out + i * kPart, to_floats(row) * simd::load<float, kPart>(weights + i * kPart));
  }
}

void gram(const float* const* rows, size_t count, size_t length, double* sums) noexcept {
  using V = simd::Vec<float>;
  constexpr size_t kTall = simd::kRegisters >= 32 ? 4 : 3, kWide = 4;
  const auto row = [&](size_t i) { return rows[i < count ? i : count - 1]; };
  for (size_t i = 0; i < count; i += kTall) {
    for (size_t j = 0; j < i + kTall && j < count; j += kWide) {
      const float *left[kTall], *right[kWide];
      for (size_t a = 0; a < kTall; ++a) left[a] = row(i + a);
      for (size_t b = 0; b < kWide; ++b) right[b] = row(j + b);
      V tile[kTall][kWide] = {};
      for (size_t t = 0; t < length; t += kWidth) {
        V x[kTall];
        for (size_t a = 0; a < kTall; ++a) x[a] = simd::load(left[a] + t);
        for (size_t b = 0; b < kWide; ++b) {
          const V y = simd::load(right[b] + t);
          for (size_t a = 0; a < kTall; ++a) tile[a][b] = simd::fma(x[a], y, tile[a][b]);
        }
      }
#pragma GCC unroll 4
      for (size_t a = 0; a < kTall; ++a) {
        const V four[kWide] = {tile[a][0], tile[a][1], tile[a][2], tile[a][3]};
        const V totals = simd::sums<kWide>(four);
        for (size_t b = 0; b < kWide && j + b <= i + a && i + a < count; ++b) {
          sums[(i + a) * count + j + b] += totals[b];
        }
      }
    }
  }
}

void downdate(double* __restrict matrix, const double* u, const double* v, size_t count) noexcept {
  for (size_t i = 0; i < count; ++i) {
    if (u[i] == 0) continue;
    for (size_t j = 0; j < count; ++j) matrix[i * count + j] -= u[i] * v[j];
  }
}

}  // namespace

const PredictiveKernels predictive_kernels = {subtract, restore, choose_model, write,   read,
                                              weigh,    gather,  gram,         downdate};

}  // namespace myokern::codec::MK_ISA
