#include "signal/fatigue.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "base/buffer.hpp"
#include "base/error.hpp"
#include "base/parallel.hpp"
#include "features/flush.hpp"
#include "signal/spectra_kernels.hpp"

namespace myokern::signal {
namespace {

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
// Rows whose sums are kept at once; they stay in the level-2 cache.
constexpr std::size_t kRowsAtOnce = 16;
// An epoch of this many segments fills the lanes by itself.
constexpr std::size_t kManySegments = 32;

/// Where an epoch's segments lie. Squared Hann tapers that overlap by two thirds give every sample
/// the same weight.
struct Segments {
  std::size_t begin, size, slack, count;

  Segments(Epoch epoch, std::size_t longest) noexcept
      : begin(epoch.begin),
        size(std::min(longest, epoch.end - epoch.begin)),
        slack(epoch.end - epoch.begin - size),
        count(ceil_div(3 * slack, size) + 1) {}

  std::size_t start(std::size_t i) const noexcept {
    return begin + i * slack / std::max<std::size_t>(count - 1, 1);
  }
};

/// Welch's estimates for a group of epochs, each in a lane, of one row or of several neighbours.
class Welch {
 public:
  Welch(const Rows& x, const dsp::RealFftTables& fft, Band band, std::size_t rows)
      : x_(x),
        fft_(fft),
        band_(band),
        lanes_(spectra_kernels().lanes),
        starts_(rows * lanes_),
        power_(rows * band.bins * lanes_),
        cross_(2 * (rows - 1) * band.bins * lanes_),
        work_(3 * (band.segment + 2) * lanes_) {}

  /// As SpectraJob has them.
  const double* power(std::size_t row) const noexcept { return &power_[row * band_.bins * lanes_]; }
  const double* cross(std::size_t pair) const noexcept {
    return &cross_[2 * pair * band_.bins * lanes_];
  }

  /// Of `rows` rows, from `first_row` after each epoch's own.
  void estimate(std::span<const Epoch> group, std::size_t first_row, std::size_t rows) {
    const Segments first(group[0], band_.segment);
    if (taper_.size() != first.size) {
      taper_.resize(first.size);
      for (std::size_t t = 0; t < first.size; ++t)
        taper_[t] = (1 - dsp::unit_root(t, first.size).real()) / 2;
    }
    const bool alone = first.count >= kManySegments;
    for (std::size_t round = 0;; ++round) {
      unsigned used = 0;
      for (std::size_t l = 0; l < lanes_; ++l) {
        const Epoch& epoch = group[l < group.size() ? l : 0];
        const Segments segments(epoch, band_.segment);
        const std::size_t i = alone ? round * lanes_ + l : round;
        if (i < segments.count && (alone || l < group.size())) used |= 1u << l;
        const std::size_t bytes =
            segments.start(std::min(i, segments.count - 1)) * size_of(x_.dtype);
        const std::size_t row = epoch.row + first_row;
        x_.for_each(row, row + rows, [&](std::size_t r, const void* samples) {
          starts_[(r - row) * lanes_ + l] = static_cast<const char*>(samples) + bytes;
        });
      }
      if (used == 0) break;
      if (round % 16 == 15) check_interrupt();
      spectra_kernels().add_spectra(
          {starts_.data(), rows, first.size, used, x_.dtype, taper_.data(), &fft_, band_.first_bin,
           band_.bins, power_.data(), cross_.data(), round == 0},
          work_.data());
    }
    if (!alone) return;
    add_lanes(power_.data(), rows * band_.bins);
    add_lanes(cross_.data(), 2 * (rows - 1) * band_.bins);
  }

 private:
  void add_lanes(double* vectors, std::size_t count) const noexcept {
    for (double* v = vectors; v < vectors + count * lanes_; v += lanes_) {
      std::fill_n(v, lanes_, std::accumulate(v, v + lanes_, 0.0));
    }
  }

  const Rows& x_;
  const dsp::RealFftTables& fft_;
  Band band_;
  std::size_t lanes_;
  std::vector<const void*> starts_;
  std::vector<double> taper_;
  Buffer<double> power_, cross_, work_;
};

/// Calls `use(group, welch)` for runs of epochs that can share vectors, and that each have `rows`
/// rows from their own. An epoch's result does not depend on the others.
template <class Use>
void for_each_group(const Rows& x, std::span<const Epoch> epochs, Band band, std::size_t rows,
                    int workers, Use use) {
  if (!std::has_single_bit(band.segment) || band.segment < 16 || band.first_bin == 0 ||
      band.bins == 0 || band.first_bin + band.bins > band.segment / 2) {
    fail("the band must hold some bins, between 0 and half the rate");
  }
  const std::size_t lanes = spectra_kernels().lanes;
  std::vector<std::span<const Epoch>> groups;
  std::size_t longest = 0, open_size = 0;
  for (const Epoch& epoch : epochs) {
    if (epoch.begin >= epoch.end || epoch.end > x.length || epoch.row >= x.count() ||
        rows > x.count() - epoch.row) {
      fail("an epoch must lie within the samples");
    }
    longest = std::max(longest, epoch.end - epoch.begin);
    const Segments segments(epoch, band.segment);
    const std::size_t size = segments.count < kManySegments ? segments.size : 0;
    if (size > 0 && size == open_size && groups.back().size() < lanes) {
      groups.back() = {groups.back().data(), groups.back().size() + 1};
    } else {
      groups.emplace_back(&epoch, 1);
    }
    open_size = size;
  }
  const dsp::RealFftTables fft(band.segment);
  parallel_for(
      groups.size(), grain_for(16 * rows * std::max(longest, band.segment)), workers,
      [&] { return Welch(x, fft, band, std::min(rows, kRowsAtOnce)); },
      [&](std::size_t begin, std::size_t end, Welch& welch) {
        const features::FlushSubnormals flush;
        for (std::size_t i = begin; i < end; ++i) use(groups[i], welch);
      });
}

/// Each bin's power, `step` from the last, is spread evenly over its width.
double median_bin(const double* power, std::size_t step, std::size_t bins, double half) noexcept {
  for (std::size_t k = 0; k < bins; ++k, power += step) {
    if (*power >= half) return double(k) - 0.5 + half / *power;
    half -= *power;
  }
  return kNan;
}

}  // namespace

void fatigue_measures(const Rows& x, std::span<const Epoch> epochs, Band band, double* out,
                      int workers) {
  const std::size_t lanes = spectra_kernels().lanes;
  for_each_group(x, epochs, band, 1, workers, [&](std::span<const Epoch> group, Welch& welch) {
    welch.estimate(group, 0, 1);
    const double* power = welch.power(0);
    for (const Epoch& epoch : group) {
      double zeroth = 0, first = 0, inverse = 0, fifth = 0;
      for (std::size_t k = 0; k < band.bins; ++k) {
        const double f = double(band.first_bin + k), p = power[k * lanes];
        zeroth += p;
        first += p * f;
        inverse += p / f;
        fifth += p * (f * f * f * f * f);
      }
      const char* samples = static_cast<const char*>(x.row(epoch.row));
      double* measures = out + std::size_t(&epoch - epochs.data()) * kFatigueMeasures;
      measures[0] = first / zeroth;
      measures[1] = double(band.first_bin) + median_bin(power++, lanes, band.bins, zeroth / 2);
      measures[2] = spectra_kernels().deviation(samples + epoch.begin * size_of(x.dtype), x.dtype,
                                                epoch.end - epoch.begin);
      measures[3] = inverse / fifth;
    }
  });
}

void neighbour_delays(const Rows& x, std::span<const Epoch> epochs, Band band, double longest,
                      double* out, int workers) {
  if (x.count() < 2) fail("a delay needs two rows");
  if (!(longest > 0 && longest <= double(band.segment))) fail("the longest lag is out of range");
  // Lags a quarter of the band's shortest period apart, so that the best lies on the highest peak.
  const std::size_t quarters = 4 * (band.first_bin + band.bins), pairs = x.count() - 1;
  const double spacing = double(band.segment) / double(quarters);
  const std::size_t reach = std::size_t(longest / spacing) + 2;
  std::vector<double> turns;
  for (std::size_t g = 0; g <= reach; ++g) {
    for (std::size_t k = band.first_bin; k < band.first_bin + band.bins; ++k) {
      const auto turn = dsp::unit_root(g * k, quarters);
      turns.push_back(turn.real()), turns.push_back(turn.imag());
    }
  }
  turns.resize(2 * round_up(reach + 1, kLagsAtOnce) * band.bins);
  const LagGrid grid{band.segment, band.first_bin, band.bins, reach, spacing, turns.data()};

  for_each_group(
      x, epochs, band, x.count(), workers, [&](std::span<const Epoch> group, Welch& welch) {
        double* const results = out + 2 * std::size_t(group.data() - epochs.data()) * pairs;
        for (std::size_t pair = 0; pair < pairs; ++pair) {
          const std::size_t within = pair % (kRowsAtOnce - 1);
          if (within == 0) welch.estimate(group, pair, std::min(kRowsAtOnce, x.count() - pair));
          double lags[8], correlations[8];
          spectra_kernels().find_peaks(grid, welch.power(within), welch.cross(within), lags,
                                       correlations);
          for (std::size_t l = 0; l < group.size(); ++l) {
            results[2 * (l * pairs + pair)] = lags[l];
            results[2 * (l * pairs + pair) + 1] = correlations[l];
          }
        }
      });
}

}  // namespace myokern::signal
