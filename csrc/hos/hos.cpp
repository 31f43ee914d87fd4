#include "hos/hos.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "base/buffer.hpp"
#include "base/error.hpp"
#include "base/parallel.hpp"
#include "hos/kernels.hpp"

namespace myokern::hos {
namespace {

// 1024 lags already give 181 million values a row; single cumulants have no such limit.
constexpr std::int64_t kMaxLag = 1024;
// log of the least normal float32, which stands for the log of no power at all.
constexpr double kLogSilence = -87.33654475055310898657;

// Rows whose 19 sums are taken in one call.
constexpr std::size_t kBatch = 32;

struct Counts {
  std::size_t second, third, fourth;

  explicit constexpr Counts(std::size_t max_lag)
      : second(max_lag + 1), third(second * (max_lag + 2) / 2), fourth(third * (max_lag + 3) / 3) {}
  constexpr std::size_t total() const { return second + third + fourth; }
};

/// Turns the sums of products at lags 0..max_lag into cumulants, in place.
[[gnu::always_inline]] inline void finish(double* v, std::size_t n, std::size_t max_lag,
                                          bool unbiased) noexcept {
  const double share = 1.0 / double(n);
  const auto mean = [&](double sum, std::size_t lag) {
    return unbiased ? sum / double(n - lag) : sum * share;
  };
  const double* c2 = v;
  // Unrolled, the loops vanish for the usual max_lag of 2.
#pragma GCC unroll 3
  for (std::size_t a = 0; a <= max_lag; ++a, ++v) *v = mean(*v, a);
#pragma GCC unroll 3
  for (std::size_t a = 0; a <= max_lag; ++a) {
#pragma GCC unroll 3
    for (std::size_t b = a; b <= max_lag; ++b, ++v) *v = mean(*v, b);
  }
#pragma GCC unroll 3
  for (std::size_t a = 0; a <= max_lag; ++a) {
#pragma GCC unroll 3
    for (std::size_t b = a; b <= max_lag; ++b) {
#pragma GCC unroll 3
      for (std::size_t c = b; c <= max_lag; ++c, ++v) {
        *v = mean(*v, c) - (c2[a] * c2[c - b] + c2[b] * c2[c - a] + c2[c] * c2[b - a]);
      }
    }
  }
}

void all_sums(const double* x, std::size_t n, std::size_t max_lag, double* sums) {
  std::size_t since_check = 0;
  const auto run = [&](std::array<std::size_t, 2> lags, std::size_t fixed, std::size_t first) {
    const std::size_t count = max_lag + 1 - first;
    kernels().lagged_sums(x, n, lags.data(), fixed, first, count, sums);
    sums += count;
    if ((since_check += n * count) <= 1 << 20) return;
    since_check = 0;
    check_interrupt();
  };
  run({}, 0, 0);
  for (std::size_t a = 0; a <= max_lag; ++a) run({a}, 1, a);
  for (std::size_t a = 0; a <= max_lag; ++a) {
    for (std::size_t b = a; b <= max_lag; ++b) run({a, b}, 2, b);
  }
}

/// The mean product of a centred row at ascending lags that start at 0.
double moment(const double* x, std::size_t n, std::span<const std::size_t> lags, bool unbiased) {
  const std::size_t last = lags.back();
  // No term exists, but a NaN in the row must still show.
  if (last >= n) return x[0] - x[0];
  double sum;
  kernels().lagged_sums(x, n, lags.data() + 1, lags.size() - 2, last, 1, &sum);
  return sum / double(unbiased ? n - last : n);
}

std::size_t checked_segment(const Rows& x, const Options& options, std::size_t lag_span) {
  if (x.length == 0) fail("cumulants need at least one sample, but the last axis is empty");
  if (options.segment > x.length) {
    fail("segment=", options.segment, " is longer than the ", x.length, " samples given");
  }
  const std::size_t n = options.segment ? options.segment : x.length;
  if (options.unbiased && lag_span >= n) {
    fail("lags that span ", lag_span, " leave no terms in ", n,
         " samples: use smaller lags, or unbiased=False");
  }
  return n;
}

/// For each row, averages `count` values over its segments of n samples, and passes the result to
/// `emit(row, values)`. `estimate(segments, how_many, work, values)` takes up to `batch` segments
/// at once, as Kernels::sums19 takes rows, and gives each round_up(count, 8) values.
template <class Estimate, class Emit>
void over_segments(const Rows& x, std::size_t n, std::size_t overlap, std::size_t count,
                   std::size_t batch, int workers, Estimate estimate, Emit emit) {
  const std::size_t hop = n - overlap, segments = 1 + (x.length - n) / hop;
  const std::size_t step = hop * size_of(x.dtype), room = round_up(count, 8);
  batch = std::min({batch, x.count() * segments, grain_for(n)});
  const auto scratch = [&] {
    return Buffer<double>(work_size(n) + (batch + (segments > 1)) * room);
  };
  const auto rows = [&](std::size_t begin, std::size_t end, Buffer<double>& work) {
    double *const values = work.data() + work_size(n), *const total = values + batch * room;
    const void* queue[kBatch + 2];
    std::size_t queued = 0, row = begin, segment = 0;
    const auto take = [&](std::size_t how_many) {
      estimate(queue, how_many, work.data(), values);
      for (double* v = values; v < values + how_many * room; v += room) {
        if (segments == 1) {
          emit(row++, v);
          continue;
        }
        for (std::size_t i = 0; i < count; ++i) total[i] = segment ? total[i] + v[i] : v[i];
        if (++segment % 64 == 0) check_interrupt();
        if (segment < segments) continue;
        std::for_each(total, total + count, [&](double& sum) { sum /= segments; });
        emit(row++, total);
        segment = 0;
      }
      std::copy(queue + how_many, queue + queued, queue);
      queued -= how_many;
    };
    x.for_each(begin, end, [&](std::size_t, const void* first) {
      for (std::size_t s = 0; s < segments; ++s) {
        queue[queued++] = static_cast<const char*>(first) + s * step;
        if (queued == batch + 2) take(batch);
      }
    });
    while (queued > 0) {
      std::fill(queue + queued, queue + batch + 2, queue[queued - 1]);
      take(std::min(queued, batch));
    }
  };
  parallel_for(x.count(), grain_for(segments * n * count / 8), workers, scratch, rows);
}

double log_power(double power) noexcept { return power == 0 ? kLogSilence : std::log(power); }

/// 1 / sqrt(power), and 0 for a flat row.
double unit_scale(double power) noexcept { return power == 0 ? 0 : 1 / std::sqrt(power); }

}  // namespace

Options Options::checked(bool unbiased, bool scale_free, std::optional<std::int64_t> segment,
                         std::int64_t overlap) {
  if (segment && *segment < 1) fail("segment must be at least 1 sample, not ", *segment);
  if (!segment && overlap != 0) fail("overlap needs segments: pass segment= too");
  if (segment && (overlap < 0 || overlap >= *segment)) {
    fail("overlap counts samples and must be from 0 to ", *segment - 1, ", not ", overlap);
  }
  return {unbiased, scale_free, std::size_t(segment.value_or(0)), std::size_t(overlap)};
}

std::size_t cumulant_count(std::int64_t max_lag) {
  if (max_lag < 0 || max_lag > kMaxLag) {
    fail("max_lag must be from 0 to ", kMaxLag, ", not ", max_lag,
         "; for longer lags, ask for single cumulants");
  }
  return Counts(max_lag).total();
}

std::size_t work_size(std::size_t n) noexcept {
  return row_room(n) * (n <= kLongestPipelined ? 2 : 1);
}

void cumulants19(const void* x, Dtype dtype, std::size_t n, bool fourth, double* work,
                 double* out) noexcept {
  constexpr Counts kCounts(2);
  double sums[kSumsPitch];
  if (fourth) {
    const void* const rows[] = {x, x, x};
    kernels().sums19(rows, 1, dtype, n, work, sums);
    finish(sums, n, 2, false);
    std::copy_n(sums, kCounts.total(), out);
    return;
  }
  kernels().centre(x, dtype, n, work);
  kernels().sums9(work, n, sums);
  const double share = 1.0 / double(n);
  for (std::size_t i = 0; i < kCounts.second + kCounts.third; ++i) *out++ = sums[i] * share;
  std::fill_n(out, kCounts.fourth, 0.0);
}

void make_scale_free(double* v, std::size_t max_lag) noexcept {
  const Counts counts(max_lag);
  const double power = v[0], scale = unit_scale(power), square = scale * scale;
  for (std::size_t i = 0; i < counts.second; ++i) v[i] = v[i] * square;
  double* third = v + counts.second;
  for (std::size_t i = 0; i < counts.third; ++i) third[i] = third[i] * square * scale;
  double* fourth = third + counts.third;
  for (std::size_t i = 0; i < counts.fourth; ++i) fourth[i] = fourth[i] * square * square;
  v[0] = log_power(power);
}

void cumulants(const Rows& x, std::int64_t max_lag, const Options& options, Results out,
               int workers) {
  const std::size_t count = cumulant_count(max_lag), n = checked_segment(x, options, max_lag);
  const auto estimate = [&](const void* const* rows, std::size_t how_many, double* work,
                            double* values) {
    if (max_lag != 2) {
      kernels().centre(rows[0], x.dtype, n, work);
      all_sums(work, n, max_lag, values);
      return finish(values, n, max_lag, options.unbiased);
    }
    kernels().sums19(rows, how_many, x.dtype, n, work, values);
    for (double* v = values; v < values + how_many * kSumsPitch; v += kSumsPitch) {
      options.unbiased ? finish(v, n, 2, true) : finish(v, n, 2, false);
    }
  };
  const auto emit = [&](std::size_t row, double* values) {
    if (!std::isfinite(values[0])) {
      std::fill_n(values, count, std::numeric_limits<double>::quiet_NaN());
    }
    if (options.scale_free) make_scale_free(values, max_lag);
    out.put(row * count, values, count);
  };
  over_segments(x, n, options.overlap, count, max_lag == 2 ? kBatch : 1, workers, estimate, emit);
}

void cumulant(const Rows& x, std::span<const std::int64_t> lags, const Options& options,
              Results out, int workers) {
  const std::size_t order = lags.size() + 1;
  if (order < 2 || order > 4) fail("a cumulant takes 1 to 3 lags, not ", lags.size());
  // A shift in time changes nothing, so sort the lags with the implied 0 and start from the least.
  const std::int64_t least = std::min<std::int64_t>(0, std::ranges::min(lags));
  std::array<std::size_t, 4> at;
  at.fill(SIZE_MAX);
  at[0] = 0 - std::size_t(least);
  for (std::size_t k = 1; k < order; ++k) at[k] = std::size_t(lags[k - 1]) - std::size_t(least);
  std::ranges::sort(at);

  const std::size_t n = checked_segment(x, options, at[order - 1]);
  const auto estimate = [&](const void* const* rows, std::size_t, double* centred, double* values) {
    kernels().centre(rows[0], x.dtype, n, centred);
    const auto c2 = [&](std::size_t from, std::size_t to) {
      return moment(centred, n, std::array{std::size_t{0}, at[to] - at[from]}, options.unbiased);
    };
    values[0] = moment(centred, n, std::span(at).first(order), options.unbiased);
    if (order == 4) values[0] -= c2(0, 1) * c2(2, 3) + c2(0, 2) * c2(1, 3) + c2(0, 3) * c2(1, 2);
    values[1] = c2(0, 0);
  };
  const auto emit = [&](std::size_t row, double* values) {
    double value = std::isfinite(values[1]) ? values[0] : std::numeric_limits<double>::quiet_NaN();
    if (options.scale_free && order == 2 && at[1] == 0) {
      value = log_power(value);
    } else if (options.scale_free) {
      for (std::size_t k = 0; k < order; ++k) value *= unit_scale(values[1]);
    }
    out.put(row, &value, 1);
  };
  over_segments(x, n, options.overlap, 2, 1, workers, estimate, emit);
}

}  // namespace myokern::hos
