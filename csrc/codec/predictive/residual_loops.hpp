// Modelling, writing and reading residuals. Part of kernels.simd.cpp.
#pragma once

#include "codec/predictive/rows.hpp"

namespace myokern::codec::MK_ISA {
namespace {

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

}  // namespace
}  // namespace myokern::codec::MK_ISA
