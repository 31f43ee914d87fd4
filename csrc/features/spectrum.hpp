// A tile's Fourier transform, taken once for all the features that read it.
#pragma once

#include "dsp/fft_passes.hpp"
#include "features/tile.hpp"

namespace myokern::features::MK_ISA {
namespace {

using Complex = dsp::Complex<V>;

MK_INLINE V norm(Complex z) { return fma(z.re, z.re, z.im * z.im); }

/// |X(k)|^2 under a Hann taper, which is a three-point filter across the bins of the plain
/// transform z of `size` samples. k is from 1 to size / 2.
MK_INLINE V hann_power(const V* z, size_t k, size_t size) {
  const Complex above = k < size / 2 ? Complex::at(z, k + 1) : Complex::at(z, size - k - 1).conj();
  return norm(Complex::at(z, k) * 0.5 - (Complex::at(z, k - 1) + above) * 0.25);
}

/// The sum of that taper's squares.
MK_INLINE double hann_energy(size_t size) { return size == 2 ? 1 : 0.375 * double(size); }

class Spectrum {
 public:
  /// `spectra` is where the tile's first row keeps its transform, if the program needs that.
  Spectrum(const Tile& tile, double* spectra)
      : t_(tile), spectra_(spectra), bins_(tile.n / 2 + 1), fs_(tile.program.fs) {}

  /// |X(k)|^2 with the mean removed. Nyquist's is halved, as it has no mirror image.
  const V* power() {
    return power_.get([&] { return transform(); });
  }

  /// The periodogram's moment of order 0 to 3.
  V moment(size_t order) {
    double scale = 2 / (fs_ * t_.count);
    for (size_t i = 0; i < order; ++i) scale *= fs_ / t_.count;
    return sums().of[order] * scale;
  }

  V mean_power() { return moment(0) / double(bins_); }
  V mean_frequency() { return hertz(ratio(sums().of[1], sums().of[0])); }

  V frequency_variance() {
    const V mean = ratio(sums().of[1], sums().of[0]);
    return hertz(hertz(max(V{}, ratio(sums().of[2], sums().of[0]) - mean * mean)));
  }

  V median_frequency() {
    const V *p = power(), half = sums().of[0] * 0.5;
    V running{};
    Counter below;
    for (size_t k = 0; k < bins_; ++k) below.add_if_less(running += p[k], half);
    return hertz(below.value());
  }

  V peak_frequency() {
    const V* p = power();
    V most{}, where{}, bin{};
    for (size_t k = 0; k < bins_; ++k, bin += 1) {
      where = p[k] > most ? bin : where;
      most = max(p[k], most);
    }
    return hertz(where);
  }

  V band_power(Bins bins, bool hann) {
    const V* p = power();
    if (hann) p = vectors(t_.scratch.hann_power);
    const double taper_energy = hann ? hann_energy(t_.n) : t_.count;
    return total(bins.begin, bins.end, [&](size_t k) { return p[k]; }) *
           (2 / (taper_energy * t_.count));
  }

  /// LibEMG's SM, from the padded transform.
  V padded_moment(size_t order) {
    const V* p = padded();
    const size_t size = t_.program.padded_fft->size;
    const double step = fs_ / double(size);
    const auto term = [&](size_t k) { return p[k] * whole_power(all(double(k) * step), order); };
    return total(1, size / 2, term) / (t_.count * t_.count);
  }

  /// One band of LibEMG's DFTR, from the padded transform.
  V padded_band(Bins bins) {
    const V* p = padded();
    const V sum = total(bins.begin, bins.end, [&](size_t k) { return sqrt(p[k]); });
    return MK_ISA::power(ratio(sum, double(bins.end - bins.begin) * t_.count), 2.0 / 3);
  }

 private:
  struct Sums {
    V of[4];  // of power(k) k^order
  };

  V hertz(V bin) const { return bin * fs_ / t_.count; }

  V* fft(const dsp::RealFftTables& tables, V offset) const {
    return dsp::real_fft(tables, t_.x, t_.n, offset, vectors(t_.scratch.a), vectors(t_.scratch.b));
  }

  [[gnu::noinline]] const V* transform() const {
    V *const z = fft(*t_.program.fft, t_.mean), *const p = vectors(t_.scratch.power);
    const bool nyquist = t_.n % 2 == 0;
    z[0] = z[1] = V{};
    for (size_t k = 0; k < bins_; ++k) p[k] = norm(Complex::at(z, k));
    if (nyquist) p[bins_ - 1] *= 0.5;
    if (t_.program.needs & need::kHann) taper(z, nyquist);
    if (t_.program.needs & need::kRowSpectra) keep(z, nyquist);
    return p;
  }

  void taper(const V* z, bool nyquist) const {
    V* const p = vectors(t_.scratch.hann_power);
    for (size_t k = 1; k < bins_; ++k) p[k] = hann_power(z, k, t_.n);
    if (nyquist) p[bins_ - 1] *= 0.5;
  }

  /// Turns the transform back into rows, for the covariance of a band.
  void keep(V* z, bool nyquist) const {
    if (nyquist) z[2 * bins_ - 2] *= __builtin_sqrt(0.5);
    for (size_t i = 0; i < 2 * bins_; i += W) {
      V block[W];
      for (size_t l = 0; l < W; ++l) block[l] = i + l < 2 * bins_ ? z[i + l] : V{};
      simd::transpose(block);
      for (size_t l = 0; l < W; ++l) store(spectra_ + l * t_.program.spectrum_stride + i, block[l]);
    }
  }

  [[gnu::noinline]] const Sums& sums() {
    return sums_.get([&] {
      const V* p = power();
      Sums s{};
      V bin{};
      for (size_t k = 0; k < bins_; ++k, bin += 1) {
        const V first = p[k] * bin, second = first * bin;
        s = {s.of[0] + p[k], s.of[1] + first, s.of[2] + second, s.of[3] + second * bin};
      }
      return s;
    });
  }

  /// |X(k)|^2 of the window padded to a power of two, for k above 0 and below Nyquist.
  [[gnu::noinline]] const V* padded() {
    const dsp::RealFftTables& tables = *t_.program.padded_fft;
    if (tables.size == t_.n) return power();
    return padded_.get([&] {
      V *const z = fft(tables, t_.offset), *const p = vectors(t_.scratch.padded_power);
      for (size_t k = 0; k < tables.size / 2; ++k) p[k] = norm(Complex::at(z, k));
      return p;
    });
  }

  const Tile& t_;
  double* spectra_;
  size_t bins_;
  double fs_;
  Lazy<const V*> power_, padded_;
  Lazy<Sums> sums_;
};

}  // namespace
}  // namespace myokern::features::MK_ISA
