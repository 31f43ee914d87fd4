#include "base/instants.hpp"
#include "signal/lanes.hpp"
#include "signal/resample_kernels.hpp"

namespace myokern::signal::MK_ISA {
namespace {

using simd::load;

double sum(const void* x, Dtype dtype, std::size_t n) noexcept {
  return with_samples(dtype, x, [n](const auto* samples) {
    V sums[4] = {};
    std::size_t t = 0;
    for (; t + 4 * W <= n; t += 4 * W) {
      for (std::size_t i = 0; i < 4; ++i) sums[i] += get(samples + t + i * W);
    }
    for (; t < n; t += W) sums[0] += get(samples + t, n - t);
    return simd::sum(sums[0] + sums[1] + (sums[2] + sums[3]));
  });
}

void centre(const void* x, Dtype dtype, std::size_t n, double level, double* out) noexcept {
  with_samples(dtype, x, [=](const auto* samples) {
    std::size_t t = 0;
    for (; t + W <= n; t += W) {
      // The next stretch: rows take turns, which the CPU's own prefetcher does not follow.
      __builtin_prefetch((const void*)(std::uintptr_t(samples + t) + n * sizeof *samples), 0, 2);
      put(out + t, get(samples + t) - level);
    }
    for (; t < n; ++t) out[t] = samples[t] - level;
  });
}

/// kResampleLanes dot products at once. With `Shared` they all have the first one's taps.
template <bool Shared>
MK_INLINE void dot_group(const double* taps, const double* samples, std::size_t size,
                         const Terms* terms, V* sums) noexcept {
  // Without shared taps, only four fit the registers that hold addresses.
  constexpr std::size_t kAtOnce = Shared ? kResampleLanes : 4;
#pragma GCC unroll 2
  for (std::size_t first = 0; first < kResampleLanes; first += kAtOnce) {
    const double *h[kAtOnce], *x[kAtOnce];
    V part[kAtOnce] = {};
    for (std::size_t i = 0; i < kAtOnce; ++i) {
      h[i] = taps + terms[Shared ? 0 : first + i].tap;
      x[i] = samples + terms[first + i].sample;
    }
    for (std::size_t k = 0; k < size; k += W) {
      for (std::size_t i = 0; i < kAtOnce; ++i) {
        part[i] = simd::fma(load(h[i] + k), load(x[i] + k), part[i]);
      }
    }
    for (std::size_t i = 0; i < kAtOnce; ++i) sums[first + i] = part[i];
  }
}

void dots(const double* taps, const double* samples, std::size_t size, const Terms* terms,
          std::size_t count, double level, Results out) noexcept {
  std::size_t other_taps = 0;
  for (std::size_t i = 0; i < count; ++i) other_taps |= terms[i].tap ^ terms[0].tap;
  with_results(out.dtype, out.data, [&](auto* results) {
    for (std::size_t t = 0; t < count; t += kResampleLanes) {
      V sums[kResampleLanes];
      if (other_taps) {
        dot_group<false>(taps, samples, size, terms + t, sums);
      } else {
        dot_group<true>(taps, samples, size, terms + t, sums);
      }
#pragma GCC unroll 4
      for (std::size_t i = 0; i < kResampleLanes; i += W) {
        if (t + i < count) put(results + t + i, simd::sums<W>(sums + i) + level, count - t - i);
      }
    }
  });
}

void interpolate(const double* taps, std::size_t pitch, Terms* terms, const double* shares,
                 std::size_t count, double* out) noexcept {
  for (std::size_t i = 0; i < count; ++i) {
    const double* low = taps + terms[i].tap;
    const V share = simd::splat(shares[i]);
    for (std::size_t k = 0; k < pitch; k += W) {
      simd::store(out + i * pitch + k,
                  simd::fma(load(low + pitch + k) - load(low + k), share, load(low + k)));
    }
    terms[i].tap = i * pitch;
  }
}

void periods(const Periods& job, const void* samples, Dtype dtype, double centre, double level,
             double* work, Results out) noexcept {
  const std::size_t up = job.up, down = job.down, length = job.periods * up;
  V *const results = reinterpret_cast<V*>(work), *const instants = results + length;
  const std::size_t pitch = job.periods * down, item = size_of(dtype);
  with_samples(dtype, samples, [&](const auto* x) {
    simd::to_instants(x, pitch, pitch + job.size, 0, instants, centre);
  });
  // The next stretch is fetched a line at a time, while the multipliers work.
  std::uintptr_t ahead = std::uintptr_t(samples) + W * pitch * item;
  const std::size_t lead = W * pitch * item / (job.periods / kResampleLanes * job.ends[up - 1]) + 1;
  for (std::size_t period = 0; period < job.periods; period += kResampleLanes) {
    const Tap* tap = job.taps;
    for (std::size_t i = 0; i < up; ++i) {
      V sums[kResampleLanes];
#pragma GCC unroll 8
      for (V& sum : sums) sum = V{};
      for (; tap < job.taps + job.ends[i]; ++tap) {
        __builtin_prefetch((const void*)(ahead += lead), 0, 2);
        const V weight = simd::splat(tap->weight), *x = instants + period * down + tap->sample;
#pragma GCC unroll 8
        for (std::size_t k = 0; k < kResampleLanes; ++k)
          sums[k] = simd::fma(weight, x[k * down], sums[k]);
      }
#pragma GCC unroll 8
      for (std::size_t k = 0; k < kResampleLanes; ++k) {
        results[(period + k) * up + i] = sums[k] + level;
      }
    }
  }
  with_results(out.dtype, out.data, [&](auto* to) {
    for (std::size_t t = 0; t < length; t += W) {
      V square[W];
#pragma GCC unroll 8
      for (std::size_t i = 0; i < W; ++i) square[i] = results[t + i];
      simd::transpose(square);
#pragma GCC unroll 8
      for (std::size_t l = 0; l < W; ++l) put(to + l * length + t, square[l]);
    }
  });
}

}  // namespace

const ResampleKernels resample_kernels = {W, sum, centre, dots, interpolate, periods};

}  // namespace myokern::signal::MK_ISA
