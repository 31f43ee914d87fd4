#include "base/simd.hpp"
#include "dsp/fft_passes.hpp"
#include "hos/bispectrum_kernels.hpp"

namespace myokern::hos::MK_ISA {
namespace {

using simd::fma, simd::load, simd::splat, simd::store;
using std::size_t;
using V = simd::Vec<double>;
constexpr size_t W = simd::kLanes<double>;
static_assert(2 * W <= kStrip);

// A bin 240 dB below its segment's power is rounding noise, in which a pure tone would seem
// coupled.
constexpr double kLeastShare = 0x1p-80;

/// Segments `first` and on, one in each lane, scaled, centred and tapered. Spare lanes repeat one.
template <class T>
void read(const Segments& segments, const T* samples, size_t first, V* x) noexcept {
  const size_t n = segments.fft->size;
  const T* lane[W];
  for (size_t l = 0; l < W; ++l) {
    lane[l] = samples + (first + l < segments.count ? first + l : first) * segments.hop;
  }
  const auto at = [&]<size_t... L>(size_t i, std::index_sequence<L...>) {
    return V{double(lane[L][i])...} * segments.scale;
  };
  // Differences from the first sample keep an offset out of the rounding, and are 0 if it is flat.
  const V start = at(0, std::make_index_sequence<W>{});
  V sum{};
  for (size_t i = 0; i < n; ++i) sum += x[i] = at(i, std::make_index_sequence<W>{}) - start;
  const V mean = sum / double(n);
  for (size_t i = 0; i < n; ++i) x[i] = (x[i] - mean) * segments.taper[i];
}

void transform(const Segments& segments, double* work, const Spectra& spectra) noexcept {
  const dsp::RealFftTables& fft = *segments.fft;
  const size_t n = fft.size, bins = n / 2 + 1, stride = spectra.stride;
  V *const x = reinterpret_cast<V*>(work), *const a = x + n,
           *const b = a + 2 * fft.inner.padded + 2;
  for (size_t first = 0; first < segments.count; first += W) {
    with_samples(segments.dtype, segments.first,
                 [&](auto* from) { read(segments, from, first, x); });
    V* const z = dsp::real_fft(fft, x, n, V{}, a, b);
    if (segments.flat_taper) z[0] = V{};
    V total{};
    for (size_t k = 0; k < bins; ++k)
      total += x[k] = z[2 * k] * z[2 * k] + z[2 * k + 1] * z[2 * k + 1];
    for (size_t k = 0; k < bins; ++k) {
      const auto heard = x[k] > total * kLeastShare;
      x[k] = heard ? x[k] : V{};
      z[2 * k] = heard ? z[2 * k] : V{};
      z[2 * k + 1] = heard ? z[2 * k + 1] : V{};
    }
    for (size_t l = 0; l < W && first + l < segments.count; ++l) {
      double *const re = spectra.data + 3 * stride * (first + l), *const im = re + stride;
      double* const power = im + stride;
      for (size_t k = 0; k < bins; ++k) {
        re[k] = re[n - k] = z[2 * k][l];
        im[n - k] = -z[2 * k + 1][l];
        im[k] = z[2 * k + 1][l];
        power[k] = power[n - k] = x[k][l];
      }
    }
  }
}

template <bool Norms>
void add_row(const Spectra spectra, size_t j, size_t count, double* sums, size_t pitch) noexcept {
  const size_t stride = spectra.stride;
  for (size_t i = 0; i < count; i += 2 * W) {
    // Each of the four real products has a sum of its own, to hide the adder's latency.
    V rr[2] = {}, ii[2] = {}, ir[2] = {}, ri[2] = {}, norm[2] = {};
    const double* re = spectra.data;
    for (size_t s = 0; s < spectra.count; ++s, re += 3 * stride) {
      const double *const im = re + stride, *const power = im + stride;
      const V a = splat(re[j]), b = splat(im[j]);
#pragma GCC unroll 2
      for (size_t h = 0; h < 2; ++h) {
        const size_t k = j + i + h * W;
        const V c = load(re + k), d = load(im + k), e = load(re + j + k), f = load(im + j + k);
        const V pair_re = fma(a, c, -(b * d)), pair_im = fma(a, d, b * c);
        rr[h] = fma(pair_re, e, rr[h]);
        ii[h] = fma(pair_im, f, ii[h]);
        ir[h] = fma(pair_im, e, ir[h]);
        ri[h] = fma(pair_re, f, ri[h]);
        if constexpr (Norms) norm[h] = fma(splat(power[j]), load(power + k), norm[h]);
      }
    }
#pragma GCC unroll 2
    for (size_t h = 0; h < 2; ++h) {
      double* const to = sums + i + h * W;
      store(to, load(to) + (rr[h] + ii[h]));
      store(to + pitch, load(to + pitch) + (ir[h] - ri[h]));
      if constexpr (Norms) store(to + 2 * pitch, load(to + 2 * pitch) + norm[h]);
    }
  }
}

void add_products(const Spectra& spectra, size_t j, size_t count, bool norms, double* sums,
                  size_t pitch) noexcept {
  (norms ? add_row<true> : add_row<false>)(spectra, j, count, sums, pitch);
}

}  // namespace

const BispectrumKernels bispectrum_kernels = {W, transform, add_products};

}  // namespace myokern::hos::MK_ISA
