#include "signal/bursts.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/parallel.hpp"
#include "features/flush.hpp"

namespace myokern::signal {
namespace {

// Single motor units that fire between contractions stay below this share of the scale. It raises
// the threshold at most so many times, so that a long artefact cannot hide the contractions.
constexpr double kFloor = 0.05, kMostRaise = 4;
// The threshold as a share of the scale, where rest is flat.
constexpr double kFlatFloor = 0.01;
// Flicker between two neighbouring codes has an RMS of half a step at most.
constexpr double kFlicker = 0.6;
// A lone motor unit's potential: briefer than so many `min_duration`, and below this of the scale.
constexpr double kTwitchLength = 3, kTwitchLevel = 0.25;
// A contraction carries on through a dropout, or a clipped stretch, of so many seconds.
constexpr double kLongestBridge = 0.25;

struct Edge {
  std::size_t sample;
  /// Whether there is signal beyond it, and not a flat stretch or the end.
  bool meets_rest;
};

struct Burst {
  Edge onset, offset;
  double peak;
};

/// One search of a channel, with two thresholds: a burst must rise above `on_`, and lasts for as
/// long as it stays above `off_`.
class Search {
 public:
  Search(Levels& levels, const BurstOptions& options)
      : levels_(levels), options_(options), window_(levels.hop() * levels.cells()) {
    levels.choose_kind(options.envelope, options.rest);
    rest_ = levels.resting(options.rest);
    scale_ = levels.scale();
    on_ = options.factor * rest_;
    on_ = rest_ > 0 ? std::clamp(kFloor * scale_, on_, kMostRaise * on_) : kFlatFloor * scale_;
    on_ = options.threshold.value_or(std::max(on_, kFlicker * levels.least_step()));
    off_ = (on_ + std::min(rest_, on_)) / 2;
    collect();
    std::erase_if(bursts_, [&](const Burst& burst) {
      const auto length = double(burst.offset.sample - burst.onset.sample);
      const bool weak = !options.threshold && burst.peak < kTwitchLevel * scale_;
      return length < options.min_duration * (weak ? kTwitchLength : 1);
    });
  }

  std::vector<Span> spans() const {
    std::vector<Span> spans;
    for (const Burst& burst : bursts_) spans.push_back({burst.onset.sample, burst.offset.sample});
    return spans;
  }

  /// Whether the channel has a rest of its own, apart from any flat stretches.
  bool shows_rest() const noexcept {
    if (levels_.missing(0) && levels_.missing(levels_.count() - 1)) {
      // A dropout ends at once. What fades in from nothing has its rest there.
      std::size_t first = 0;
      while (first + 1 < levels_.count() && levels_.missing(first)) ++first;
      if (levels_[first] < rest_ / 2) return false;
    }
    return std::ranges::any_of(
        bursts_, [](const Burst& b) { return b.onset.meets_rest || b.offset.meets_rest; });
  }

 private:
  bool active(std::size_t i) const noexcept { return levels_[i] > off_ && !levels_.missing(i); }

  void collect() {
    constexpr std::size_t kRunsBetweenChecks = 1024;
    // The last burst's end, and the longest lull since then, in windows.
    std::size_t previous = 0, lull = 0;
    for (std::size_t i = 0, runs = 1; i < levels_.count(); ++runs) {
      if (runs % kRunsBetweenChecks == 0) check_interrupt();
      const std::size_t quiet = i;
      while (i < levels_.count() && !active(i)) ++i;
      const std::size_t start = i;
      lull = std::max(lull, start - quiet);
      double peak = 0;
      for (; i < levels_.count() && active(i); ++i) peak = std::max(peak, levels_[i]);
      if (peak <= on_) continue;
      const Burst burst{edge(start, false), edge(i - 1, true), peak};
      if (burst.offset.sample <= burst.onset.sample) continue;
      if (!bursts_.empty() && carries_on(burst, {previous, start}, lull)) {
        Burst& last = bursts_.back();
        last.offset = {std::max(last.offset.sample, burst.offset.sample), burst.offset.meets_rest};
        last.peak = std::max(last.peak, peak);
      } else {
        bursts_.push_back(burst);
      }
      previous = i;
      lull = 0;
    }
  }

  /// Whether `burst` belongs to the last one, with these windows between them.
  bool carries_on(const Burst& burst, Span between, std::size_t lull) const noexcept {
    const double gap = double(burst.onset.sample) - double(bursts_.back().offset.sample);
    const auto quiet = double((lull - 1) * levels_.hop() + window_);
    if (gap <= 0 || std::min(gap, quiet) < options_.min_gap) return true;
    return gap <= kLongestBridge * options_.fs &&
           levels_.count_missing(between) == between.end - between.begin &&
           std::min(levels_[between.begin - 1], levels_[between.end]) > on_;
  }

  /// Where a burst ends whose first, or `last`, window is `at`: the point that leaves the most
  /// energy above `off_` inside it. That is the likeliest place for a step in variance.
  Edge edge(std::size_t at, bool last) {
    std::size_t outer = at;
    for (std::size_t n = 0; n < levels_.cells() / 2; ++n) {
      const std::size_t next = last ? outer + 1 : outer - 1;
      if (next < levels_.count() && !levels_.missing(next)) outer = next;
    }
    const std::size_t begin = std::min(at, outer) * levels_.hop();
    const std::size_t end = last && outer + 1 == levels_.count()
                                ? levels_.length()
                                : std::max(at, outer) * levels_.hop() + window_;
    const double centre = levels_.envelope() ? 0 : median(outer);
    std::size_t inside = 0;
    double gain = 0, best = 0;
    for (std::size_t n = 1; n <= end - begin; ++n) {
      const double swing = levels_.sample(last ? begin + n - 1 : end - n) - centre;
      gain += swing * swing - off_ * off_;
      if (gain > best) {
        best = gain;
        inside = n;
      }
    }
    // So near the end of the signal, it is the recording that stops and not the muscle.
    if (outer == at && end - begin - inside < window_ / 2) inside = end - begin;
    return {last ? begin + inside : end - inside, outer != at};
  }

  double median(std::size_t window) {
    sorted_.resize(window_);
    for (std::size_t t = 0; t < window_; ++t)
      sorted_[t] = levels_.sample(window * levels_.hop() + t);
    std::ranges::nth_element(sorted_, sorted_.begin() + std::ptrdiff_t(window_ / 2));
    return sorted_[window_ / 2];
  }

  const Levels& levels_;
  const BurstOptions& options_;
  std::size_t window_;
  double rest_, scale_, on_, off_;
  std::vector<Burst> bursts_;
  std::vector<double> sorted_;
};

/// Flat stretches are dropouts, unless they are all the rest that there is, as in a simulation.
Bursts bursts_of(Levels levels, const BurstOptions& options) {
  if (!levels.finite()) return {{}, false};
  const Search search(levels, options);
  const std::size_t count = levels.count(), missing = levels.count_missing({0, count});
  bool flat_is_rest = false, doubtful = false;
  if (options.rest) {
    const Span rest = levels.windows_in(*options.rest);
    flat_is_rest = levels.count_missing(rest) == rest.end - rest.begin;
  } else if (missing > 0 && !search.shows_rest()) {
    const bool first = levels.missing(0), last = levels.missing(count - 1);
    flat_is_rest = (first && last) || ((first || last) && 3 * missing >= count);
    doubtful = !options.threshold && 10 * missing >= count;
  }
  if (!flat_is_rest) return {search.spans(), true, doubtful};
  levels.trust_flats();
  return {Search(levels, options).spans()};
}

}  // namespace

std::vector<Bursts> find_bursts(const Rows& x, const BurstOptions& options, int workers) {
  if (!(options.fs > 0 && options.factor > 0)) fail("fs and factor must be above zero");
  if (options.rest && !(options.rest->begin < options.rest->end && options.rest->end <= x.length)) {
    fail("rest must lie within the samples");
  }
  std::vector<Bursts> found(x.count());
  const std::size_t rows = x.length < 2 ? 0 : x.count();
  parallel_for(rows, grain_for(4 * x.length), workers, [&](auto begin, auto end, auto) {
    const features::FlushSubnormals flush;
    x.for_each(begin, end, [&](std::size_t index, const void* row) {
      found[index] = bursts_of({row, x.dtype, x.length, options.window, options.fs}, options);
    });
  });
  return found;
}

}  // namespace myokern::signal
