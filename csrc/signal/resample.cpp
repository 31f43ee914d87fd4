#include "signal/resample.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/buffer.hpp"
#include "base/error.hpp"
#include "base/parallel.hpp"
#include "features/flush.hpp"
#include "signal/resample_kernels.hpp"

namespace myokern::signal {
namespace {

// Samples or results at a time, whichever are more; they stay in the level-1 cache.
constexpr std::size_t kResampleTile = 1024;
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

class Resampler {
 public:
  Resampler(const Rows& x, const Polyphase& filter, std::size_t stretch)
      : x_(x),
        filter_(filter),
        pitch_(round_up(filter.size, kResampleLanes)),
        samples_(std::size_t(double(stretch) * step()) + pitch_ + 2),
        terms_(round_up(2 * stretch, kResampleLanes)),
        shares_(exact() ? 0 : stretch),
        pairs_(exact() ? 0 : 2 * stretch) {}

  /// Writes `count` results of a row, from result `start` on.
  void operator()(const double* taps, const void* row, double mean, std::size_t start,
                  std::size_t count, Results out) noexcept {
    const std::size_t origin = exact() ? place_exactly(start, count) : place_between(start, count);
    const std::size_t dots = exact() ? count : 2 * count;
    const Continued samples(row, x_.dtype, x_.length, mean, std::size_t(std::max(2 * step(), 1.0)));
    samples.read(std::ptrdiff_t(origin) - std::ptrdiff_t((filter_.size - 1) / 2),
                 std::ptrdiff_t(terms_[round_up(dots, kResampleLanes) - 1].sample + pitch_),
                 samples_.data());
    resample_kernels().dots(taps, samples_.data(), filter_.size, terms_.data(), dots, mean,
                            exact() ? out : Results{pairs_.data()});
    if (exact()) return;
    for (std::size_t i = 0; i < count; ++i) {
      shares_[i] = pairs_[2 * i] + shares_[i] * (pairs_[2 * i + 1] - pairs_[2 * i]);
    }
    out.put(0, shares_.data(), count);
  }

 private:
  bool exact() const noexcept { return filter_.phases == filter_.up; }
  double step() const noexcept { return double(filter_.down) / double(filter_.up); }

  void pad_terms(std::size_t count) noexcept {
    std::fill(&terms_[count - 1] + 1, terms_.data() + round_up(count, kResampleLanes),
              terms_[count - 1]);
  }

  /// Sets the terms, and returns the sample from which they count.
  std::size_t place_exactly(std::size_t start, std::size_t count) noexcept {
    const std::size_t up = filter_.up, whole = filter_.down / up, part = filter_.down % up;
    std::size_t phase = start * filter_.down % up;
    // With a small `up`, most stretches start at the same phase.
    if (count != placed_ || terms_[0].tap != phase * pitch_) {
      for (std::size_t i = 0, sample = 0; i < count; ++i) {
        terms_[i] = {phase * pitch_, sample};
        const bool carry = phase + part >= up;
        phase += part - (carry ? up : 0);
        sample += whole + carry;
      }
      pad_terms(placed_ = count);
    }
    return start * filter_.down / up;
  }

  /// The same with two terms for each result, and the share that the second has in it.
  std::size_t place_between(std::size_t start, std::size_t count) noexcept {
    const double spacing = step(), phases = double(filter_.phases);
    const auto origin = std::ptrdiff_t(double(start) * spacing);
    for (std::size_t i = 0; i < count; ++i) {
      const double time = double(std::ptrdiff_t(start + i)) * spacing;
      const auto sample = std::ptrdiff_t(time);
      const double place = (time - double(sample)) * phases;
      const auto phase = std::min(std::ptrdiff_t(place), std::ptrdiff_t(filter_.phases) - 1);
      terms_[2 * i] = {std::size_t(phase) * pitch_, std::size_t(sample - origin)};
      terms_[2 * i + 1] = {std::size_t(phase + 1) * pitch_, std::size_t(sample - origin)};
      shares_[i] = place - double(phase);
    }
    pad_terms(2 * count);
    return std::size_t(origin);
  }

  const Rows& x_;
  const Polyphase& filter_;
  std::size_t pitch_, placed_ = 0;
  Buffer<double> samples_;
  Buffer<Terms> terms_;
  Buffer<double> shares_, pairs_;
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

bool resample(const Rows& x, const Polyphase& filter, std::size_t length, Results out,
              int workers) {
  if (!filter.up || !filter.down || !filter.phases || !filter.size) fail("the filter is empty");
  const std::size_t threads = thread_count(workers);
  if (x.length == 0 || length == 0) return true;
  const std::vector<double> means = row_means(x, int(threads));
  if (!std::ranges::all_of(means, [](double mean) { return std::isfinite(mean); })) return false;

  const std::size_t pitch = round_up(filter.size, kResampleLanes);
  auto taps = Buffer<double>::zeros((filter.phases + 1) * pitch);
  for (std::size_t p = 0; p <= filter.phases; ++p) {
    std::copy_n(filter.taps + p * filter.size, filter.size, taps.data() + p * pitch);
  }
  std::size_t stretch = kResampleTile / ceil_div(filter.down, filter.up);
  if (stretch > filter.up) stretch -= stretch % filter.up;
  stretch = std::min(std::max(stretch, 4 * kResampleLanes), length);
  const std::size_t stretches = ceil_div(length, stretch);
  parallel_for(
      x.count() * stretches, grain_for(stretch * filter.size / 8), int(threads),
      [&] { return Resampler(x, filter, stretch); },
      [&](std::size_t begin, std::size_t end, Resampler& resampler) {
        const features::FlushSubnormals flush;
        for (std::size_t i = begin; i < end; ++i) {
          const std::size_t row = i / stretches, start = i % stretches * stretch;
          void* to = static_cast<char*>(out.data) + (row * length + start) * size_of(out.dtype);
          resampler(taps.data(), x.row(row), means[row], start, std::min(stretch, length - start),
                    {to, out.dtype});
        }
      });
  return true;
}

}  // namespace myokern::signal
