#include "hos/bispectrum.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "base/buffer.hpp"
#include "base/error.hpp"
#include "base/parallel.hpp"
#include "hos/bispectrum_kernels.hpp"

namespace myokern::hos {
namespace {

using std::size_t;

// Segments summed in registers before the totals are touched. At the usual 256 samples, the parts
// of their spectra that one strip reads stay in the level-1 cache.
constexpr size_t kBlock = 16;
// About a millisecond of work between two looks for an interrupt.
constexpr size_t kProductsACheck = 1 << 20;

/// What all rows share.
struct Estimate {
  Estimate(const Rows& x, const Segmentation& segments, bool with_norms)
      : size(segments.size()),
        bins(segments.bins()),
        hop(segments.hop),
        norms(with_norms),
        fft(size) {
    if (size < 2 || hop < 1) fail("segments need two samples or more, and a hop of one or more");
    if (x.length < size) fail("segment=", size, " is longer than the ", x.length, " samples given");
    count = 1 + (x.length - size) / hop;
    const double sum = std::accumulate(segments.taper.begin(), segments.taper.end(), 0.0);
    for (const double weight : segments.taper) taper.push_back(weight / sum);
    flat_taper = std::ranges::min(taper) == std::ranges::max(taper);
    starts.push_back(0);
    for (size_t j = 0; j < bins; ++j) starts.push_back(starts.back() + (2 + norms) * pitch(j));
  }

  /// By symmetry, row j of the sums holds only the bins from j up.
  size_t pitch(size_t j) const { return round_up(bins - j, kStrip); }

  size_t size, bins, hop, count;
  bool norms, flat_taper;
  dsp::RealFftTables fft;
  std::vector<double> taper;
  std::vector<size_t> starts;  // of each row of the sums
};

/// One thread's sums over the segments of a row.
class Sums {
 public:
  explicit Sums(const Estimate& estimate)
      : e_(estimate),
        stride_(round_up(e_.size + 1 + kStrip, 8)),
        work_(bispectrum_kernels().lanes * (e_.size + 4 * (e_.fft.inner.padded + 1))),
        spectra_(Buffer<double>::zeros(3 * stride_ * std::min(kBlock, e_.count))),
        products_(e_.starts.back()),
        power_(e_.size + 1) {}

  void add_up(const Rows& x, size_t row, dsp::Shape shape) {
    const auto* const samples = static_cast<const char*>(x.row(row));
    with_samples(x.dtype, samples,
                 [&](const auto* from) { find_scale(from, x.length, row, shape); });
    std::fill_n(products_.data(), products_.size(), 0.0);
    std::ranges::fill(power_, 0.0);
    std::ranges::fill(energies_, 0.0);
    for (size_t first = 0; first < e_.count; first += kBlock) {
      const Spectra spectra{spectra_.data(), std::min(kBlock, e_.count - first), stride_};
      const Segments segments{samples + first * e_.hop * size_of(x.dtype),
                              x.dtype,
                              spectra.count,
                              e_.hop,
                              1 / unit_,
                              e_.taper.data(),
                              e_.flat_taper,
                              &e_.fft};
      bispectrum_kernels().transform(segments, work_.data(), spectra);
      if (e_.norms) add_powers(spectra);
      for (size_t j = 0; j < e_.bins; ++j) {
        bispectrum_kernels().add_products(spectra, j, e_.bins - j, e_.norms,
                                          products_.data() + e_.starts[j], e_.pitch(j));
        spend(spectra.count * e_.pitch(j));
      }
    }
  }

  template <class T>
  void write_bispectrum(T* out) {
    // One factor of the unit at a time, since its cube may overflow where the result does not.
    const double unit = unit_, share = unit / double(e_.count);
    bool fits = true;
    each_bin([&](size_t j, size_t k, const double* sum, size_t pitch) {
      for (size_t part = 0; part < 2; ++part) {
        const double value = sum[part * pitch] * share * unit * unit;
        fits &= std::abs(value) <= double(std::numeric_limits<T>::max());
        out[2 * (j * e_.bins + k) + part] = out[2 * (k * e_.bins + j) + part] = T(value);
      }
    });
    if (!fits) fail("x reaches ", peak_, ", so its bispectrum overflows: scale it down");
  }

  template <class T>
  void write_bicoherence(T* out) {
    each_bin([&](size_t j, size_t k, const double* sum, size_t pitch) {
      const double found = sum[0] * sum[0] + sum[pitch] * sum[pitch];
      const double most = sum[2 * pitch] * power_[j + k];
      out[j * e_.bins + k] = out[k * e_.bins + j] = T(most > 0 ? std::min(found / most, 1.0) : 0);
    });
  }

  /// With random phases, b² averages Σe³ / (Σe² Σe) over the segments' energies e.
  double worth() const {
    return energies_[2] > 0 ? energies_[0] * energies_[1] / energies_[2] : double(e_.count);
  }

 private:
  template <class T>
  void find_scale(const T* x, size_t n, size_t row, dsp::Shape shape) {
    dsp::require_finite(x, n, row, shape);
    double peak = 0;
    for (size_t t = 0; t < n; ++t) peak = std::max(peak, std::abs(double(x[t])));
    peak_ = peak;
    unit_ = std::exp2(std::clamp(std::logb(peak), -1000.0, 1000.0));
  }

  void add_powers(const Spectra& spectra) {
    for (size_t s = 0; s < spectra.count; ++s) {
      const double* const power = spectra.data + (3 * s + 2) * stride_;
      for (size_t k = 0; k <= e_.size; ++k) power_[k] += power[k];
      const double energy = std::accumulate(power, power + e_.bins, 0.0);
      energies_[0] += energy;
      energies_[1] += energy * energy;
      energies_[2] += energy * energy * energy;
    }
  }

  template <class F>
  void each_bin(F f) {
    for (size_t j = 0; j < e_.bins; ++j) {
      const double* const sums = products_.data() + e_.starts[j];
      for (size_t k = j; k < e_.bins; ++k) f(j, k, sums + (k - j), e_.pitch(j));
      spend(kBlock * e_.pitch(j));
    }
  }

  void spend(size_t products) {
    if ((since_check_ += products) < kProductsACheck) return;
    since_check_ = 0;
    check_interrupt();
  }

  const Estimate& e_;
  size_t stride_, since_check_ = 0;
  Buffer<double> work_, spectra_, products_;
  std::vector<double> power_;
  double energies_[3] = {};     // the sums of their first three powers
  double peak_ = 0, unit_ = 1;  // a power of two near the peak, so that scaling by it is exact
};

/// Calls `write(sums, row, to)` for each row, where `to` is its place among results of `width`.
template <class F>
void each_row(const Rows& x, dsp::Shape shape, const Estimate& estimate, Results out, size_t width,
              int workers, F write) {
  const auto rows = [&](size_t begin, size_t end, Sums& sums) {
    for (size_t row = begin; row < end; ++row) {
      sums.add_up(x, row, shape);
      if (out.dtype == Dtype::f32) {
        write(sums, row, static_cast<float*>(out.data) + row * width);
      } else {
        write(sums, row, static_cast<double*>(out.data) + row * width);
      }
    }
  };
  const size_t grain = grain_for(estimate.count * estimate.bins * estimate.bins);
  parallel_for(x.count(), grain, workers, [&] { return Sums(estimate); }, rows);
}

}  // namespace

void bispectrum(const Rows& x, dsp::Shape shape, const Segmentation& segments, Results out,
                int workers) {
  const Estimate estimate(x, segments, false);
  each_row(x, shape, estimate, out, 2 * estimate.bins * estimate.bins, workers,
           [](Sums& sums, size_t, auto* to) { sums.write_bispectrum(to); });
}

void bicoherence(const Rows& x, dsp::Shape shape, const Segmentation& segments, Results out,
                 Results worth, int workers) {
  const Estimate estimate(x, segments, true);
  each_row(x, shape, estimate, out, estimate.bins * estimate.bins, workers,
           [&](Sums& sums, size_t row, auto* to) {
             sums.write_bicoherence(to);
             const double count = sums.worth();
             worth.put(row, &count, 1);
           });
}

}  // namespace myokern::hos
