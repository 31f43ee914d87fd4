#include "codec/search.hpp"

#include <algorithm>
#include <cmath>

namespace myokern::codec {
namespace {

// Steps and errors are in octaves throughout. The sizes and errors of real trials are ragged.
constexpr double kLogRange = 600;  // of a step that a double still squares

// Steps closer than these tell nothing of a slope, and nothing new of a size or an error.
constexpr double kSizeRun = 0.004, kErrorRun = 0.02;
constexpr double kSameSize = 1e-3, kSameError = 0.01;
// An error follows its step with a slope of 1, less at low rates and more where integers snap.
constexpr double kLeastSlope = 0.25, kMostSlope = 8;
// The longest moves in one round. A step that gives no error at all has no slope to go by.
constexpr double kMostFiner = 4, kMostCoarser = 2, kBlindMove = 0.25;
// The share of the slack by which a move aims under the limit, so that few land above it.
constexpr double kAim = 0.4;
// A first miss beyond this in the median channel is the guess's fault, not one channel's.
constexpr double kCommonMiss = 0.2;
// Rounds after which a search for a size settles for three times its tolerance, and bisects.
constexpr int kPatientRounds = 4;

// The search for one step, in octaves.
struct Bracket {
  double at, slope = 1;
  double low = -HUGE_VAL, high = HUGE_VAL;  // the last steps that met and missed its limit
  double last_at = NAN, last_excess = NAN;

  // `excess` is log2 of the error over the limit.
  void record(double excess) noexcept {
    if (std::isfinite(excess - last_excess) && std::abs(at - last_at) > kErrorRun) {
      slope = std::clamp((excess - last_excess) / (at - last_at), kLeastSlope, kMostSlope);
    }
    last_at = at;
    last_excess = excess;
    if (excess > 0) {
      high = at;
      if (low >= at) low = -HUGE_VAL;
    } else {
      low = at;
      if (high <= at) high = HUGE_VAL;
    }
  }

  bool is_settled(double excess, double slack) const noexcept {
    return excess <= 0 && (excess > -slack || high - low < kSameError);
  }

  void aim(double excess, double margin) noexcept {
    at += std::isinf(excess) && excess < 0
              ? kBlindMove
              : std::clamp((-margin - excess) / slope, -kMostFiner, kMostCoarser);
    if ((at <= low || at >= high) && std::isfinite(low + high)) at = (low + high) / 2;
  }
};

// log2 of each error over its limit. It is positive exactly where the limit is missed.
std::vector<double> excesses(std::span<const double> errors, std::span<const double> allowed) {
  std::vector<double> result(errors.size());
  for (std::size_t c = 0; c < errors.size(); ++c) {
    const double ratio = errors[c] == 0 ? -HUGE_VAL : std::log2(errors[c] / allowed[c]);
    result[c] = errors[c] <= allowed[c] ? std::min(ratio, 0.0)
                : ratio > 0             ? std::min(ratio, 64.0)
                                        : 1e-9;
  }
  return result;
}

double worst_of(std::span<const double> excess) noexcept {
  return *std::max_element(excess.begin(), excess.end());
}

double median_of(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

}  // namespace

double bits_an_octave(double bits) noexcept { return std::min(0.9, 0.6 * bits); }

double search_size(const SizeSearch& search, const std::function<double(double)>& size_at) {
  double low = -HUGE_VAL, high = HUGE_VAL;  // too large at `low`, fits at `high`
  double at = search.start, slope = search.slope, reach = 2;
  double best = -1, best_at = at, last_at = at, last_size = NAN;
  for (int round = 0, probes = 0; round < search.rounds; ++round) {
    const double size = size_at(std::exp2(at));
    if (size <= search.budget && size > best) {
      best = size;
      best_at = at;
    }
    const double tolerance = search.tolerance * (round < kPatientRounds ? 1 : 3);
    if (best >= search.budget * (1 - tolerance) || best == std::floor(search.budget)) break;
    if (probes == 0) (size > search.budget ? low : high) = at;
    if (high - low < kSameSize) {
      // The size jumps here. It is ragged nearby, so a neighbour may do better.
      ++probes;
      at = high + (probes % 2 ? kSizeRun : -kSizeRun) * probes;
      continue;
    }
    const double measured = (last_size - size) / (at - last_at);
    if (measured > 0 && std::abs(at - last_at) > kSizeRun) slope = measured;
    const double excess = size - search.budget * (1 - search.tolerance / 2);
    const double move = size == last_size ? std::copysign(reach, excess) : excess / slope;
    last_at = at;
    last_size = size;
    at += std::clamp(move, -reach, reach);
    if (std::abs(move) >= reach) reach *= 2;
    const bool slow = round >= kPatientRounds && round % 2;
    if (std::isfinite(high - low) && (at <= low || at >= high || slow)) at = (low + high) / 2;
    if (std::abs(at) > kLogRange) break;
  }
  return best < 0 ? last_at : best_at;
}

void search_errors(std::span<const double> allowed, std::vector<double> steps,
                   const std::function<Outcome(std::span<const double>)>& outcome_at,
                   double slack) {
  constexpr int kRoundsApart = 7, kRoundsTogether = 3, kLastRound = 16;
  const auto step_at = [](double at) { return std::exp2(std::clamp(at, -1000.0, 1000.0)); };
  std::vector<Bracket> brackets;
  for (const double step : steps) brackets.push_back({std::log2(std::max(step, 1e-300))});

  // First each channel moves on its own.
  std::vector<double> best = steps;
  double least_bits = HUGE_VAL, worst = 0;
  for (int round = 0; round < kRoundsApart; ++round) {
    const Outcome outcome = outcome_at(steps);
    const std::vector<double> excess = excesses(outcome.errors, allowed);
    // What it would take once all steps were scaled to suit the worst channel.
    const double bits =
        outcome.bits + bits_an_octave(outcome.bits) * std::max(worst_of(excess), -2.0);
    if (bits < least_bits) {
      least_bits = bits;
      best = steps;
      worst = worst_of(excess);
    }
    // An opening move in common keeps what was planned across the channels.
    const double common = round == 0 ? median_of(excess) : 0;
    const bool together = std::isfinite(common) && std::abs(common) > kCommonMiss;
    bool settled = true;
    for (std::size_t c = 0; c < steps.size(); ++c) {
      if (allowed[c] == 0 && excess[c] <= 0) continue;
      brackets[c].record(excess[c]);
      if (!together && brackets[c].is_settled(excess[c], slack)) continue;
      settled = false;
      brackets[c].aim(together ? common : excess[c], kAim * slack);
      steps[c] = step_at(brackets[c].at);
    }
    if (settled) return;
  }

  // Channels that are mixed can chase each other for ever, but one factor for all must work.
  Bracket factor{0};
  for (int round = 0; round < kLastRound; ++round) {
    factor.record(worst);
    if (factor.is_settled(worst, slack) || (round >= kRoundsTogether && std::isfinite(factor.low)))
      return;
    factor.aim(worst, std::ldexp(kSameError, std::max(0, round - 1)));
    for (std::size_t c = 0; c < steps.size(); ++c)
      steps[c] = step_at(std::log2(best[c]) + factor.at);
    worst = worst_of(excesses(outcome_at(steps).errors, allowed));
  }
}

}  // namespace myokern::codec
