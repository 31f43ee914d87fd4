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
    for (std::size_t t = 0; t < n; t += W) put(out + t, get(samples + t, n - t) - level, n - t);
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

}  // namespace

const ResampleKernels resample_kernels = {sum, centre, dots};

}  // namespace myokern::signal::MK_ISA
