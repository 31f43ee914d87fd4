#include "emd/emd.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <optional>

#include "base/error.hpp"
#include "base/parallel.hpp"
#include "dsp/finite.hpp"
#include "emd/extractor.hpp"

namespace myokern::emd {
namespace {

double peak_of(const Spread& spread) noexcept { return std::max(-spread.least, spread.most); }

/// Decomposes signals of one length, each in units that put its peak near 1.
class Decomposer {
 public:
  Decomposer(std::size_t n, const Options& options)
      : n_(n), options_(options), extractor_(n, options), residue_(padded(n)) {}

  template <Sample T>
  Result run(const T* x) {
    const auto [unit, peak] = dsp::normalise(x, n_, residue_.data());
    Result result{{}, {}, Stop::extrema};
    const double reach = n_ > 0 ? take_imfs(peak, result) : 0;
    if (!result.imfs.empty() && !(2 * reach * unit <= std::numeric_limits<Real<T>>::max())) {
      fail("x reaches ", peak * unit, ", so its IMFs could overflow: scale it down");
    }
    for (Imf& imf : result.imfs) {
      for (std::size_t t = 0; t < n_; ++t) imf.samples[t] *= unit;
    }
    result.residue.assign(residue_.data(), residue_.data() + n_);
    for (double& value : result.residue) value *= unit;
    return result;
  }

 private:
  /// Returns the largest magnitude that the residue had on the way.
  double take_imfs(double peak, Result& result) {
    const double variation = options_.prd > 0 ? centred_energy() : 0;
    double* const residue = residue_.data();
    const double range = kernels().range(residue, n_);
    double reach = peak;
    std::optional<Stop> stop;
    while (!stop && extractor_.oscillates(residue)) {
      if (result.imfs.size() == options_.max_imfs) {
        stop = Stop::max_imfs;
        break;
      }
      Imf& imf = result.imfs.emplace_back(Imf{padded(n_), 0, false});
      extractor_.extract(residue, imf);
      const Spread left = kernels().subtract(residue, imf.samples.data(), n_, residue);
      result.swing = std::max(result.swing, (left.most - left.least) / range);
      reach = std::max(reach, peak_of(left));
      if (100 * peak_of(left) < options_.pmad * peak) {
        stop = Stop::pmad;
      } else if (100 * std::sqrt(left.squares) < options_.prd * std::sqrt(variation)) {
        stop = Stop::prd;
      } else if (left.most - left.least < kNegligible * peak) {
        stop = Stop::negligible;
      }
    }
    result.stop = stop.value_or(Stop::extrema);
    return reach;
  }

  double centred_energy() const noexcept {
    const double* x = residue_.data();
    const double mean = std::accumulate(x, x + n_, 0.0) / double(n_);
    return std::accumulate(x, x + n_, 0.0,
                           [&](double sum, double v) { return sum + (v - mean) * (v - mean); });
  }

  const std::size_t n_;
  const Options options_;
  Extractor extractor_;
  Buffer<double> residue_;
};

}  // namespace

std::vector<Result> decompose(const Rows& rows, std::span<const std::ptrdiff_t> shape,
                              const Options& options, int workers) {
  std::vector<Result> results(rows.count());
  const auto run = [&](std::size_t begin, std::size_t end, Decomposer& decomposer) {
    rows.for_each(begin, end, [&](std::size_t i, const void* row) {
      with_samples(rows.dtype, row, [&](const auto* x) {
        dsp::require_finite(x, rows.length, i, shape);
        results[i] = decomposer.run(x);
      });
    });
  };
  parallel_for(
      rows.count(), grain_for(128 * rows.length), workers,
      [&] { return Decomposer(rows.length, options); }, run);
  return results;
}

Result decompose(std::span<const double> x, const Options& options) {
  const auto n = static_cast<std::ptrdiff_t>(x.size());
  const Rows row = Rows::packed(x.data(), Dtype::f64, 1, 1, x.size());
  return std::move(decompose(row, {&n, 1}, options, 1).front());
}

}  // namespace myokern::emd
