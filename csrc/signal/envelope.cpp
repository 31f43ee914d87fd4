#include "signal/envelope.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "base/buffer.hpp"
#include "base/error.hpp"
#include "base/parallel.hpp"
#include "features/flush.hpp"
#include "signal/envelope_kernels.hpp"
#include "signal/gaussian.hpp"

namespace myokern::signal {
namespace {

// Results at a time: with their samples and scales they about fill the level-1 cache.
constexpr std::size_t kStretch = 1280;
// A shorter row does not repay the tables of smooth_means.
constexpr std::size_t kLeastSmoothLength = 1024;

/// A window without the part that no sample of the row can reach.
struct Reach {
  std::size_t before, after, cut;

  Reach(Window window, std::size_t length) {
    if (window.size == 0) fail("size must be at least 1");
    const std::size_t wanted = window.causal ? window.size - 1 : window.size / 2;
    const std::size_t most = std::max<std::size_t>(length, 1) - 1;
    before = std::min(wanted, most);
    after = std::min(window.size - 1 - wanted, most);
    cut = wanted - before;
  }
  std::size_t size() const noexcept { return before + 1 + after; }
};

class MovingMean {
 public:
  /// No weights stand for equal ones. `delayed` takes the energy one sample late.
  MovingMean(const Rows& x, Detector detector, Reach reach, std::vector<double> weights = {},
             bool delayed = false)
      : x_(x), detector_(detector), reach_(reach), weights_(std::move(weights)), delayed_(delayed) {
    if (weights_.empty() && reach.size() < kShortestBox) weights_.assign(reach.size(), 1.0);
    if (!weights_.empty()) weight_from_.assign(reach.size() + 1, 0.0);
    for (std::size_t k = weights_.size(); k-- > 0;) {
      weight_from_[k] = weight_from_[k + 1] + weights_[k];
    }
    // A box starts afresh in each stretch, which costs as much as one window of results.
    stretch_ = std::min(x.length, std::max(kStretch, weights_.empty() ? 2 * reach.size() : 0));
  }

  MovingMean(const Rows& x, Reach reach, const Gaussian& gaussian)
      : MovingMean(x, Detector::magnitude, reach, gaussian.weights()) {
    if (gaussian.is_smooth() && x.length >= kLeastSmoothLength) tables_ = gaussian.tables();
  }

  void operator()(Results out, int workers) const {
    const std::size_t stretches = x_.length == 0 ? 0 : ceil_div(x_.length, stretch_);
    const auto scratch = [&] {
      return Scratch{Buffer<double>::zeros(stretch_ + reach_.size() + kEnvelopePadding),
                     Buffer<double>::zeros(stretch_ + kEnvelopePadding),
                     Buffer<double>(reach_.size())};
    };
    parallel_for(x_.count() * stretches, grain_for(stretch_ * (1 + weights_.size() / 16)), workers,
                 scratch, [&](std::size_t begin, std::size_t end, Scratch& memory) {
                   // The square of what a filter leaves of silence is subnormal.
                   const features::FlushSubnormals flush;
                   for (std::size_t i = begin; i < end; ++i) {
                     run(i / stretches, i % stretches * stretch_, memory, out);
                   }
                 });
  }

 private:
  static constexpr std::size_t kUnset = SIZE_MAX, kInterior = SIZE_MAX - 1;

  struct Scratch {
    Buffer<double> values, scales, work;
    std::size_t scales_start = kUnset;
  };

  void run(std::size_t row, std::size_t start, Scratch& scratch, Results out) const noexcept {
    const std::size_t count = std::min(stretch_, x_.length - start);
    const std::ptrdiff_t first = std::ptrdiff_t(start) - std::ptrdiff_t(reach_.before);
    const std::ptrdiff_t last = first + std::ptrdiff_t(count + reach_.size() - 1);
    const void* samples = x_.row(row);
    out.data = static_cast<char*>(out.data) + (row * x_.length + start) * size_of(out.dtype);
    if (detector_ == Detector::energy && out.dtype == Dtype::f64) {  // Nothing is averaged.
      return detect(samples, first, last, static_cast<double*>(out.data));
    }
    detect(samples, first, last, scratch.values.data());
    set_scales(start, count, scratch);
    const std::size_t bytes = size_of(x_.dtype);
    const MovingMeans job{scratch.values.data(),
                          scratch.scales.data(),
                          reach_.size(),
                          count,
                          detector_ == Detector::square,
                          out,
                          reinterpret_cast<std::uintptr_t>(samples) + std::size_t(last) * bytes,
                          bytes};
    // A causal window starts with its faintest weights alone, which would magnify any error.
    if (tables_.size() > 0 && (start > 0 || reach_.after > 0)) {
      return envelope_kernels().smooth_means(job, tables_.data());
    }
    if (weights_.empty()) return envelope_kernels().box_means(job, scratch.work.data());
    envelope_kernels().weighted_means(job, weights_.data());
  }

  /// The detected values from `first` to `last`, with zeros outside the row.
  void detect(const void* row, std::ptrdiff_t first, std::ptrdiff_t last,
              double* values) const noexcept {
    const auto length = std::ptrdiff_t(x_.length), item = std::ptrdiff_t(size_of(x_.dtype));
    const auto from_samples = [&](std::ptrdiff_t sample, std::ptrdiff_t count, std::ptrdiff_t to) {
      envelope_kernels().detect(static_cast<const char*>(row) + sample * item, x_.dtype, count,
                                detector_, values + (to - first));
    };
    const std::ptrdiff_t margin = detector_ == Detector::energy ||
                                  detector_ == Detector::energy_magnitude,
                         delay = delayed_;
    const std::ptrdiff_t begin = std::clamp(margin + delay, first, last);
    const std::ptrdiff_t end = std::clamp(length - margin + delay, begin, last);
    std::fill(values, values + (begin - first), 0.0);
    if (end > begin) from_samples(begin - delay, end - begin, begin);
    std::fill(values + (end - first), values + (last - first), 0.0);
    if (margin && !delayed_ && length >= 3) {
      if (first <= 0) from_samples(1, 1, 0);
      if (last >= length) from_samples(length - 2, 1, length - 1);
    }
  }

  /// One over the weight of the samples that exist, which is the same in most stretches.
  void set_scales(std::size_t start, std::size_t count, Scratch& scratch) const noexcept {
    const bool interior = start >= reach_.before && start + stretch_ + reach_.after <= x_.length;
    const std::size_t key = interior ? kInterior : start;
    if (std::exchange(scratch.scales_start, key) == key) return;
    const auto scale = [&](std::size_t from, std::size_t to) {
      return 1 / (weights_.empty() ? double(to - from) : weight_from_[from] - weight_from_[to]);
    };
    const auto set = [&](std::size_t t) {
      scratch.scales[t - start] = scale(reach_.before - std::min(t, reach_.before),
                                        std::min(reach_.size(), reach_.before + x_.length - t));
    };
    std::fill_n(scratch.scales.data(), count, scale(0, reach_.size()));
    for (std::size_t t = start; t < std::min(reach_.before, start + count); ++t) set(t);
    for (std::size_t t = std::max(x_.length - reach_.after, start); t < start + count; ++t) set(t);
  }

  const Rows& x_;
  Detector detector_;
  Reach reach_;
  std::vector<double> weights_, weight_from_;
  Buffer<double> tables_;
  bool delayed_;
  std::size_t stretch_;
};

}  // namespace

void rms_envelope(const Rows& x, Window window, Results out, int workers) {
  MovingMean(x, Detector::square, Reach(window, x.length))(out, workers);
}

void gaussian_envelope(const Rows& x, Window window, double sigma, Results out, int workers) {
  const Reach reach(window, x.length);
  if (!(sigma >= 0 && std::isfinite(sigma))) fail("sigma must be a positive number, not ", sigma);
  if (sigma == 0) sigma = std::max(double(window.size - 1), 1.0) / 5;
  const Gaussian gaussian{reach.size(), double(window.size - 1) / 2 - double(reach.cut), sigma};
  MovingMean(x, reach, gaussian)(out, workers);
}

void teager_kaiser(const Rows& x, Results out, int workers) {
  MovingMean(x, Detector::energy, Reach({1}, x.length))(out, workers);
}

void teager_kaiser_envelope(const Rows& x, Window window, Results out, int workers) {
  MovingMean(x, Detector::energy_magnitude, Reach(window, x.length), {}, window.causal)(out,
                                                                                        workers);
}

}  // namespace myokern::signal
