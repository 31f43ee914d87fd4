// A recursive filter cannot be vectorised along time without changing its rounding. So the lanes
// are rows where there are enough of those, and else the sections of one row.
#include "dsp/biquad_kernels.hpp"
#include "dsp/biquad_section.hpp"
#include "signal/filter_kernels.hpp"
#include "signal/lanes.hpp"

namespace myokern::signal::MK_ISA {
namespace {

using dsp::kCoefficients;
using dsp::kDelays;
using dsp::MK_ISA::Delays;
using dsp::MK_ISA::Section;

// Three vectors of rows hide the latency of a multiply-add.
constexpr std::size_t kRowVectors = 3, kMaxRows = kRowVectors * W;
static_assert(kMaxRows <= kMaxFilterRows);
// Samples of each row that are transposed at a time; they stay in the level-1 cache.
constexpr std::size_t kTile = 64;
// Doubles in a cache line.
constexpr std::size_t kLine = 8;
// Samples by which each section trails the one before: its input has left the store queue by then.
constexpr std::size_t kSkew = 64;
constexpr std::size_t kSectionVectors = 4;

/// FilterPass::rectify, gain and clip.
struct Shaping {
  bool rectify, clip;
  double gain;

  explicit Shaping(const FilterPass& pass) noexcept
      : rectify(pass.rectify), clip(pass.clip), gain(pass.gain) {}
  MK_INLINE V before(V x) const noexcept { return (rectify ? simd::abs(x) : x) * gain; }
  MK_INLINE V after(V y) const noexcept { return clip ? simd::max(V{}, y) : y; }
  MK_INLINE double after(double y) const noexcept { return clip && y < 0 ? 0 : y; }
};

// ---- Rows in lanes. A tile holds kRowVectors vectors for each instant.

/// Transposes n samples of W rows, from sample `start` on, into one vector of each instant.
/// Those lie `step` apart, which is negative in a backward pass.
template <class In>
void gather(const void* const* rows, std::size_t count, std::size_t start, std::size_t n,
            const Shaping shaping, V* tile, std::ptrdiff_t step) noexcept {
  const In* from[W];
  for (std::size_t r = 0; r < W; ++r)
    from[r] = static_cast<const In*>(rows[r < count ? r : 0]) + start;
  std::size_t t = 0;
  for (; t + W <= n; t += W) {
    V square[W];
    for (std::size_t r = 0; r < W; ++r) square[r] = shaping.before(get(from[r] + t));
    simd::transpose(square);
    for (std::size_t i = 0; i < W; ++i, tile += step) *tile = square[i];
  }
  for (; t < n; ++t, tile += step) {
    V instant{};
    for (std::size_t r = 0; r < W; ++r) instant[r] = from[r][t];
    *tile = shaping.before(instant);
  }
}

template <class Out>
void scatter(const V* tile, std::ptrdiff_t step, std::size_t start, std::size_t n,
             const Shaping shaping, void* const* rows, std::size_t count) noexcept {
  Out unused[kTile];
  Out* to[W];
  for (std::size_t r = 0; r < W; ++r)
    to[r] = r < count ? static_cast<Out*>(rows[r]) + start : unused;
  std::size_t t = 0;
  for (; t + W <= n; t += W) {
    V square[W];
    for (std::size_t i = 0; i < W; ++i, tile += step) square[i] = shaping.after(*tile);
    simd::transpose(square);
    for (std::size_t r = 0; r < W; ++r) put(to[r] + t, square[r]);
  }
  for (; t < n; ++t, tile += step) {
    const V instant = shaping.after(*tile);
    for (std::size_t r = 0; r < W; ++r) to[r][t] = Out(instant[r]);
  }
}

/// A row's next tile. The sections share the work of prefetching those, since the CPU's own
/// prefetcher stands still while they run.
struct Upcoming {
  std::uintptr_t address;
  std::size_t sample_bytes;
};

/// One instant of one section. Its past inputs are read from the tile, which has room for two
/// before its start: with them in registers too, three vectors of rows would spill.
template <std::size_t Vectors, bool Monic>
MK_INLINE void filter_instant(const Section& section, const V* in, V* out, V* y1, V* y2) noexcept {
  const V *x1 = in - kRowVectors, *x2 = x1 - kRowVectors;
#pragma GCC unroll 4
  for (std::size_t v = 0; v < Vectors; ++v) {
    const V y = section.output<Monic>(in[v], {x1[v], x2[v], y1[v], y2[v]});
    y2[v] = y1[v];
    out[v] = y1[v] = y;
  }
}

/// One section, from one tile into another.
template <std::size_t Vectors, bool Monic>
void filter_tile(const double* coefficients, double* state, V* in, V* out, std::size_t n,
                 const Upcoming* upcoming, std::size_t count) noexcept {
  const Section section = Section::in_all_lanes(coefficients);
  V *const x1 = in - kRowVectors, *const x2 = x1 - kRowVectors;
  V y1[Vectors], y2[Vectors];
#pragma GCC unroll 4
  for (std::size_t v = 0; v < Vectors; ++v) {
    const Delays delays = Delays::load(state + v * W, kMaxRows);
    x1[v] = delays.x1;
    x2[v] = delays.x2;
    y1[v] = delays.y1;
    y2[v] = delays.y2;
  }
  std::size_t t = 0;
  for (; t + kLine <= n; t += kLine) {
    for (const Upcoming* row = upcoming; row < upcoming + count; ++row) {
      __builtin_prefetch(reinterpret_cast<const void*>(row->address + t * row->sample_bytes), 0, 2);
    }
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kLine * kRowVectors; i += kRowVectors) {
      filter_instant<Vectors, Monic>(section, in + i, out + i, y1, y2);
    }
    in += kLine * kRowVectors;
    out += kLine * kRowVectors;
  }
  for (; t < n; ++t, in += kRowVectors, out += kRowVectors) {
    filter_instant<Vectors, Monic>(section, in, out, y1, y2);
  }
#pragma GCC unroll 4
  for (std::size_t v = 0; v < Vectors; ++v) {
    const std::size_t last = n * kRowVectors + v;
    Delays{x1[last], x2[last], y1[v], y2[v]}.store(state + v * W, kMaxRows);
  }
}

/// Filters the samples from `begin` to `end` of every row.
template <std::size_t Vectors>
void rows_in_lanes(const Cascade& cascade, const FilterPass& pass, std::size_t begin,
                   std::size_t end) noexcept {
  const Shaping shaping(pass);
  const std::ptrdiff_t step = pass.backwards ? -std::ptrdiff_t(kRowVectors) : kRowVectors;
  V tiles[2][(2 + kTile) * kRowVectors];
  const auto tile = [&](std::size_t section) { return tiles[section % 2] + 2 * kRowVectors; };

  Upcoming upcoming[2 * kMaxRows];
  std::size_t streams = 0;
  const auto expect = [&](const void* row, Dtype dtype) {
    const std::size_t first = pass.backwards ? end - kTile : begin, bytes = size_of(dtype);
    upcoming[streams++] = {reinterpret_cast<std::uintptr_t>(row) + first * bytes, bytes};
  };
  for (std::size_t r = 0; r < cascade.rows; ++r) {
    expect(pass.in[r], pass.in_dtype);
    if (pass.out[r] != pass.in[r]) expect(pass.out[r], pass.out_dtype);
  }
  const std::size_t share = (streams + cascade.sections - 1) / cascade.sections;

  for (std::size_t left = end - begin; left > 0;) {
    const std::size_t n = left < kTile ? left : kTile;
    const std::size_t start = pass.backwards ? begin + left - n : end - left;
    const std::size_t first = pass.backwards ? (n - 1) * kRowVectors : 0;
    left -= n;
    with_samples(pass.in_dtype, nullptr, [&]<class In>(const In*) {
      for (std::size_t v = 0; v < Vectors; ++v) {
        gather<In>(pass.in + v * W, cascade.rows - v * W, start, n, shaping, tile(0) + first + v,
                   step);
      }
    });
    for (std::size_t i = 0; i < streams; ++i) {
      upcoming[i].address += (pass.backwards ? -kTile : kTile) * upcoming[i].sample_bytes;
    }
    for (std::size_t s = 0, fetched = 0; s < cascade.sections; ++s) {
      const double* c = cascade.sos + s * kCoefficients;
      const auto run =
          c[0] == 1 && c[2] == 1 ? filter_tile<Vectors, true> : filter_tile<Vectors, false>;
      const std::size_t count = streams - fetched < share ? streams - fetched : share;
      run(c, cascade.state + s * kDelays * kMaxRows, tile(s), tile(s + 1), n, upcoming + fetched,
          count);
      fetched += count;
    }
    with_results(pass.out_dtype, nullptr, [&]<class Out>(Out*) {
      for (std::size_t v = 0; v < Vectors; ++v) {
        scatter<Out>(tile(cascade.sections) + first + v, step, start, n, shaping, pass.out + v * W,
                     cascade.rows - v * W);
      }
    });
  }
}

// ---- Sections in lanes. In round k, section s filters block k - s of kSkew samples.

/// One round. `before` and `after` hold each section's output at each instant of the last round
/// and of this one, so a load that starts one lane early gives every section its input.
template <std::size_t Vectors, class In, class Out>
void filter_round(const Section* sections, std::size_t last, double* state, const double* before,
                  double* after, const In* in, Out* out, std::ptrdiff_t step,
                  const Shaping shaping) noexcept {
  constexpr std::size_t kWidth = Vectors * W;
  Section c[Vectors];
  Delays delays[Vectors];
  for (std::size_t v = 0; v < Vectors; ++v) {
    c[v] = sections[v];
    delays[v] = Delays::load(state + v * W, kWidth);
  }
#pragma GCC unroll 2
  for (std::size_t t = 0; t < kSkew; ++t) {
    const V fresh = shaping.before(simd::splat(double(in[std::ptrdiff_t(t) * step])));
    for (std::size_t v = 0; v < Vectors; ++v) {
      V x = simd::load(before + t * kWidth + v * W - 1);
      if (v == 0) x = simd::shuffle(x, fresh, [](std::size_t i) { return i == 0 ? W : i; });
      simd::store(after + t * kWidth + v * W, c[v].step(x, delays[v]));
    }
    out[std::ptrdiff_t(t) * step] = Out(shaping.after(before[t * kWidth + last]));
  }
  for (std::size_t v = 0; v < Vectors; ++v) delays[v].store(state + v * W, kWidth);
}

/// Filters the first `blocks` blocks of one row, counted from its end if the pass is backwards.
template <std::size_t Vectors>
void sections_in_lanes(const Cascade& cascade, const FilterPass& pass, std::size_t row,
                       std::size_t blocks) noexcept {
  constexpr std::size_t kWidth = Vectors * W, kRound = kSkew * kWidth;
  const std::size_t count = cascade.sections;
  Section sections[Vectors] = {};
  for (std::size_t s = 0; s < count; ++s) {
    const double* c = cascade.sos + s * kCoefficients;
    Section& to = sections[s / W];
    to.b0[s % W] = c[0];
    to.b1[s % W] = c[1];
    to.b2[s % W] = c[2];
    to.minus_a1[s % W] = -c[4];
    to.minus_a2[s % W] = -c[5];
  }
  alignas(V) double state[kDelays * kWidth] = {}, outputs[W + 2 * kRound] = {};
  const auto kept = [&](std::size_t s, std::size_t d) -> double& {
    return cascade.state[(s * kDelays + d) * kMaxRows + row];
  };
  const auto first_of = [&](std::size_t block) {
    return pass.backwards ? pass.length - 1 - block * kSkew : block * kSkew;
  };
  const Shaping shaping(pass);
  with_samples(pass.in_dtype, pass.in[row], [&](const auto* in) {
    with_results(pass.out_dtype, pass.out[row], [&]<class Out>(Out* out) {
      Out unused[2 * kSkew];
      for (std::size_t k = 0; k < blocks + count; ++k) {
        // Before its first block and after its last, a lane works on numbers that nobody reads.
        if (k < count) {
          for (std::size_t d = 0; d < kDelays; ++d) state[d * kWidth + k] = kept(k, d);
        }
        filter_round<Vectors>(sections, count - 1, state, outputs + W + k % 2 * kRound,
                              outputs + W + (k + 1) % 2 * kRound, in + first_of(k < blocks ? k : 0),
                              k < count ? unused + kSkew : out + first_of(k - count),
                              pass.backwards ? -1 : 1, shaping);
        if (const std::size_t done = k + 1 - blocks; k + 1 >= blocks && done < count) {
          for (std::size_t d = 0; d < kDelays; ++d) kept(done, d) = state[d * kWidth + done];
        }
      }
    });
  });
}

void run(const Cascade& cascade, const FilterPass& pass) noexcept {
  // Cycles for an instant, as measured on Zen 2: a multiply-add's latency, and for each vector a
  // section's arithmetic, that with a round's loads and stores, and the two transpositions.
  constexpr std::size_t kLatency = 5, kTileCycles = 2, kRoundCycles = 5, kTransposeCycles = 6;
  const std::size_t row_vectors = (cascade.rows + W - 1) / W;
  const std::size_t section_vectors = (cascade.sections + W - 1) / W;
  const std::size_t blocks = pass.length / kSkew;
  const std::size_t section =
      kTileCycles * row_vectors > kLatency ? kTileCycles * row_vectors : kLatency;
  const std::size_t by_rows =
      blocks * (cascade.sections * section + kTransposeCycles * row_vectors);
  const std::size_t by_sections =
      (blocks + cascade.sections) * cascade.rows * kRoundCycles * section_vectors;
  std::size_t done = 0;
  if (by_sections < by_rows && section_vectors <= kSectionVectors) {
    constexpr decltype(&sections_in_lanes<1>) kLoops[kSectionVectors] = {
        sections_in_lanes<1>, sections_in_lanes<2>, sections_in_lanes<3>, sections_in_lanes<4>};
    for (std::size_t row = 0; row < cascade.rows; ++row) {
      kLoops[section_vectors - 1](cascade, pass, row, blocks);
    }
    done = blocks * kSkew;
  }
  constexpr decltype(&rows_in_lanes<1>) kLoops[kRowVectors] = {rows_in_lanes<1>, rows_in_lanes<2>,
                                                               rows_in_lanes<3>};
  kLoops[row_vectors - 1](cascade, pass, pass.backwards ? 0 : done,
                          pass.backwards ? pass.length - done : pass.length);
}

}  // namespace

const FilterKernels filter_kernels = {kMaxRows, run};

}  // namespace myokern::signal::MK_ISA
