#include "dsp/biquad_kernels.hpp"
#include "dsp/biquad_section.hpp"

namespace myokern::dsp::MK_ISA {
namespace {

using std::ptrdiff_t, std::size_t;
using V = simd::Vec<double>;
constexpr size_t W = simd::kLanes<double>;

// Instants that are transposed at a time; they stay in the level-1 cache.
constexpr size_t kTile = 128;
// The most sections whose delays and coefficients fit in the registers.
constexpr size_t kMostFused = simd::kRegisters >= 32 ? 5 : 3;

/// Runs a tile through `Count` sections at once, in place. One section alone would wait for its own
/// last output; several fill that wait for each other.
template <size_t Count, bool Monic>
void fused_sections(const double* sos, double* delays, bool last, V* tile, size_t n) noexcept {
  Section sections[Count];
  V newer[Count + 1], older[Count + 1];
#pragma GCC unroll 8
  for (size_t s = 0; s <= Count; ++s) {
    if (s < Count) sections[s] = Section::in_all_lanes(sos + s * kCoefficients);
    newer[s] = simd::load(delays + 2 * s * W);
    older[s] = simd::load(delays + (2 * s + 1) * W);
  }
#pragma GCC unroll 2
  for (size_t t = 0; t < n; ++t) {
    V x = tile[t];
#pragma GCC unroll 8
    for (size_t s = 0; s < Count; ++s) {
      const V y =
          sections[s].template output<Monic>(x, {newer[s], older[s], newer[s + 1], older[s + 1]});
      older[s] = newer[s], newer[s] = x;
      x = y;
    }
    older[Count] = newer[Count];
    tile[t] = newer[Count] = x;
  }
  // The delays after these sections are those before the next ones, which still need them.
#pragma GCC unroll 8
  for (size_t s = 0; s <= Count; ++s) {
    if (s == Count && !last) break;
    simd::store(delays + 2 * s * W, newer[s]);
    simd::store(delays + (2 * s + 1) * W, older[s]);
  }
}

MK_INLINE void all_sections(const BiquadJob& job, double* delays, V* tile, size_t n) noexcept {
  using Loop = decltype(&fused_sections<1, true>);
  static constexpr Loop kLoops[][2] = {{fused_sections<1, false>, fused_sections<1, true>},
                                       {fused_sections<2, false>, fused_sections<2, true>},
                                       {fused_sections<3, false>, fused_sections<3, true>},
                                       {fused_sections<4, false>, fused_sections<4, true>},
                                       {fused_sections<5, false>, fused_sections<5, true>}};
  const double* sos = job.sos;
  for (size_t left = job.sections; left > 0;) {
    // Four and three are quicker than five and two.
    const size_t count = left <= kMostFused ? left : left < 2 * kMostFused ? left / 2 : kMostFused;
    bool monic = true;
    for (size_t s = 0; s < count * kCoefficients; s += kCoefficients) {
      monic = monic && sos[s] == 1 && sos[s + 2] == 1;
    }
    left -= count;
    kLoops[count - 1][monic](sos, delays, left == 0, tile, n);
    sos += count * kCoefficients, delays += 2 * count * W;
  }
}

/// Calls `take(t, vector)` for n instants of W channels, in order.
template <class T, class F>
MK_INLINE void read_instants(const BiquadJob& job, const T* const* from, ptrdiff_t start, size_t n,
                             F take) noexcept {
  size_t t = 0;
  if (job.channel_step == 1 && job.channels >= W) {
    for (; t < n; ++t) {
      take(t, simd::load_as<double>(from[0] + (start + ptrdiff_t(t)) * job.time_step));
    }
  }
  for (; job.time_step == 1 && t + W <= n; t += W) {
    V square[W];
#pragma GCC unroll 8
    for (size_t l = 0; l < W; ++l) square[l] = simd::load_as<double>(from[l] + start + t);
    simd::transpose(square);
#pragma GCC unroll 8
    for (size_t i = 0; i < W; ++i) take(t + i, square[i]);
  }
  for (; t < n; ++t) {
    const ptrdiff_t at = (start + ptrdiff_t(t)) * job.time_step;
    take(t, [&]<size_t... L>(std::index_sequence<L...>) {
      return V{double(from[L][at])...};
    }(std::make_index_sequence<W>{}));
  }
}

template <class T>
void run(const BiquadJob& given, const T* data, size_t samples, double* out) noexcept {
  constexpr bool kMayBeBad = std::is_floating_point_v<T>;
  const BiquadJob job = given;  // Stores cannot change a copy.
  double* state = job.state;
  V tile[kTile], poison[kMayBeBad ? kTile : 1];
  for (size_t first = 0; first < job.channels; first += W, state += (3 + 2 * job.sections) * W) {
    const T* from[W];
    double* to[W];
    for (size_t l = 0; l < W; ++l) {
      const size_t channel = channel_in(first, l, W, job.channels);
      from[l] = data + ptrdiff_t(channel) * job.channel_step;
      to[l] = out + channel * job.pitch;
    }
    for (size_t start = 0; start < samples; start += kTile) {
      const size_t n = samples - start < kTile ? samples - start : kTile;
      V held = simd::load(state);
      read_instants(job, from, ptrdiff_t(start), n,
                    [&](size_t t, V x) __attribute__((always_inline)) {
                      if constexpr (kMayBeBad) {
                        const auto good = simd::abs(x) < kLargestSample;
                        x = good ? x : held;
                        poison[t] = good ? V{} : simd::splat(__builtin_nan(""));
                      }
                      held = x;
                      tile[t] = x * job.gain;
                    });
      simd::store(state, held);
      all_sections(job, state + W, tile, n);

      const auto result = [&](size_t t) { return kMayBeBad ? tile[t] - poison[t] : tile[t]; };
      size_t t = 0;
      for (; t + W <= n; t += W) {
        V square[W];
#pragma GCC unroll 8
        for (size_t i = 0; i < W; ++i) square[i] = result(t + i);
        simd::transpose(square);
#pragma GCC unroll 8
        for (size_t l = 0; l < W; ++l) simd::store(to[l] + start + t, square[l]);
      }
      for (; t < n; ++t) {
        const V y = result(t);
#pragma GCC unroll 8
        for (size_t l = 0; l < W; ++l) to[l][start + t] = y[l];
      }
    }
  }
}

}  // namespace

const BiquadKernels biquad_kernels = {W, run<std::int16_t>, run<std::int32_t>, run<float>,
                                      run<double>};

}  // namespace myokern::dsp::MK_ISA
