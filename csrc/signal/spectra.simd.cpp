// The lanes are segments: of different epochs, or of one long one.
#include "dsp/fft_passes.hpp"
#include "signal/lanes.hpp"
#include "signal/spectra_kernels.hpp"

namespace myokern::signal::MK_ISA {
namespace {

using simd::fma;
using std::size_t;
using Complex = dsp::Complex<V>;

MK_INLINE Complex times(Complex a, Complex b) noexcept {
  return {fma(a.re, b.re, -(a.im * b.im)), fma(a.re, b.im, a.im * b.re)};
}

/// Tapers a row's segments into the lanes of `x`. Sums are taken about the first sample, so that a
/// flat segment gives exactly zero.
template <class In>
void taper_segments(const void* const* segments, const SpectraJob& job, V* x) noexcept {
  const In* from[W];
  V first{}, sum{};
  for (size_t i = 0; i < W; ++i) {
    from[i] = static_cast<const In*>(segments[i]);
    first[i] = from[i][0];
  }
  const size_t size = job.size;
  const double* const taper = job.taper;
  size_t t = 0;
  for (; t + W <= size; t += W) {
    V square[W], part{};
#pragma GCC unroll 8
    for (size_t i = 0; i < W; ++i) {
      square[i] = get(from[i] + t);
      // The next segment, which starts within this one, ends before this.
      if (t * sizeof(In) % 64 == 0) {
        __builtin_prefetch((const void*)(std::uintptr_t(from[i] + t) + size * sizeof(In)), 0, 2);
      }
    }
    simd::transpose(square);
#pragma GCC unroll 8
    for (size_t i = 0; i < W; ++i) {
      const V swing = square[i] - first;
      part += swing;
      x[t + i] = swing * taper[t + i];
    }
    sum += part;
  }
  for (; t < size; ++t) {
    V swing{};
    for (size_t i = 0; i < W; ++i) swing[i] = from[i][t] - first[i];
    sum += swing;
    x[t] = swing * taper[t];
  }
  // Under a whole taper, a mean reaches no further than bin 1.
  if (size == job.fft->size && job.first_bin > 1) return;
  const V mean = sum / double(size);
  for (t = 0; t < size; ++t) x[t] -= mean * taper[t];
  for (; t < job.fft->size; ++t) x[t] = V{};
}

/// One row's part of the sums, from the transform of its even and odd samples as complex ones.
template <bool First, bool Cross>
void add_row(const SpectraJob& job, const V* z, V* power, V* cross, V* previous) noexcept {
  const size_t half = job.fft->size / 2, first_bin = job.first_bin, bins = job.bins;
  const double* const roots = job.fft->roots.data();
  const auto used = (simd::splat<std::int64_t>(job.used) >> simd::iota<std::int64_t>() & 1) != 0;
  const bool all_used = job.used == (1u << W) - 1, keep = job.rows > 1;
  const auto add = [&](size_t bin, Complex now) __attribute__((always_inline)) {
    const size_t k = bin - first_bin;
    if (k >= bins) return;
    if (!all_used) now = {used ? now.re : V{}, used ? now.im : V{}};
    power[k] = fma(now.re, now.re, fma(now.im, now.im, First ? V{} : power[k]));
    if constexpr (Cross) {
      const Complex last = Complex::at(previous, k),
                    sum = First ? Complex{} : Complex::at(cross, k);
      Complex{fma(last.re, now.re, fma(last.im, now.im, sum.re)),
              fma(last.re, now.im, fma(-last.im, now.re, sum.im))}
          .put(cross, k);
    }
    if (keep) now.put(previous, k);
  };
  for (size_t k = 1; 2 * k <= half; ++k) {
    const Complex low = Complex::at(z, k), high = Complex::at(z, half - k).conj();
    const Complex even = low + high;
    const Complex odd =
        times(low - high, {simd::splat(roots[2 * k]), simd::splat(roots[2 * k + 1])});
    add(k, even.minus_i(odd));
    if (2 * k < half) add(half - k, even.plus_i(odd).conj());
  }
}

void add_spectra(const SpectraJob& job, double* work) noexcept {
  const size_t pitch = job.fft->size + 2;
  V *const a = reinterpret_cast<V*>(work), *const b = a + pitch, *const previous = b + pitch;
  V *const power = reinterpret_cast<V*>(job.power), *const cross = reinterpret_cast<V*>(job.cross);
  for (size_t r = 0; r < job.rows; ++r) {
    with_samples(job.dtype, nullptr,
                 [&]<class In>(const In*) { taper_segments<In>(job.segments + r * W, job, a); });
    const auto add = r == 0 ? (job.first ? add_row<true, false> : add_row<false, false>)
                            : (job.first ? add_row<true, true> : add_row<false, true>);
    add(job, dsp::fft_passes(job.fft->inner, a, b), power + r * job.bins,
        cross + 2 * (r - (r > 0)) * job.bins, previous);
  }
}

/// The cross-correlation within the band, which is defined between samples too.
struct Local {
  V value, slope, curvature;
};

Local correlation_at(const LagGrid& grid, const V* cross, V lag) noexcept {
  const double step = 2 * 3.14159265358979323846 / double(grid.segment);
  Complex turn{}, phases[2] = {{simd::splat(1.0), V{}}};
  for (size_t l = 0; l < W; ++l) {
    turn.re[l] = __builtin_cos(step * lag[l]), turn.im[l] = __builtin_sin(step * lag[l]);
  }
  Complex doubling = turn;
  for (size_t k = grid.first_bin; k > 0; k /= 2, doubling = times(doubling, doubling)) {
    if (k % 2) phases[0] = times(phases[0], doubling);
  }
  // Even and odd bins have their own phases, which hides the latency of turning them.
  phases[1] = times(phases[0], turn);
  turn = times(turn, turn);
  Local sums{};
  V bin = simd::splat(double(grid.first_bin));
  const auto add = [&](size_t k, Complex& phase) __attribute__((always_inline)) {
    const Complex term = times(Complex::at(cross, k), phase);
    sums = {sums.value + term.re, fma(bin, term.im, sums.slope),
            fma(bin * bin, term.re, sums.curvature)};
    phase = times(phase, turn);
    bin += 1;
  };
  size_t k = 0;
  for (; k + 2 <= grid.bins; k += 2) add(k, phases[0]), add(k + 1, phases[1]);
  if (k < grid.bins) add(k, phases[0]);
  return {sums.value, sums.slope * -step, sums.curvature * -(step * step)};
}

/// By Newton's method, from the best lag of the grid.
void find_peaks(const LagGrid& grid, const double* powers, const double* crosses, double* lags,
                double* correlations) noexcept {
  const V *const power = reinterpret_cast<const V*>(powers), *const cross =
                                                                 reinterpret_cast<const V*>(
                                                                     crosses);
  const size_t bins = grid.bins;
  const double spacing = grid.spacing;
  V lag{}, best{};
  for (size_t first = 0; first <= grid.reach; first += kLagsAtOnce) {
    const double* turns = grid.turns + 2 * first * bins;
    Complex sums[kLagsAtOnce];
#pragma GCC unroll 4
    for (Complex& sum : sums) sum = {V{}, V{}};
    for (size_t k = 0; k < 2 * bins; k += 2) {
#pragma GCC unroll 4
      for (size_t g = 0; g < kLagsAtOnce; ++g) {
        sums[g] = {fma(cross[k], simd::splat(turns[2 * g * bins + k]), sums[g].re),
                   fma(cross[k + 1], simd::splat(turns[2 * g * bins + k + 1]), sums[g].im)};
      }
    }
#pragma GCC unroll 4
    for (size_t g = 0; g < kLagsAtOnce; ++g) {
      const V height = sums[g].re + simd::abs(sums[g].im),
              here = simd::splat(double(first + g) * spacing);
      lag = height > best ? (sums[g].im > 0 ? -here : here) : lag;
      best = simd::max(height, best);
    }
  }

  constexpr int kMostSteps = 8;  // It doubles its digits with each, and most often needs three.
  const auto found = best > 0 && simd::abs(lag) < double(grid.reach) * spacing;
  auto moving = found;
  for (int step = 0; step < kMostSteps && simd::sum(moving) != 0; ++step) {
    const Local here = correlation_at(grid, cross, lag);
    const V move =
        simd::max(simd::splat(-spacing),
                  simd::min(simd::splat(spacing), here.slope / simd::abs(here.curvature)));
    lag = moving ? lag + move : lag;
    best = moving ? here.value : best;
    moving &= simd::abs(move) >= 1e-5 * spacing;
  }
  V own{}, next{};
  for (size_t k = 0; k < bins; ++k) own += power[k], next += power[bins + k];
  const V nan = simd::splat(__builtin_nan(""));
  simd::store(lags, found ? lag : nan);
  simd::store(correlations, found ? best / simd::sqrt(own) / simd::sqrt(next) : nan);
}

double deviation(const void* x, Dtype dtype, std::size_t n) noexcept {
  return with_samples(dtype, x, [n](const auto* samples) {
    const double first = samples[0];
    V sums{}, squares{};
    std::size_t t = 0;
    for (; t + W <= n; t += W) {
      const V swing = get(samples + t) - first;
      sums += swing;
      squares += swing * swing;
    }
    double sum = simd::sum(sums), energy = simd::sum(squares);
    for (; t < n; ++t) {
      sum += samples[t] - first;
      energy += (samples[t] - first) * (samples[t] - first);
    }
    const double variance = (energy - sum * sum / double(n)) / double(n);
    return __builtin_sqrt(variance < 0 ? 0 : variance);
  });
}

}  // namespace

const SpectraKernels spectra_kernels = {W, add_spectra, find_peaks, deviation};

}  // namespace myokern::signal::MK_ISA
