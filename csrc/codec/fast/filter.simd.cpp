#include "codec/fast/filter.hpp"

#include "codec/entropy/symbols.hpp"

namespace myokern::codec::MK_ISA {
namespace {

using std::int32_t;
using std::size_t;
using std::uint32_t;

using V = simd::Vec<float>;
using I = simd::Vec<int32_t>;
using U = simd::Vec<uint32_t>;  // for sums that may wrap
constexpr size_t kWidth = simd::kLanes<float>;

// Adding this rounds a float below 2^22 to an integer, which lands in its low bits.
constexpr float kRounder = 0x1.8p23f;
constexpr uint32_t kRounderBits = __builtin_bit_cast(uint32_t, kRounder);

MK_INLINE U rounded(V x) noexcept { return U(x + kRounder) - kRounderBits; }

template <class T>
UsedBits load(const void* samples, size_t count, uint32_t centre, float* __restrict x) noexcept {
  uint32_t values = 0, magnitudes = 0;
  for (size_t i = 0; i < count; ++i) {
    T sample;
    std::memcpy(&sample, static_cast<const char*>(samples) + i * sizeof sample, sizeof sample);
    const uint32_t value = static_cast<uint32_t>(sample) - centre;
    values |= value;
    if constexpr (sizeof sample > 2) magnitudes |= value ^ uint32_t(int32_t(value) >> 31);
    x[i] = float(int32_t(value));
  }
  return {values, magnitudes};
}

template <class T>
void store(const int32_t* __restrict x, size_t count, std::int64_t centre, uint32_t shift,
           void* samples) noexcept {
  for (size_t i = 0; i < count; ++i) {
    const auto sample = T(T(centre) + T(int32_t(uint32_t(x[i]) << shift)));
    std::memcpy(static_cast<char*>(samples) + i * sizeof sample, &sample, sizeof sample);
  }
}

bool is_dense(const float* x, size_t count) noexcept {
  // Of 128 changes from 1 to 12, about 11 are 1. Fewer than 3 happens once in 700 by chance.
  constexpr int32_t kLargest = 12, kEnough = 128, kRarest = 48;
  constexpr size_t kChunk = 256;
  int32_t ones = 0, slight = 0;
  for (size_t first = 1; first < count && slight < kEnough; first += kChunk) {
    for (size_t i = first, end = count - first < kChunk ? count : first + kChunk; i < end; ++i) {
      const auto change = static_cast<int32_t>(__builtin_fabsf(x[i] - x[i - 1]));
      ones += change == 1;
      slight += (change > 0) & (change <= kLargest);
    }
  }
  return ones > 0 && ones * kRarest >= slight;
}

// One over the root mean square of a run. The floor is about what rounding leaves.
template <class F>
MK_INLINE float loudness_weight(F squares) noexcept {
  V energy{};
  for (size_t i = 0; i < kFilterTile; i += kWidth) energy += squares(i);
  return 1 / __builtin_sqrtf(simd::sum(energy) / kFilterTile + 0.3f);
}

void filter_terms(const float* x, Excerpts runs, float* const* rows) noexcept {
  x += runs.first;
  for (size_t at = 0; at < runs.count * kFilterTile; at += kFilterTile, x += runs.spacing) {
    const auto change = [&](size_t i, size_t lag) {
      return simd::load(x + i - lag) - simd::load(x + i - lag - 1);
    };
    const float weight = loudness_weight([&](size_t i) {
      const V now = change(i, 0), before = change(i, kFilterOrder - 1);
      return 0.5f * (now * now + before * before);
    });
    for (size_t i = 0; i < kFilterTile; i += kWidth) {
      simd::store(rows[0] + at + i, simd::splat(weight));
      simd::store(rows[1] + at + i, simd::load(x + i - 1) * weight);
      for (size_t lag = 1; lag < kFilterOrder; ++lag) {
        simd::store(rows[1 + lag] + at + i, change(i, lag) * weight);
      }
      simd::store(rows[kFilterTerms] + at + i, change(i, 0) * weight);
    }
  }
}

void blend_terms(const Blend& blend, const int32_t* residuals, Excerpts runs,
                 float* const* rows) noexcept {
  for (size_t run = 0; run < runs.count; ++run) {
    const auto values = [&](size_t row, size_t i) {
      const int32_t* const from = row < kNeighbours ? blend.residuals[row] : residuals;
      return to_floats(simd::load(from + runs.first + run * runs.spacing + i));
    };
    const float weight =
        loudness_weight([&](size_t i) { return values(kNeighbours, i) * values(kNeighbours, i); });
    for (size_t row = 0; row <= kNeighbours; ++row) {
      for (size_t i = 0; i < kFilterTile; i += kWidth) {
        simd::store(rows[row] + run * kFilterTile + i, values(row, i) * weight);
      }
    }
  }
}

struct Taps {
  MK_INLINE explicit Taps(const Filter& filter) noexcept : constant(simd::splat(filter.constant)) {
    for (size_t j = 0; j < kFilterOrder; ++j) weights[j] = simd::splat(filter.weights[j]);
  }

  // The newest samples come last, so that the others need not wait for them.
  template <class F>
  MK_INLINE V sum(F past) const noexcept {
    const auto term = [&](size_t lag) { return weights[lag - 1] * past(lag); };
    const V oldest = (term(8) + term(7)) + (term(6) + term(5));
    return oldest + ((constant + term(4)) + term(3)) + term(2) + term(1);
  }

  V constant, weights[kFilterOrder];
};

void subtract(const Filter& filter, const float* x, int32_t* residuals) noexcept {
  const Taps taps(filter);
  const auto run = [&](const float* from, size_t count, int32_t* to) {
    for (size_t i = 0; i < count; i += kWidth) {
      const V sum = taps.sum([&](size_t lag) { return simd::load(from + i - lag); });
      simd::store(to + i, I(U(to_ints(simd::load(from + i))) - rounded(sum)));
    }
  };
  for (size_t s = 0, at = 0; at < filter.samples; ++s, at += filter.length) {
    float opening[kFilterOrder + kFilterTile];
    for (size_t i = 0; i < kFilterOrder; ++i) opening[i] = filter.anchors[s];
    std::memcpy(opening + kFilterOrder, x + at, kFilterTile * sizeof *x);
    run(opening + kFilterOrder, kFilterTile, residuals + at);
    const size_t count = filter.samples - at < filter.length ? filter.samples - at : filter.length;
    if (count > kFilterTile) {
      run(x + at + kFilterTile, count - kFilterTile, residuals + at + kFilterTile);
    }
  }
}

// Each lane is a segment. Spare lanes repeat the last one.
template <size_t kVectors>
void restore_lanes(const Filter& filter, size_t segments, const int32_t* residuals,
                   int32_t* x) noexcept {
  constexpr size_t kChunk = 4 * kFilterTile;
  const Taps taps(filter);
  size_t starts[kVectors][kWidth];
  V past[kFilterOrder + kChunk][kVectors];
  for (size_t lane = 0; lane < kVectors * kWidth; ++lane) {
    const size_t s = lane < segments ? lane : segments - 1;
    starts[lane / kWidth][lane % kWidth] = s * filter.length;
    past[0][lane / kWidth][lane % kWidth] = filter.anchors[s];
  }
  for (size_t t = 1; t < kFilterOrder; ++t) std::memcpy(past[t], past[0], sizeof past[0]);
  V last[kVectors];
  std::memcpy(last, past[0], sizeof last);

  const size_t length = segments > 1 ? filter.length : filter.samples;
  for (size_t first = 0; first < length; first += kChunk) {
    const size_t count = length - first < kChunk ? length - first : kChunk;
    I values[kVectors][kChunk];
    for (size_t v = 0; v < kVectors; ++v) {
      for (size_t t = 0; t < count; t += kWidth) {
        I tile[kWidth];
        for (size_t i = 0; i < kWidth; ++i)
          tile[i] = simd::load(residuals + first + t + starts[v][i]);
        simd::transpose(tile);
        for (size_t i = 0; i < kWidth; ++i) values[v][t + i] = tile[i];
      }
    }
    for (size_t t = 0; t < count; ++t) {
#pragma GCC unroll 4
      for (size_t v = 0; v < kVectors; ++v) {
        const V sum = taps.sum(
            [&](size_t lag) { return lag == 1 ? last[v] : past[kFilterOrder + t - lag][v]; });
        values[v][t] = I(U(values[v][t]) + rounded(sum));
        past[kFilterOrder + t][v] = last[v] = to_floats(values[v][t]);
      }
    }
    if (count == kChunk) std::memcpy(past, past + kChunk, kFilterOrder * sizeof past[0]);
    for (size_t v = 0; v < kVectors; ++v) {
      for (size_t t = 0; t < count; t += kWidth) {
        I tile[kWidth];
        for (size_t i = 0; i < kWidth; ++i) tile[i] = values[v][t + i];
        simd::transpose(tile);
        for (size_t i = 0; i < kWidth; ++i) simd::store(x + first + t + starts[v][i], tile[i]);
      }
    }
  }
}

void restore(const Filter& filter, const int32_t* residuals, int32_t* x) noexcept {
  const size_t segments = (filter.samples + filter.length - 1) / filter.length;
  if (segments <= kWidth) return restore_lanes<1>(filter, segments, residuals, x);
  restore_lanes<kFilterSegments / kWidth>(filter, segments, residuals, x);
}

// Calls `body(i, blended)` for each vector.
template <class F>
MK_INLINE void for_each_blended(Blend blend, size_t count, F body) noexcept {
  if (blend.weights[0] == 0 && blend.weights[1] == 0) {
    for (size_t i = 0; i < count; i += kWidth) body(i, U{});
    return;
  }
  for (size_t i = 0; i < count; i += kWidth) {
    const auto term = [&](size_t j) {
      return blend.weights[j] * to_floats(simd::load(blend.residuals[j] + i));
    };
    body(i, rounded(term(0) + term(1)));
  }
}

RankCounts to_ranks(const Blend& blend, const int32_t* residuals, size_t count,
                    uint32_t* ranks) noexcept {
  U used{};
  I zeros{};
  for_each_blended(blend, count, [&](size_t i, U blended) {
    const U opposite = blended - U(simd::load(residuals + i));
    const U rank = opposite << 1 ^ U(I(opposite) >> 31);
    simd::store(ranks + i, rank);
    used |= rank;
    zeros -= rank == 0;
  });
  return {simd::reduce(used, [](U a, U b) { return a | b; }), size_t(simd::sum(zeros))};
}

void from_ranks(const Blend& blend, const uint32_t* ranks, size_t count,
                int32_t* residuals) noexcept {
  for_each_blended(blend, count, [&](size_t i, U blended) {
    const U rank = simd::load(ranks + i);
    simd::store(residuals + i, I(blended - (rank >> 1 ^ -(rank & 1))));
  });
}

}  // namespace

const FilterKernels filter_kernels = {
    {{load<std::uint8_t>, load<std::int8_t>},
     {load<std::uint16_t>, load<std::int16_t>},
     {load<uint32_t>, load<uint32_t>},
     {load<std::uint64_t>, load<std::uint64_t>}},
    {store<std::uint8_t>, store<std::uint16_t>, store<uint32_t>, store<std::uint64_t>},
    is_dense,
    filter_terms,
    blend_terms,
    subtract,
    restore,
    to_ranks,
    from_ranks};

}  // namespace myokern::codec::MK_ISA
