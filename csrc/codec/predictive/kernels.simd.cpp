#include "codec/predictive/kernels.hpp"

#include "codec/entropy/lanes.hpp"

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

// Running means of the residuals' magnitude, in 4096ths.
template <class Part>
struct Means {
  Part fast, middle, slow;

  MK_INLINE void reset(uint32_t start) noexcept { fast = middle = slow = Part{} + (2048 << start); }

  // Early rows count for more, as in a plain mean.
  MK_INLINE void update(Part residual, size_t row) noexcept {
    using Unsigned = Sums<simd::kSize<Part>>;
    const Unsigned magnitude = residual < 0 ? -Unsigned(residual) : Unsigned(residual);
    const Part size = Part(simd::min(magnitude, Unsigned{} + ((1 << 18) - 1))) << 12;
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

void write(WriteState& state, const Table* tables, ResidualModel model, Layout layout,
           const int32_t* residuals) noexcept {
  const ResidualPreset preset = kResidualPresets[model.preset];
  const int kind = model.skewed ? kSkewed : kCentred;
  Means<Part> means[kParts];
  for (auto& part : means) part.reset(model.start);
  constexpr size_t kRows = 32;
  int32_t codes[kRows * kSegments];
  for (size_t first = 1; first < layout.rows; first += kRows) {
    const size_t rows = layout.rows - first < kRows ? layout.rows - first : kRows;
    const int32_t* const values = residuals + first * kSegments;
    for (size_t row = 0; row < rows; ++row) {
      for (size_t v = 0; v < kParts; ++v) {
        const size_t at = row * kSegments + v * kPart;
        simd::store(codes + at, means[v].codes(preset, kind));
        means[v].update(load_part(values + at), first + row);
      }
    }
#if defined(__AVX2__)
    if (layout.segments == kSegments) {
      put_shifted_symbols<kRows * kSegments>(state, tables, codes, values, rows * kSegments);
      continue;
    }
#endif
    const size_t run = layout.segments == kSegments ? rows * kSegments : layout.segments;
    for (size_t at = 0; at < rows * kSegments; at += run < kSegments ? kSegments : run) {
      put_symbols(state, tables, codes + at, values + at, run);
    }
  }
}

// A row goes in two halves, so that one's contexts are worked out while the other is decoded.
void read(ReadState& state, const Table* tables, ResidualModel model, Layout layout,
          int32_t* residuals) noexcept {
  using Half = simd::Vec<int32_t, 4>;
  const ResidualPreset preset = kResidualPresets[model.preset];
  const int kind = model.skewed ? kSkewed : kCentred;
  Means<Half> means[2];
  int32_t codes[kSegments];
  for (size_t h = 0; h < 2; ++h) {
    means[h].reset(model.start);
    simd::store(codes + 4 * h, means[h].codes(preset, kind));
  }
  ReadState local = state;
  const auto half = [&](size_t row, size_t h, size_t count) __attribute__((always_inline)) {
    int32_t found[4] = {};
    get_symbols(local, tables, codes + 4 * h, found, count);
    const Half values{found[0], found[1], found[2], found[3]};
    simd::store(residuals + row * kSegments + 4 * h, values);
    means[h].update(values, row);
    simd::store(codes + 4 * h, means[h].codes(preset, kind));
    // Keeps the codes in memory: loading one is cheaper than extracting it from a register.
    asm("" : "+m"(codes));
  };
  const size_t first = layout.segments < 4 ? layout.segments : 4, second = layout.segments - first;
  if (second == 4) {
    for (size_t row = 1; row < layout.rows; ++row)
      half(row, 0, 4), half(row, 1, 4), check_bounds(local);
  } else {
    for (size_t row = 1; row < layout.rows; ++row)
      half(row, 0, first), half(row, 1, second), check_bounds(local);
  }
  state = local;
}

// Sums of base-2 logarithms, as products whose exponents are kept apart.
struct LogSums {
  Floats product = Floats{} + 1;
  Part exponents{};

  /// Before the product can overflow.
  MK_INLINE void carry() noexcept {
    exponents += (Part(product) >> 23) - 127;
    product = Floats((Part(product) & 0x7FFFFF) | 0x3F800000);
  }

  MK_INLINE double total(size_t lanes) noexcept {
    carry();
    const Floats fractions = rough_log2(product);
    double sum = 0;
    for (size_t s = 0; s < lanes; ++s) sum += double(exponents[s]) + fractions[s];
    return sum;
  }
};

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
  double costs[kResidualPresetCount] = {}, lean = 0;
  for (size_t first = 0; first < layout.segments; first += kPart) {
    // With the mean m, a residual r costs power log(m^2 + 2 r^2 / spread) - (power - 1/2) log(m^2).
    LogSums squares[kResidualPresetCount], widened[kResidualPresetCount];
    Floats leans{};
    size_t seen = 0;
    Means<Part> means;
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
          const Floats mean =
              fast * float(preset.fast) + middle * float(preset.middle) + slow * float(preset.slow);
          const Floats square = mean * mean + 0.125f;
          squares[i].product *= square;
          widened[i].product *= square + r * r * (2.0f / float(kShapes[preset.shape].spread));
        }
        // A factor is below 2^62.
        if (++seen % 2 == 0) {
          for (LogSums& sums : squares) sums.carry();
          for (LogSums& sums : widened) sums.carry();
        }
      }
      means.update(residual, row);
    }
    const size_t lanes = layout.segments - first < kPart ? layout.segments - first : kPart;
    for (size_t i = 0; i < kResidualPresetCount; ++i) {
      const size_t shape = kResidualPresets[i].shape;
      const double power = kShapes[shape].power;
      costs[i] += power * widened[i].total(lanes) - (power - 0.5) * squares[i].total(lanes) +
                  kAreas[shape] * double(seen * lanes);
    }
    for (size_t s = 0; s < lanes; ++s) lean += leans[s];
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
  for (size_t i = 0; i < count * kSegments; i += kSegments, x += step * kSegments) {
    for (size_t s = 0; s < kSegments; s += kPart) {
      simd::store(out + i + s,
                  to_floats(load_part(x + s)) * simd::load<float, kPart>(weights + i + s));
    }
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

void downdate(double* matrix, const double* u, const double* v, size_t count) noexcept {
  using V = simd::Vec<double>;
  constexpr size_t kStep = simd::kLanes<double>;
  const size_t pitch = (count + kMatrixLine - 1) / kMatrixLine * kMatrixLine;
  // The rows that change, from the last up.
  size_t rows[kMaxTerms + 1], changing = 0;
  for (size_t i = count; i-- > 0;) {
    rows[changing] = i;
    changing += u[i] != 0;
  }
  for (size_t j = 0; j < count; j += kMatrixLine) {
    while (changing > 0 && rows[changing - 1] < j) --changing;
    V line[kMatrixLine / kStep];
    std::memcpy(line, v + j, sizeof line);
    for (size_t r = 0; r < changing; ++r) {
      double* const at = matrix + rows[r] * pitch + j;
      const double factor = u[rows[r]];
      for (size_t k = 0; k < kMatrixLine / kStep; ++k) {
        simd::store(at + k * kStep, simd::load(at + k * kStep) - factor * line[k]);
      }
    }
  }
}

}  // namespace

const PredictiveKernels predictive_kernels = {interleave,   separate, subtract, restore,
                                              choose_model, write,    read,     weigh,
                                              gather,       gram,     downdate};

}  // namespace myokern::codec::MK_ISA
