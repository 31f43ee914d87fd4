#include "emd/ensemble.hpp"

#include <numeric>

#include "base/parallel.hpp"
#include "dsp/finite.hpp"
#include "emd/extractor.hpp"
#include "emd/noise.hpp"

namespace myokern::emd {
namespace {

// A thread takes trials of this many samples in all at a time, which is a millisecond or more of
// sifting against some 50 µs to start it. The groups fix the order of the sums, so changing this
// changes the last bits of results.
constexpr std::size_t kGroupSamples = 1 << 14;

double deviation(const double* x, std::size_t n) noexcept {
  const double mean = std::accumulate(x, x + n, 0.0) / double(n);
  const auto add_square = [&](double sum, double v) { return sum + (v - mean) * (v - mean); };
  return std::sqrt(std::accumulate(x, x + n, 0.0, add_square) / double(n));
}

/// Sums over trials: the first of their residues, and the others of their IMFs.
class Sums {
 public:
  explicit Sums(std::size_t n) : n_(n) {}

  void add(std::size_t which, const Imf& part) {
    for (; used_ <= which; ++used_) {
      if (used_ == sums_.size()) sums_.push_back({padded(n_), 0, false});
      std::fill_n(sums_[used_].samples.data(), n_, 0.0);
      sums_[used_].sifts = 0;
      sums_[used_].capped = false;
    }
    Imf& sum = sums_[which];
    kernels().add(sum.samples.data(), 1, part.samples.data(), n_);
    sum.sifts = std::max(sum.sifts, part.sifts);
    sum.capped |= part.capped;
  }

  /// Adds these sums to `total`, and starts again from none.
  void move_to(Sums& total) {
    for (std::size_t i = 0; i < used_; ++i) total.add(i, sums_[i]);
    used_ = 0;
  }

  std::vector<Imf> means(std::size_t trials) && {
    for (Imf& sum : sums_) {
      for (std::size_t t = 0; t < n_; ++t) sum.samples[t] /= double(trials);
    }
    return std::move(sums_);
  }

 private:
  std::size_t n_, used_ = 0;
  std::vector<Imf> sums_;
};

/// What one thread needs to run trials.
struct Worker {
  Worker(std::size_t length, const Options& options)
      : n(length),
        extractor(n, options),
        noisy{padded(n), 0, false},
        imf{padded(n), 0, false},
        sums(n) {}

  /// Moves the finest IMF of h into `imf`, if it has one.
  bool take_imf(double* h) {
    if (!extractor.oscillates(h)) return false;
    extractor.extract(h, imf);
    kernels().subtract(h, imf.samples.data(), n, h);
    return true;
  }

  std::size_t n;
  Extractor extractor;
  Imf noisy, imf;
  Sums sums;
};

class EnsembleDecomposer {
 public:
  EnsembleDecomposer(std::size_t n, const Options& options, const Ensemble& ensemble,
                     std::size_t threads)
      : n_(n),
        max_imfs_(options.max_imfs),
        ensemble_(ensemble),
        group_(ceil_div(kGroupSamples, n)),
        residue_(padded(n)) {
    threads = std::min(threads, ceil_div(ensemble.trials, group_));
    while (workers_.size() < threads) workers_.emplace_back(n, options);
  }

  Result run(const Rows& rows, std::size_t row, dsp::Shape shape) {
    const dsp::Scale scale = dsp::normalise(rows, row, shape, residue_.data());
    Result result{{}, {}, Stop::extrema};
    if (ensemble_.method == Ensemble::Method::eemd) {
      eemd(result);
    } else {
      ceemdan(scale.peak, result);
    }
    for (Imf& imf : result.imfs) dsp::restore_unit(imf.samples.data(), n_, scale, rows.dtype);
    dsp::restore_unit(residue_.data(), n_, scale, rows.dtype);
    result.residue.assign(residue_.data(), residue_.data() + n_);
    return result;
  }

 private:
  void eemd(Result& result) {
    if (!oscillates()) return;
    const double strength = ensemble_.noise * deviation(residue_.data(), n_);
    std::vector<Imf> means = mean_of_trials([&](std::size_t trial, Worker& worker) {
      double* const noisy = worker.noisy.samples.data();
      draw_noise(trial, worker.imf.samples.data());
      std::copy_n(residue_.data(), n_, noisy);
      kernels().add(noisy, sign_of(trial) * strength, worker.imf.samples.data(), n_);
      for (std::size_t k = 1; k <= max_imfs_ && worker.take_imf(noisy); ++k) {
        worker.sums.add(k, worker.imf);
      }
      worker.sums.add(0, worker.noisy);
    });
    residue_ = std::move(means.front().samples);
    means.erase(means.begin());
    result.imfs = std::move(means);
    if (result.imfs.size() == max_imfs_) result.stop = Stop::max_imfs;
  }

  void ceemdan(double peak, Result& result) {
    // What is left of each trial's noise, and the deviation of its first IMF. One allocation, so
    // that too large a job fails at once.
    const std::size_t pitch = round_up(n_ + kPadding, 8);
    Buffer<double> noises(ensemble_.trials * pitch);
    std::vector<double> levels(ensemble_.trials);
    while (oscillates()) {
      if (result.imfs.size() == max_imfs_) return void(result.stop = Stop::max_imfs);
      const bool first = result.imfs.empty();
      const double strength = ensemble_.noise * deviation(residue_.data(), n_);
      std::vector<Imf> means = mean_of_trials([&](std::size_t trial, Worker& worker) {
        double* const noise = &noises[trial * pitch];
        double* const noisy = worker.noisy.samples.data();
        if (first) {
          draw_noise(trial, noise);
          std::fill(noise + n_, noise + pitch, 0.0);
        }
        std::copy_n(residue_.data(), n_, noisy);
        if (worker.take_imf(noise)) {
          const double* const mode = worker.imf.samples.data();
          if (first) levels[trial] = deviation(mode, n_);
          kernels().add(noisy, sign_of(trial) * strength / levels[trial], mode, n_);
        }
        const bool sifted = worker.take_imf(noisy);
        worker.noisy.sifts = sifted ? worker.imf.sifts : 0;
        worker.noisy.capped = sifted && worker.imf.capped;
        worker.sums.add(0, worker.noisy);
      });
      // The mean is the next residue, and the IMF is what this one has more.
      Imf& imf = result.imfs.emplace_back(std::move(means.front()));
      std::swap(imf.samples, residue_);
      kernels().subtract(imf.samples.data(), residue_.data(), n_, imf.samples.data());
      if (kernels().range(residue_.data(), n_) < kNegligible * peak) {
        return void(result.stop = Stop::negligible);
      }
    }
  }

  /// Calls `run_trial(trial, worker)`, which adds to the worker's sums. Groups of trials are summed
  /// apart and then added in order, so the result does not depend on the threads.
  template <class F>
  std::vector<Imf> mean_of_trials(F run_trial) {
    const std::size_t trials = ensemble_.trials;
    Sums total(n_);
    for (std::size_t done = 0; done < trials; done += group_ * workers_.size()) {
      check_interrupt();
      const std::size_t groups = std::min(workers_.size(), ceil_div(trials - done, group_));
      parallel_for(groups, 1, int(groups), [&](std::size_t group, std::size_t, std::size_t) {
        const std::size_t begin = done + group * group_, end = std::min(begin + group_, trials);
        for (std::size_t trial = begin; trial < end; ++trial) run_trial(trial, workers_[group]);
      });
      for (Worker& worker : workers_) worker.sums.move_to(total);
    }
    return std::move(total).means(trials);
  }

  bool oscillates() noexcept { return workers_.front().extractor.oscillates(residue_.data()); }

  void draw_noise(std::size_t trial, double* out) const noexcept {
    noise_kernels().gaussian(ensemble_.seed, ensemble_.paired ? trial / 2 : trial, n_, out);
  }

  double sign_of(std::size_t trial) const noexcept {
    return ensemble_.paired && trial % 2 ? -1 : 1;
  }

  const std::size_t n_, max_imfs_;
  const Ensemble ensemble_;
  const std::size_t group_;
  Buffer<double> residue_;
  std::vector<Worker> workers_;
};

}  // namespace

std::vector<Result> decompose(const Rows& rows, std::span<const std::ptrdiff_t> shape,
                              const Options& options, const Ensemble& ensemble, int workers) {
  if (rows.length == 0 || ensemble.trials == 0) fail("an ensemble needs samples and trials");
  // Threads share out the rows if that keeps them all busy, and else each row's trials.
  const std::size_t threads = thread_count(workers), count = rows.count();
  const bool by_row = count % threads == 0 || count >= 4 * threads;
  std::vector<Result> results(count);
  parallel_for(
      count, 1, by_row ? int(threads) : 1,
      [&] { return EnsembleDecomposer(rows.length, options, ensemble, by_row ? 1 : threads); },
      [&](std::size_t row, std::size_t, EnsembleDecomposer& decomposer) {
        results[row] = decomposer.run(rows, row, shape);
      });
  return results;
}

}  // namespace myokern::emd
