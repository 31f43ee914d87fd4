#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "dsp/finite.hpp"
#include "wavelet/bank.hpp"
#include "wavelet/filtered.hpp"

namespace myokern::wavelet {
namespace {

constexpr double kMedianOfNormal = 0.6744897501960817;  // of its magnitude

// A dropout or a clipped stretch says nothing of the noise. It shows as a run of coefficients that
// are zero but for the error of the published taps, some 1e-11 of the peak. Shorter runs come by
// chance from coarsely quantised samples.
constexpr double kSilent = 0x1p-32;
constexpr std::size_t kSilentRun = 8;

/// Moves the value of that rank into place, with none larger before it. Its partitions have no
/// branch on the data, which makes it several times faster than std::nth_element alone.
void select(double* v, std::size_t n, std::size_t rank) noexcept {
  for (int rounds = 0; n > 16 && rounds < 64; ++rounds) {
    const double a = v[n / 4], b = v[n / 2], c = v[n - n / 4];
    const double pivot = std::max(std::min(a, b), std::min(std::max(a, b), c));
    std::size_t below = 0;
    for (std::size_t i = 0; i < n; ++i) {
      const double value = v[i];
      v[i] = v[below];
      v[below] = value;
      below += value < pivot;
    }
    if (below == 0) break;
    if (rank < below) {
      n = below;
    } else {
      v += below;
      n -= below;
      rank -= below;
    }
  }
  std::nth_element(v, v + rank, v + n);
}

double energy(std::span<const double> band) noexcept {
  double sums[4] = {};
  std::size_t i = 0;
  for (; i + 4 <= band.size(); i += 4) {
    for (std::size_t k = 0; k < 4; ++k) sums[k] += band[i + k] * band[i + k];
  }
  for (; i < band.size(); ++i) sums[0] += band[i] * band[i];
  return sums[0] + sums[1] + sums[2] + sums[3];
}

double universal(std::size_t n) noexcept { return std::sqrt(2 * std::log(double(n))); }

class Denoiser {
 public:
  Denoiser(std::size_t n, const Denoising& options)
      : n_(n), options_(options), bank_(filter_of(options.wavelet), n), spare_(halved(n, 1)) {
    for (int level = 0; level <= options.levels; ++level) {
      if (level < 2) smooth_[level] = Buffer<double>(halved(n, level));
      if (level > 0) details_.push_back(Buffer<double>::zeros(halved(n, level) + kMaxLanes));
    }
  }

  double* signal() noexcept { return smooth_[0].data(); }

  /// Denoises signal() in place. `noise` is its standard deviation, or negative to estimate it.
  void run(double noise, double unit) {
    const bool estimate = noise < 0 && options_.rule != Rule::fixed;
    for (int level = 0; level < options_.levels; ++level) {
      const std::span band(details_[level].data(), halved(n_, level + 1));
      bank_.split(smooth(level), halved(n_, level), smooth(level + 1), band.data());
      if (estimate && (level == 0 || options_.noise_by_level)) noise = noise_of(band);
      const double limit =
          options_.rule == Rule::fixed ? options_.threshold / unit : threshold(band, noise);
      bank_kernels().shrink(band.data(), band.size(), limit, options_.shrinkage);
    }
    for (int level = options_.levels - 1; level >= 0; --level) {
      bank_.merge(smooth(level + 1), details_[level].data(), halved(n_, level), smooth(level));
    }
  }

 private:
  double* smooth(int level) noexcept { return smooth_[level % 2].data(); }

  /// The median magnitude outside silent runs, as the deviation of Gaussian noise.
  double noise_of(std::span<const double> band) noexcept {
    double* const sizes = spare_.data();
    std::size_t count = 0, run = 0;
    for (const double c : band) {
      sizes[count++] = std::abs(c);
      run = std::abs(c) <= kSilent ? run + 1 : 0;
      if (run >= kSilentRun) count -= run == kSilentRun ? run : 1;
    }
    if (count == 0) return 0;
    select(sizes, count, count / 2);
    const double upper = sizes[count / 2];
    const double lower = count % 2 ? upper : *std::max_element(sizes, sizes + count / 2);
    return (lower + upper) / 2 / kMedianOfNormal;
  }

  double threshold(std::span<const double> band, double noise) {
    if (noise * noise == 0) return 0;
    if (options_.rule == Rule::universal) return noise * universal(n_);
    if (options_.rule == Rule::minimax) {  // The usual straight line through the published table.
      return n_ <= 32 ? 0 : noise * (0.3936 + 0.1829 * std::log2(double(n_)));
    }
    if (options_.rule == Rule::sure) return least_risk(band, noise);
    const double m = double(band.size()), excess = energy(band) / m / (noise * noise) - 1;
    if (options_.rule == Rule::bayes) {
      return excess > 0 ? noise / std::sqrt(excess) : std::numeric_limits<double>::infinity();
    }
    const bool sparse = excess <= std::pow(std::log2(m), 1.5) / std::sqrt(m);
    return sparse ? noise * universal(band.size()) : least_risk(band, noise);
  }

  /// The magnitude, up to the band's universal threshold, that minimises Stein's estimate of the
  /// risk: Σ min(z, t)² - 2 #{z ≤ t}, in units of the noise. A histogram gives the risk at the
  /// edges of its bins and a bound within each, so that only a few bins need sorting.
  double least_risk(std::span<const double> band, double noise) {
    const std::size_t m = band.size(), bins = std::min<std::size_t>(m / 4 + 1, 4096);
    if (m < 2) return 0;
    const double step = universal(m) / double(bins), inverse = 1 / noise, per_step = 1 / step;
    const auto bin_of = [&](double z) { return Index(std::min(z * per_step, double(bins))); };
    const auto risk = [&](Tally below, double t) {
      return below.squares + (double(m) - below.count) * t * t - 2 * below.count;
    };
    before_.assign(bins + 2, {});
    for (const double c : band) {
      const double z = std::abs(c) * inverse;
      before_[bin_of(z) + 1].add({1, z * z});
    }
    double bound = 0;
    for (std::size_t i = 1; i <= bins; ++i) {
      before_[i].add(before_[i - 1]);
      bound = std::min(bound, risk(before_[i], double(i) * step));
    }
    Index first = bins, last = -1;
    for (Index i = 0; i < Index(bins); ++i) {
      const double within = before_[i + 1].count - before_[i].count;
      if (risk(before_[i], double(i) * step) - 2 * within > bound) continue;
      first = std::min(first, i);
      last = i;
    }
    std::size_t count = 0;
    for (const double c : band) {
      const Index bin = bin_of(std::abs(c) * inverse);
      spare_[count] = std::abs(c);
      count += (bin >= first) & (bin <= last);
    }
    std::sort(spare_.data(), spare_.data() + count);
    Tally below = before_[first];
    double least = 0, best = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const double z = spare_[i] * inverse;
      below.add({1, z * z});
      if (risk(below, z) >= least) continue;
      least = risk(below, z);
      best = spare_[i];
    }
    return best;
  }

  struct Tally {
    double count, squares;

    void add(Tally more) noexcept {
      count += more.count;
      squares += more.squares;
    }
  };

  const Index n_;
  const Denoising options_;
  Bank<double> bank_;
  Buffer<double> smooth_[2], spare_;
  std::vector<Buffer<double>> details_;  // finest first
  std::vector<Tally> before_;            // of the magnitudes below each bin
};

}  // namespace

void denoise(const Rows& x, std::span<const std::ptrdiff_t> shape, const Denoising& options,
             std::span<const double> noise, Results out, int workers) {
  const std::size_t n = x.length;
  packet_length(n, options.levels);
  check_result_type(x, out);
  if (!noise.empty() && noise.size() != x.count()) fail("noise needs a value for each row");
  const auto run = [&](std::size_t begin, std::size_t end, Denoiser& denoiser) {
    for (std::size_t row = begin; row < end; ++row) {
      const dsp::Scale scale = dsp::normalise(x, row, shape, denoiser.signal());
      denoiser.run(noise.empty() ? -1 : noise[row] / scale.unit, scale.unit);
      dsp::restore_unit(denoiser.signal(), n, scale, out.dtype);
      out.put(row * n, denoiser.signal(), n);
    }
  };
  parallel_for(x.count(), grain_for(16 * n), workers, [&] { return Denoiser(n, options); }, run);
}

}  // namespace myokern::wavelet
