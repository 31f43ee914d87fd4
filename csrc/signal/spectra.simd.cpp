// The lanes are segments.
#include "dsp/fft_passes.hpp"
#include "signal/lanes.hpp"
#include "signal/spectra_kernels.hpp"

namespace myokern::signal::MK_ISA {
namespace {

using Complex = dsp::Complex<V>;

/// Tapers `count` segments of a row into the lanes of `x`; other lanes get zeros. Sums are taken
/// about the first sample, so that a flat segment gives exactly zero.
template <class In>
void taper_segments(const In* row, const std::size_t* starts, std::size_t count,
                    const SpectraJob& job, V* x) noexcept {
  const In* from[W];
  V first{}, sum{};
  for (std::size_t i = 0; i < W; ++i) {
    from[i] = row + starts[i < count ? i : 0];
    first[i] = from[i][0];
  }
  std::size_t t = 0;
  for (; t + W <= job.size; t += W) {
    V square[W], part{};
    for (std::size_t i = 0; i < W; ++i) square[i] = get(from[i] + t);
    simd::transpose(square);
    for (std::size_t i = 0; i < W; ++i) part += x[t + i] = square[i] - first;
    sum += part;
  }
  for (; t < job.size; ++t) {
    for (std::size_t i = 0; i < W; ++i) x[t][i] = from[i][t];
    sum += x[t] -= first;
  }
  const V mean = sum / double(job.size);
  const auto used = simd::iota<double>() < double(count);
  for (t = 0; t < job.size; ++t) x[t] = used ? (x[t] - mean) * job.taper[t] : V{};
}

void add_spectra(const SpectraJob& job, double* work) noexcept {
  const std::size_t pitch = job.fft->size + 2;
  V *const x = reinterpret_cast<V*>(work), *const a = x + pitch, *const b = a + pitch;
  V* const previous = b + pitch;
  for (std::size_t s = 0; s < job.segments; s += W) {
    for (std::size_t r = 0; r < job.row_count; ++r) {
      with_samples(job.dtype, job.rows[r], [&](const auto* row) {
        taper_segments(row, job.starts + s, job.segments - s, job, x);
      });
      const V* z = dsp::real_fft(*job.fft, x, job.size, V{}, a, b) + 2 * job.first_bin;
      for (std::size_t k = 0; k < job.bins; ++k) {
        const Complex now = Complex::at(z, k);
        job.power[r * job.bins + k] += simd::sum(now.re * now.re + now.im * now.im);
        if (r > 0) {
          const Complex last = Complex::at(previous, k);
          double* cross = job.cross + 2 * ((r - 1) * job.bins + k);
          cross[0] += simd::sum(last.re * now.re + last.im * now.im);
          cross[1] += simd::sum(last.re * now.im - last.im * now.re);
        }
        now.put(previous, k);
      }
    }
  }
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

const SpectraKernels spectra_kernels = {W, add_spectra, deviation};

}  // namespace myokern::signal::MK_ISA
