#include "codec/search.hpp"

#include <algorithm>
#include <cmath>

namespace myokern::codec {
namespace {

constexpr double kLogRange = 600;

// One channel's search, in octaves.
struct Bracket {
  double at, slope = 1;
  double low = -HUGE_VAL, high = HUGE_VAL;  // the last steps that met and missed its limit
  double last_at = NAN, last_excess = NAN;

  // `excess` is log2 of the error over the limit.
  void record(double excess) noexcept {
    if (std::isfinite(excess - last_excess) && std::abs(at - last_at) > 0.02) {
      slope = std::clamp((excess - last_excess) / (at - last_at), 0.25, 8.0);
    }
    last_at = at, last_excess = excess;
    if (excess > 0) {
      high = at;
      if (low >= at) low = -HUGE_VAL;
    } else {
      low = at;
      if (high <= at) high = HUGE_VAL;
    }
  }

  void aim(double excess) noexcept {
    at += std::isfinite(excess) ? std::clamp((-0.012 - excess) / slope, -4.0, 2.0)
          : excess > 0          ? -1
                                : 0.25;
    if (at <= low || at >= high) at = std::isfinite(low + high) ? (low + high) / 2 : at;
  }
};

}  // namespace

double search_size(const SizeSearch& search, const std::function<double(double)>& size_at) {
  double low = -HUGE_VAL, high = HUGE_VAL;  // too large at `low`, fits at `high`
  double at = search.start, slope = search.slope, reach = 2;
  double best = -1, best_at = at, last_at = at, last_size = NAN;
  for (int round = 0, probes = 0; round < search.rounds; ++round) {
    const double size = size_at(std::exp2(at));
    if (size <= search.budget && size > best) best = size, best_at = at;
    const double tolerance = search.tolerance * (round < 4 ? 1 : 3);
    if (best >= search.budget * (1 - tolerance) || best == std::floor(search.budget)) break;
    if (probes == 0) (size > search.budget ? low : high) = at;
    if (high - low < 1e-3) {
      // The size jumps here. It is ragged nearby, so a neighbour may do better.
      ++probes;
      at = high + (probes % 2 ? 0.004 : -0.004) * probes;
      continue;
    }
    const double measured = (last_size - size) / (at - last_at);
    if (measured > 0 && std::abs(at - last_at) > 0.004) slope = measured;
    const double excess = size - search.budget * (1 - search.tolerance / 2);
    const double move = size == last_size ? std::copysign(reach, excess) : excess / slope;
    last_at = at, last_size = size;
    at += std::clamp(move, -reach, reach);
    if (std::abs(move) >= reach) reach *= 2;
    const bool slow = round > 3 && round % 2;
    if (std::isfinite(high - low) && (at <= low || at >= high || slow)) at = (low + high) / 2;
    if (std::abs(at) > kLogRange) break;
  }
  return best < 0 ? last_at : best_at;
}

void search_errors(std::span<const double> allowed, std::vector<double> steps,
                   const std::function<std::vector<double>(std::span<const double>)>& errors_at) {
  constexpr int kPatience = 7, kRounds = 24;
  std::vector<Bracket> brackets;
  for (const double step : steps) brackets.push_back({std::log2(std::max(step, 1e-300))});
  bool met = false;
  for (int round = 0; round < kRounds; ++round) {
    const std::vector<double> errors = errors_at(steps);
    bool within = true, tight = true;
    for (std::size_t c = 0; c < steps.size(); ++c) {
      const bool over = !(errors[c] <= allowed[c]);
      within &= !over;
      if (allowed[c] == 0 && !over) continue;
      const double ratio = std::log2(errors[c] / allowed[c]);
      const double excess = over ? (ratio > 0 ? ratio : 1e-9) : std::min(ratio, 0.0);
      Bracket& b = brackets[c];
      b.record(excess);
      const bool settled = !over && (excess > -0.03 || b.high - b.low < 0.01);
      tight &= settled;
      if (round < kPatience && !settled) {
        b.aim(excess);
      } else if (over) {
        // From here on steps only shrink, ever faster.
        const double cut = std::min(excess, 4.0) / b.slope + std::ldexp(0.01, round - kPatience);
        b.at = std::max(b.at - std::min(cut, 8.0), b.low);
      }
      steps[c] = std::exp2(std::max(b.at, -1000.0));
    }
    met |= within;
    if (met && (tight || round >= kPatience)) break;
  }
}

}  // namespace myokern::codec
