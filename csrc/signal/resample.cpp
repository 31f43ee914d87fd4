#include "signal/resample.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <vector>

#include "base/buffer.hpp"
#include "base/error.hpp"
#include "base/parallel.hpp"
#include "features/flush.hpp"

namespace myokern::signal {
namespace {

// Samples or results at a time, whichever are more; they stay in the level-1 cache.
constexpr std::size_t kResampleTile = 1024;
// The same for each lane, where lanes are stretches, and for taps that are interpolated.
constexpr std::size_t kLaneStretch = 192, kOwnTaps = 3072;
// With larger terms in the ratio, eight periods in each lane would outgrow the caches.
constexpr std::size_t kLongestPeriod = 64;
// The zeros of a sinc come out near 1e-17. In halving the rate they are every other tap.
constexpr double kLeastTap = 1e-16;
// Samples that are summed between checks for Ctrl-C.
constexpr std::size_t kSumStretch = 1 << 20;

/// A row without its mean, continued for ever by point reflection in both ends.
class Continued {
 public:
  /// Each pivot lies on the straight line through the `span` samples at its end. The last sample
  /// itself would bring in all that the new rate cannot hold.
  Continued(const void* row, Dtype dtype, std::size_t length, double mean,
            std::size_t span) noexcept
      : row_(static_cast<const char*>(row)),
        dtype_(dtype),
        last_(std::ptrdiff_t(length) - 1),
        span_(std::ptrdiff_t(std::min(span, length))),
        mean_(mean) {}

  void read(std::ptrdiff_t first, std::ptrdiff_t count, double* out) const noexcept {
    const std::ptrdiff_t begin = std::clamp<std::ptrdiff_t>(0, first, first + count);
    const std::ptrdiff_t end = std::clamp(last_ + 1, begin, first + count);
    if (end > begin) {
      resample_kernels().centre(row_ + begin * std::ptrdiff_t(size_of(dtype_)), dtype_, end - begin,
                                mean_, out + (begin - first));
    }
    if (end - begin == count) return;
    const double left = pivot(0, 1), right = pivot(last_, -1);
    const auto outside = [&](std::ptrdiff_t t) {
      if (last_ == 0) return left;
      // Two reflections make a shift.
      const std::ptrdiff_t period = 2 * last_, phase = (t % period + period) % period;
      const double rise = 2 * (right - left) * double((t - phase) / period);
      return rise + (phase <= last_ ? at(phase) : 2 * right - at(period - phase));
    };
    for (std::ptrdiff_t t = first; t < begin; ++t) out[t - first] = outside(t);
    for (std::ptrdiff_t t = end; t < first + count; ++t) out[t - first] = outside(t);
  }

 private:
  double at(std::ptrdiff_t t) const noexcept {
    return with_samples(dtype_, row_, [&](const auto* x) { return x[t] - mean_; });
  }

  double pivot(std::ptrdiff_t end, std::ptrdiff_t inwards) const noexcept {
    const auto n = double(span_);
    double sum = 0;
    for (std::ptrdiff_t k = 0; k < span_; ++k) {
      sum += (4 * n - 2 - 6 * double(k)) * at(end + k * inwards);
    }
    return sum / (n * (n + 1));
  }

  const char* row_;
  Dtype dtype_;
  std::ptrdiff_t last_, span_;
  double mean_;
};

std::vector<double> row_means(const Rows& x, int workers) {
  std::vector<double> means(x.count());
  parallel_for(x.count(), grain_for(x.length / 4), workers, [&](auto begin, auto end, auto) {
    const features::FlushSubnormals flush;
    x.for_each(begin, end, [&](std::size_t index, const void* row) {
      double sum = 0;
      for (std::size_t t = 0; t < x.length; t += kSumStretch) {
        if (t > 0) check_interrupt();
        sum += resample_kernels().sum(static_cast<const char*>(row) + t * size_of(x.dtype), x.dtype,
                                      std::min(kSumStretch, x.length - t));
      }
      means[index] = sum / double(x.length);
    });
  });
  return means;
}

}  // namespace

/// One thread's scratch, for stretches of results.
class Resampling::Worker {
 public:
  /// With `periods`, that many run in each lane, and a whole stretch is `lanes` times as many.
  Worker(const Resampling& filter, const Rows& x, Part part, std::size_t stretch,
         std::size_t periods)
      : f_(filter),
        x_(x),
        part_(part),
        stretch_(stretch),
        periods_(periods),
        samples_(std::size_t(double(stretch) * f_.step()) + f_.pitch_ + 2 * kResampleLanes),
        terms_(round_up(stretch, kResampleLanes)),
        shares_(f_.exact() ? 0 : stretch),
        work_(periods
                  ? (periods * (f_.up_ + f_.down_) + f_.pitch_ + kResampleLanes) * kResampleLanes
                  : shares_.size() * f_.pitch_) {}

  /// Writes `count` results of a row, from result `start` on.
  void operator()(const void* row, double level, std::size_t start, std::size_t count,
                  Results out) noexcept {
    const ResampleKernels& kernels = resample_kernels();
    const Continued samples(row, x_.dtype, x_.length, level,
                            std::size_t(std::max(2 * f_.step(), 1.0)));
    start += part_.first_result;
    const auto first =
        std::ptrdiff_t(f_.sample_before(start) - (f_.size_ - 1) / 2) - part_.first_sample;
    if (periods_ && count == stretch_) {
      const Periods job{f_.up_,   f_.down_,          periods_,
                        f_.size_, f_.sparse_.data(), f_.sparse_ends_.data()};
      const auto read = std::ptrdiff_t(count / f_.up_ * f_.down_ + f_.pitch_);
      if (first >= 0 && first + read <= std::ptrdiff_t(x_.length)) {
        const char* from = static_cast<const char*>(row) + std::size_t(first) * size_of(x_.dtype);
        return kernels.periods(job, from, x_.dtype, level, level, work_.data(), out);
      }
      samples.read(first, read, samples_.data());
      return kernels.periods(job, samples_.data(), Dtype::f64, 0, level, work_.data(), out);
    }
    // Rows share their taps, and with a small `up` so do stretches.
    const std::size_t place = f_.exact() ? start % f_.up_ : start;
    if (count != placed_count_ || place != placed_) {
      f_.exact() ? place_exactly(start, count) : place_between(start, count);
      std::fill(&terms_[count - 1] + 1, terms_.data() + round_up(count, kResampleLanes),
                terms_[count - 1]);
      placed_ = place, placed_count_ = count;
    }
    samples.read(first, std::ptrdiff_t(terms_[count - 1].sample + f_.pitch_), samples_.data());
    kernels.dots(f_.exact() ? f_.taps_.data() : work_.data(), samples_.data(), f_.size_,
                 terms_.data(), count, level, out);
  }

 private:
  void place_exactly(std::size_t start, std::size_t count) noexcept {
    const std::size_t up = f_.up_, whole = f_.down_ / up, part = f_.down_ % up;
    std::size_t phase = start % up * f_.down_ % up;
    for (std::size_t i = 0, sample = 0; i < count; ++i) {
      terms_[i] = {phase * f_.pitch_, sample};
      const bool carry = phase + part >= up;
      phase += part - (carry ? up : 0);
      sample += whole + carry;
    }
  }

  /// Each result gets taps of its own, between those of two phases.
  void place_between(std::size_t start, std::size_t count) noexcept {
    const double spacing = f_.step(), phases = double(f_.phases_);
    const auto origin = std::ptrdiff_t(f_.sample_before(start));
    for (std::size_t i = 0; i < count; ++i) {
      const double time = double(std::ptrdiff_t(start + i)) * spacing;
      const auto sample = std::ptrdiff_t(time);
      const double place = (time - double(sample)) * phases;
      const auto phase = std::min(std::ptrdiff_t(place), std::ptrdiff_t(f_.phases_) - 1);
      terms_[i] = {std::size_t(phase) * f_.pitch_, std::size_t(sample - origin)};
      shares_[i] = place - double(phase);
    }
    resample_kernels().interpolate(f_.taps_.data(), f_.pitch_, terms_.data(), shares_.data(), count,
                                   work_.data());
  }

  const Resampling& f_;
  const Rows& x_;
  Part part_;
  std::size_t stretch_, periods_, placed_ = 0, placed_count_ = 0;
  Buffer<double> samples_;
  Buffer<Terms> terms_;
  Buffer<double> shares_, work_;
};

Resampling::Resampling(const Polyphase& filter)
    : up_(filter.up),
      down_(filter.down),
      phases_(filter.phases),
      size_(filter.size),
      pitch_(round_up(size_, kResampleLanes)),
      taps_(Buffer<double>::zeros((phases_ + 1) * pitch_)) {
  if (!up_ || !down_ || !phases_ || !size_) fail("the filter is empty");
  for (std::size_t p = 0; p <= phases_; ++p) {
    std::copy_n(filter.taps + p * size_, size_, taps_.data() + p * pitch_);
  }
  if (!exact() || std::max(up_, down_) > kLongestPeriod) return;
  for (std::size_t i = 0; i < up_; ++i) {
    const double* taps = &taps_[i * down_ % up_ * pitch_];
    for (std::size_t k = 0; k < size_; ++k) {
      if (std::abs(taps[k]) > kLeastTap) sparse_.push_back({i * down_ / up_ + k, taps[k]});
    }
    sparse_ends_.push_back(sparse_.size());
  }
}

std::size_t Resampling::sample_before(std::size_t result) const noexcept {
  if (!exact()) return std::size_t(double(std::ptrdiff_t(result)) * step());
  return result / up_ * down_ + result % up_ * down_ / up_;
}

bool Resampling::run(const Rows& x, const double* levels, std::optional<Part> part,
                     std::size_t length, Results out, int workers) const {
  if (x.length == 0 || length == 0) return true;
  std::atomic<bool> finite = true;
  std::size_t periods = round_up(ceil_div(kLaneStretch, std::max(up_, down_)), kResampleLanes);
  std::size_t stretch = periods * up_ * resample_kernels().lanes;
  if (part || sparse_.empty() || stretch > length) {
    periods = 0;
    stretch = exact() ? kResampleTile / ceil_div(down_, up_) : kOwnTaps / pitch_;
    if (stretch > up_) stretch -= stretch % up_;
    stretch = std::min(std::max(stretch, (exact() ? 4 : 1) * kResampleLanes), length);
  }
  // Rows that share interpolated taps take turns; others run from end to end, as memory likes.
  const std::size_t stretches = ceil_div(length, stretch), rows = x.count();
  parallel_for(
      rows * stretches, grain_for(stretch * size_ / 8), workers,
      [&] { return Worker(*this, x, part.value_or(Part{0, 0}), stretch, periods); },
      [&](std::size_t begin, std::size_t end, Worker& worker) {
        const features::FlushSubnormals flush;
        for (std::size_t i = begin; i < end; ++i) {
          const std::size_t row = exact() ? i / stretches : i % rows;
          const std::size_t start = (exact() ? i % stretches : i / rows) * stretch;
          void* to = static_cast<char*>(out.data) + (row * length + start) * size_of(out.dtype);
          const std::size_t count = std::min(stretch, length - start);
          worker(x.row(row), levels[row], start, count, {to, out.dtype});
          if (!std::isfinite(resample_kernels().sum(to, out.dtype, count))) finite = false;
        }
      });
  return finite;
}

bool resample(const Rows& x, const Polyphase& filter, std::size_t length, Results out,
              int workers) {
  const Resampling resampling(filter);
  const auto threads = int(thread_count(workers));
  if (x.length == 0 || length == 0) return true;
  // A single phase passes any level exactly, so the mean of a row's start will do.
  Rows start = x;
  if (filter.up == 1) start.length = std::min(x.length, kResampleTile);
  return resampling.run(x, row_means(start, threads).data(), std::nullopt, length, out, threads);
}

}  // namespace myokern::signal
