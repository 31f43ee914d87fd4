#include "emd/emd.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <optional>

#include "base/error.hpp"
#include "base/parallel.hpp"
#include "emd/sifter.hpp"

namespace myokern::emd {
namespace {

// A residue that varies by less than this share of the signal's peak is only rounding error.
constexpr double kNegligible = 0x1p-44;

double peak_of(const Spread& spread) noexcept { return std::max(-spread.least, spread.most); }

/// Decomposes signals of one length, each in units that put its peak near 1.
class Decomposer {
 public:
  Decomposer(std::size_t n, const Options& options)
      : n_(n), options_(options), sifter_(n), residue_(padded(n)) {}

  template <Sample T>
  Result run(const T* x) {
    double peak = 0;
    for (std::size_t t = 0; t < n_; ++t) peak = std::max(peak, std::abs(double(x[t])));
    const double unit = peak > 0 ? std::ldexp(1.0, std::clamp(std::ilogb(peak), -1000, 1000)) : 1;
    const double scale = 1 / unit;
    for (std::size_t t = 0; t < n_; ++t) residue_[t] = x[t] * scale;

    Result result{{}, {}, Stop::extrema};
    const double reach = n_ > 0 ? take_imfs(peak * scale, result) : 0;
    if (!result.imfs.empty() && !(2 * reach * unit <= std::numeric_limits<Real<T>>::max())) {
      fail("x reaches ", peak, ", so its IMFs could overflow: scale it down");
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
    double reach = peak;
    std::optional<Stop> stop;
    while (!stop && sifter_.scan(residue) >= 2) {
      if (result.imfs.size() == options_.max_imfs) {
        stop = Stop::max_imfs;
        break;
      }
      result.imfs.push_back(next_imf());
      const Spread left = loops_.subtract(residue, result.imfs.back().samples.data(), n_, residue);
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

  /// Sifts the residue, which has just been scanned.
  Imf next_imf() {
    const bool fixed = options_.sifts > 0, by_sd = !fixed && options_.s_number == 0;
    if (by_sd && other_.size() == 0) other_ = padded(n_);
    Imf imf{padded(n_), 0, false};
    const double* h = residue_.data();
    std::size_t streak = 0;
    std::pair<std::size_t, std::size_t> counts;  // of extrema and zero crossings
    while (true) {
      if ((unchecked_ += n_ + 64) > (1 << 17)) unchecked_ = 0, check_interrupt();
      // SD compares with the signal before the sift, so that rule cannot work in place.
      if (by_sd) std::swap(imf.samples, other_);
      double* const out = imf.samples.data();
      sifter_.sift(h, out);
      if (++imf.sifts == options_.sifts) return imf;
      if (by_sd) {
        const double change = loops_.subtract(h, out, n_, sifter_.spare()).squares;
        if (change < options_.sd * loops_.energy(h, n_)) return imf;
      }
      h = out;
      const std::size_t extrema = sifter_.scan(h);
      if (extrema < 2) return imf;
      if (fixed) continue;
      if (!by_sd) {
        const std::pair now{extrema, loops_.crossings(h, n_)};
        const bool balanced = now.first <= now.second + 1 && now.second <= now.first + 1;
        streak = !balanced ? 0 : now == counts ? streak + 1 : 1;
        counts = now;
        if (streak == options_.s_number) return imf;
      }
      imf.capped = imf.sifts >= options_.max_sifts;
      if (imf.capped) return imf;
    }
  }

  const Kernels& loops_ = kernels();
  const std::size_t n_;
  const Options options_;
  Sifter sifter_;
  Buffer<double> residue_, other_;
  std::size_t unchecked_ = 0;  // samples sifted since the last look for an interrupt
};

template <Sample T>
void require_finite(const T* x, std::size_t n, std::size_t row,
                    std::span<const std::ptrdiff_t> shape) {
  const T* bad = std::find_if(x, x + n, [](T value) { return !std::isfinite(double(value)); });
  if (bad == x + n) return;
  std::string index = concat(bad - x);
  for (std::size_t axis = shape.size() - 1; axis-- > 0; row /= shape[axis]) {
    index = concat(row % shape[axis], ", ", index);
  }
  fail("x[", index, "] is ", std::isnan(double(*bad)) ? "nan" : concat(double(*bad)),
       ": remove or fill the values that are not finite");
}

}  // namespace

std::vector<Result> decompose(const Rows& rows, std::span<const std::ptrdiff_t> shape,
                              const Options& options, int workers) {
  std::vector<Result> results(rows.count());
  const auto run = [&](std::size_t begin, std::size_t end, Decomposer& decomposer) {
    rows.for_each(begin, end, [&](std::size_t i, const void* row) {
      with_samples(rows.dtype, row, [&](const auto* x) {
        require_finite(x, rows.length, i, shape);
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
