// The method works on the spectrum of the signal and its mirror image. That is the signal's DCT
// times a phase, which the filters leave alone, so everything here is real and half as long.
#include "emd/vmd.hpp"

#include <numbers>
#include <numeric>

#include "base/buffer.hpp"
#include "base/parallel.hpp"
#include "dsp/dct.hpp"
#include "dsp/finite.hpp"
#include "emd/vmd_kernels.hpp"

namespace myokern::emd {
namespace {

// Every mode is refitted over this many bins before the next ones, so that what the modes leave
// stays in the level-1 cache.
constexpr std::size_t kBlockBins = 1024;
constexpr std::size_t kBlocksBetweenChecks = 1024;  // about half a millisecond

class VmdSolver {
 public:
  VmdSolver(std::size_t n, const VmdOptions& options)
      : n_(n),
        bins_(round_up(n, kBinGroup)),
        options_(options),
        dct_(n),
        signal_(n),
        rest_(bins_),
        multiplier_(options.tau > 0 ? bins_ : 0),
        modes_(options.modes * bins_),
        centres_(options.modes),
        moments_(options.modes) {}

  void run(const Rows& rows, std::size_t row, dsp::Shape shape, const VmdOutputs& out) {
    const dsp::Scale scale = dsp::normalise(rows, row, shape, signal_.data());
    const double enough = options_.tolerance * begin();
    std::size_t iterations = 0;
    bool converged = false;
    for (; !converged && iterations < options_.max_iterations; ++iterations) {
      converged = iterate() <= enough;
    }
    out.iterations[row] = static_cast<std::int64_t>(iterations);
    out.converged[row] = converged;

    std::vector<std::size_t> order(options_.modes);
    std::iota(order.begin(), order.end(), std::size_t{0});
    std::stable_sort(order.begin(), order.end(),
                     [&](std::size_t a, std::size_t b) { return centres_[a] < centres_[b]; });
    std::size_t at = row * options_.modes;
    for (const std::size_t k : order) {
      double* const mode = &modes_[k * bins_];
      to_samples(mode);
      for (std::size_t t = 0; t < n_; ++t) signal_[t] -= mode[t];
      dsp::restore_unit(mode, n_, scale, out.modes.dtype);
      out.modes.put(at * n_, mode, n_);
      out.centres[at++] = centres_[k] / double(2 * n_);
    }
    dsp::restore_unit(signal_.data(), n_, scale, out.residue.dtype);
    out.residue.put(row * n_, signal_.data(), n_);
  }

 private:
  /// Sets up the first iteration, and returns the signal's variance.
  double begin() {
    for (Buffer<double>* zeroed : {&rest_, &multiplier_, &modes_}) {
      std::fill_n(zeroed->data(), zeroed->size(), 0.0);
    }
    for (std::size_t k = 0; k < options_.modes; ++k) {
      centres_[k] = options_.start.empty() ? double(k) * double(n_) / double(options_.modes)
                                           : options_.start[k] * double(2 * n_);
    }
    if (options_.dc) centres_[0] = 0;

    // An offset goes round the transform, or modes would chase the rounding errors of a constant.
    for (std::size_t t = 0; t < n_; ++t) rest_[t] = signal_[t] - signal_[0];
    dct_.forward({rest_.data(), n_});
    // The orthonormal DCT weighs bin 0 less than the Fourier transform does.
    rest_[0] = (rest_[0] + signal_[0] * std::sqrt(double(n_))) * std::numbers::sqrt2;
    const double* const above = rest_.data() + 1;
    return std::inner_product(above, above + (n_ - 1), above, 0.0) / double(n_);
  }

  /// Refits each mode and its centre once, and returns the sum of the squared changes.
  double iterate() {
    const VmdKernels& loops = vmd_kernels();
    const double sharpness = options_.alpha / (4 * double(n_) * double(n_));
    std::fill(moments_.begin(), moments_.end(), Moments{});
    for (std::size_t at = 0; at < bins_; at += kBlockBins) {
      const std::size_t bins = std::min(kBlockBins, bins_ - at);
      for (std::size_t k = 0; k < options_.modes; ++k) {
        const Moments more = loops.refit(&modes_[k * bins_ + at], &rest_[at], bins,
                                         centres_[k] - double(at), sharpness);
        moments_[k].power += more.power;
        moments_[k].offset += more.offset;
        moments_[k].change += more.change;
        if (++blocks_ % kBlocksBetweenChecks == 0) check_interrupt();
      }
      if (options_.tau > 0) loops.ascend(&multiplier_[at], &rest_[at], bins, options_.tau / 2);
    }
    double change = 0;
    for (std::size_t k = 0; k < options_.modes; ++k) {
      const Moments& sums = moments_[k];
      change += sums.change;
      if (sums.power == 0 || (k == 0 && options_.dc)) continue;
      centres_[k] = std::clamp(centres_[k] + sums.offset / sums.power, 0.0, double(n_));
    }
    if (!std::isfinite(change)) fail("the modes diverge: lower tau");
    return change;
  }

  void to_samples(double* mode) {
    check_interrupt();
    // The authors' program and vmdpy fill the empty bin at the Nyquist frequency from the one
    // below it. This is the alternating term that results.
    const double nyquist =
        mode[n_ - 1] * dsp::unit_root(1, 4 * n_).real() / std::sqrt(2 * double(n_));
    mode[0] /= std::numbers::sqrt2;
    dct_.inverse({mode, n_});
    for (std::size_t t = 0; t < n_; ++t) mode[t] += t % 2 ? nyquist : -nyquist;
  }

  const std::size_t n_, bins_;
  const VmdOptions options_;
  dsp::Dct dct_;
  Buffer<double> signal_, rest_, multiplier_, modes_;
  std::vector<double> centres_;  // in bins
  std::vector<Moments> moments_;
  std::size_t blocks_ = 0;
};

}  // namespace

void check_modes(std::size_t modes, std::size_t samples) {
  if (samples < 2) fail("x is too short: it has ", samples, " samples, and needs at least 2");
  if (modes == 0 || modes > samples / 2) {
    fail("modes must be from 1 to ", samples / 2, " for ", samples, " samples, not ", modes);
  }
}

void vmd(const Rows& rows, std::span<const std::ptrdiff_t> shape, const VmdOptions& options,
         const VmdOutputs& out, int workers) {
  check_modes(options.modes, rows.length);
  if (!options.start.empty() && options.start.size() != options.modes) {
    fail("start needs a frequency for each of the ", options.modes, " modes");
  }
  const auto run = [&](std::size_t begin, std::size_t end, VmdSolver& solver) {
    for (std::size_t row = begin; row < end; ++row) solver.run(rows, row, shape, out);
  };
  parallel_for(
      rows.count(), grain_for(64 * options.modes * rows.length), workers,
      [&] { return VmdSolver(rows.length, options); }, run);
}

VmdResult vmd(std::span<const double> x, const VmdOptions& options) {
  check_modes(options.modes, x.size());
  VmdResult result{std::vector<double>(options.modes * x.size()), std::vector<double>(x.size()),
                   std::vector<double>(options.modes), 0, false};
  const VmdOutputs out{{result.modes.data()},
                       {result.residue.data()},
                       result.centres.data(),
                       &result.iterations,
                       &result.converged};
  const auto n = static_cast<std::ptrdiff_t>(x.size());
  vmd(Rows::packed(x.data(), Dtype::f64, 1, 1, x.size()), {&n, 1}, options, out, 1);
  return result;
}

}  // namespace myokern::emd
