#include "signal/fatigue.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>
#include <vector>

#include "base/buffer.hpp"
#include "base/error.hpp"
#include "base/parallel.hpp"
#include "features/flush.hpp"
#include "signal/spectra_kernels.hpp"

namespace myokern::signal {
namespace {

constexpr double kTurn = 2 * std::numbers::pi, kNan = std::numeric_limits<double>::quiet_NaN();

/// Welch's estimate for one epoch at a time, of one row or of several and their neighbours.
class Welch {
 public:
  Welch(const Rows& x, const dsp::RealFftTables& fft, Band band, std::size_t rows)
      : x_(x),
        fft_(fft),
        band_(band),
        rows_(rows),
        power_(rows * band.bins),
        cross_(2 * (rows - 1) * band.bins),
        work_(4 * (band.segment + 2) * spectra_kernels().lanes) {}

  std::span<const double> power(std::size_t row) const noexcept {
    return std::span(power_).subspan(row * band_.bins, band_.bins);
  }
  const double* cross(std::size_t pair) const noexcept { return &cross_[2 * pair * band_.bins]; }

  void estimate(Epoch epoch) {
    constexpr std::size_t kBatch = 64;  // Segments between checks for Ctrl-C.
    const std::size_t size = std::min(band_.segment, epoch.end - epoch.begin);
    if (taper_.size() != size) {
      taper_.resize(size);
      for (std::size_t t = 0; t < size; ++t) taper_[t] = (1 - dsp::unit_root(t, size).real()) / 2;
    }
    for (std::size_t r = 0; r < rows_.size(); ++r) rows_[r] = x_.row(epoch.row + r);
    std::ranges::fill(power_, 0.0);
    std::ranges::fill(cross_, 0.0);
    // Squared Hann tapers that overlap by two thirds give every sample the same weight.
    const std::size_t slack = epoch.end - epoch.begin - size, gaps = ceil_div(3 * slack, size);
    std::size_t starts[kBatch];
    for (std::size_t first = 0; first <= gaps; first += kBatch) {
      if (first > 0) check_interrupt();
      const std::size_t count = std::min(kBatch, gaps + 1 - first);
      for (std::size_t i = 0; i < count; ++i) {
        starts[i] = epoch.begin + (first + i) * slack / std::max<std::size_t>(gaps, 1);
      }
      spectra_kernels().add_spectra(
          {rows_.data(), rows_.size(), x_.dtype, starts, count, size, taper_.data(), &fft_,
           band_.first_bin, band_.bins, power_.data(), cross_.data()},
          work_.data());
    }
  }

 private:
  const Rows& x_;
  const dsp::RealFftTables& fft_;
  Band band_;
  std::vector<const void*> rows_;
  std::vector<double> taper_, power_, cross_;
  Buffer<double> work_;
};

/// Calls `use(index, welch)` with the estimate of each epoch, over `rows` rows from its own.
template <class Use>
void for_each_epoch(const Rows& x, std::span<const Epoch> epochs, Band band, std::size_t rows,
                    int workers, Use use) {
  if (!std::has_single_bit(band.segment) || band.segment < 16 || band.first_bin == 0 ||
      band.bins == 0 || band.first_bin + band.bins > band.segment / 2) {
    fail("the band must hold some bins, between 0 and half the rate");
  }
  std::size_t longest = 0;
  for (const Epoch& epoch : epochs) {
    if (epoch.begin >= epoch.end || epoch.end > x.length || epoch.row >= x.count() ||
        rows > x.count() - epoch.row) {
      fail("an epoch must lie within the samples");
    }
    longest = std::max(longest, epoch.end - epoch.begin);
  }
  const dsp::RealFftTables fft(band.segment);
  parallel_for(
      epochs.size(), grain_for(8 * rows * std::max(longest, band.segment)), workers,
      [&] { return Welch(x, fft, band, rows); },
      [&](std::size_t begin, std::size_t end, Welch& welch) {
        const features::FlushSubnormals flush;
        for (std::size_t i = begin; i < end; ++i) {
          welch.estimate(epochs[i]);
          use(i, welch);
        }
      });
}

double total(std::span<const double> power) noexcept {
  return std::accumulate(power.begin(), power.end(), 0.0);
}

/// Each bin's power is spread evenly over its width.
double median_bin(std::span<const double> power, double half) noexcept {
  for (std::size_t k = 0; k < power.size(); ++k) {
    if (power[k] >= half) return double(k) - 0.5 + half / power[k];
    half -= power[k];
  }
  return kNan;
}

/// The cross-correlation within the band, which is defined between samples too.
class Correlation {
 public:
  Correlation(const double* cross, Band band) noexcept : cross_(cross), band_(band) {}

  struct Local {
    double value, slope, curvature;
  };

  Local at(double lag) const noexcept {
    const double step = kTurn / double(band_.segment), start = step * double(band_.first_bin);
    const double turn_re = std::cos(step * lag), turn_im = std::sin(step * lag);
    double re = std::cos(start * lag), im = std::sin(start * lag);
    Local sums{};
    for (std::size_t k = 0; k < band_.bins; ++k) {
      const double omega = start + step * double(k), *c = cross_ + 2 * k;
      const double along = c[0] * re - c[1] * im;
      sums.value += along;
      sums.slope -= omega * (c[0] * im + c[1] * re);
      sums.curvature -= omega * omega * along;
      const double next = re * turn_re - im * turn_im;
      im = re * turn_im + im * turn_re;
      re = next;
    }
    return sums;
  }

 private:
  const double* cross_;
  Band band_;
};

/// Lags a quarter of the band's shortest period apart, so that the best lies on the highest peak.
class LagGrid {
 public:
  LagGrid(Band band, double longest)
      : band_(band), spacing_(double(band.segment) / double(4 * (band.first_bin + band.bins))) {
    if (!(longest > 0 && longest <= double(band.segment))) fail("the longest lag is out of range");
    reach_ = std::size_t(longest / spacing_) + 2;
    for (std::size_t g = 0; g <= reach_; ++g) {
      for (std::size_t k = band.first_bin; k < band.first_bin + band.bins; ++k) {
        const auto turn = dsp::unit_root(g * k, 4 * (band.first_bin + band.bins));
        turns_.insert(turns_.end(), {turn.real(), turn.imag()});
      }
    }
  }

  /// The lag of the peak and its height, by Newton's method from the best lag of the grid.
  std::pair<double, double> peak(const double* cross) const noexcept {
    double lag = 0, best = 0;
    for (std::size_t g = 0; g <= reach_; ++g) {
      const double* turns = &turns_[2 * g * band_.bins];
      double even = 0, odd = 0;
      for (std::size_t k = 0; k < band_.bins; ++k) {
        even += cross[2 * k] * turns[2 * k];
        odd += cross[2 * k + 1] * turns[2 * k + 1];
      }
      if (even + std::abs(odd) > best) {
        best = even + std::abs(odd);
        lag = double(g) * (odd > 0 ? -spacing_ : spacing_);
      }
    }
    if (!(best > 0) || std::abs(lag) >= double(reach_) * spacing_) return {kNan, kNan};
    constexpr int kMostSteps = 8;  // It doubles its digits with each, and most often needs three.
    for (int step = 0; step < kMostSteps; ++step) {
      const auto here = Correlation(cross, band_).at(lag);
      const double move = std::clamp(here.slope / std::abs(here.curvature), -spacing_, spacing_);
      lag += move;
      best = here.value;
      if (std::abs(move) < 1e-5 * spacing_) break;
    }
    return {lag, best};
  }

 private:
  Band band_;
  double spacing_;
  std::size_t reach_;
  std::vector<double> turns_;
};

}  // namespace

void fatigue_measures(const Rows& x, std::span<const Epoch> epochs, Band band, double* out,
                      int workers) {
  for_each_epoch(x, epochs, band, 1, workers, [&](std::size_t i, const Welch& welch) {
    const std::span<const double> power = welch.power(0);
    double zeroth = 0, first = 0, inverse = 0, fifth = 0;
    for (std::size_t k = 0; k < power.size(); ++k) {
      const auto f = double(band.first_bin + k);
      zeroth += power[k];
      first += power[k] * f;
      inverse += power[k] / f;
      fifth += power[k] * (f * f * f * f * f);
    }
    const Epoch& epoch = epochs[i];
    const char* samples = static_cast<const char*>(x.row(epoch.row));
    double* measures = out + i * kFatigueMeasures;
    measures[0] = first / zeroth;
    measures[1] = double(band.first_bin) + median_bin(power, zeroth / 2);
    measures[2] = spectra_kernels().deviation(samples + epoch.begin * size_of(x.dtype), x.dtype,
                                              epoch.end - epoch.begin);
    measures[3] = inverse / fifth;
  });
}

void neighbour_delays(const Rows& x, std::span<const Epoch> epochs, Band band, double longest,
                      double* out, int workers) {
  if (x.count() < 2) fail("a delay needs two rows");
  const LagGrid grid(band, longest);
  for_each_epoch(x, epochs, band, x.count(), workers, [&](std::size_t i, const Welch& welch) {
    double* next = out + 2 * i * (x.count() - 1);
    for (std::size_t pair = 0; pair + 1 < x.count(); ++pair) {
      const auto [lag, height] = grid.peak(welch.cross(pair));
      *next++ = lag;
      *next++ =
          height / std::sqrt(total(welch.power(pair))) / std::sqrt(total(welch.power(pair + 1)));
    }
  });
}

}  // namespace myokern::signal
