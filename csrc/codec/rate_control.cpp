#include "codec/rate_control.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "codec/predictive/mapper.hpp"

namespace myokern::codec {
namespace {

using std::size_t;

// First guesses for EMG at the transform's step, over the error that it gives.
constexpr double kStepOverRms = 1.9, kStepOverLargest = 0.45;
// Rounding to integers takes away errors that are well under one, so no finer step is guessed.
constexpr double kLeastWholeStep = 0.3;

Trial predictive_trial(const Coders& coders, double max_error = HUGE_VAL, Steps units = {}) {
  return [&coders, max_error, units](size_t b, Steps steps, Workspace& space) {
    std::vector<double> brief(steps.size());
    for (size_t c = 0; c < steps.size(); ++c) {
      brief[c] = shortened(units.empty() ? steps[c] : steps[c] * units[c], 32);
    }
    return coders.predictive(b, brief, max_error, space);
  };
}

std::optional<Payloads> lossless_to_size(Coders& coders, double budget) {
  Payloads payloads = coders.lossless();
  coders.run.note_size(size_of(payloads));
  if (double(size_of(payloads)) > budget) return std::nullopt;
  return payloads;
}

double total_error(BlockRun& run, const Payloads& payloads) {
  const std::vector<double> errors = run.errors(payloads, false);
  return std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0);
}

std::optional<Payloads> within_size(Coders& coders, double budget, bool transform, bool pinned) {
  const bool lossless_first = !pinned && coders.is_ample(budget);
  if (lossless_first) {
    if (std::optional<Payloads> exact = lossless_to_size(coders, budget)) return exact;
  }
  auto [best, others] = transform ? coders.transform_to_size(budget) : Transformed{};
  const auto fills = [&](const Payloads& p) { return double(size_of(p)) >= kFull * budget; };
  if (transform && pinned && (!best || fills(*best))) return std::move(best);
  if (others.lossless && !lossless_first) {
    if (std::optional<Payloads> exact = lossless_to_size(coders, budget)) return exact;
  }
  if (!others.predictive) return std::move(best);
  std::optional<Payloads> other = predictive_to_size(coders, budget);
  if (!best || !other) return best ? best : other;
  if (!pinned && fills(*best) != fills(*other)) return fills(*best) ? best : other;
  return total_error(coders.run, *other) < total_error(coders.run, *best) ? other : best;
}

Payloads within_errors(Coders& coders, const Goal& goal, bool transform) {
  const bool largest = goal.kind == Goal::Kind::max_error;
  const bool whole = !is_float(coders.run.samples().dtype);
  Transformed found;
  if (transform) {
    const double ratio = largest ? kStepOverLargest : kStepOverRms;
    found = coders.transform_to_errors(goal.allowed, largest,
                                       scaled(goal.allowed, ratio, whole ? kLeastWholeStep : 0));
    if (!found.payloads) found.alternatives = {};
    if (found.payloads && (goal.pinned || !found.alternatives.lossless)) {
      return *std::move(found.payloads);
    }
  }
  std::optional<Payloads>& best = found.payloads;
  const auto consider = [&](std::optional<Payloads> other) {
    if (other && (!best || size_of(*other) < size_of(*best))) best = std::move(other);
  };
  consider(coders.lossless());
  if (found.alternatives.predictive && !largest) {
    const std::vector<double> steps = scaled(goal.allowed, std::sqrt(12.0), whole);
    consider(coders.run.fit_errors(predictive_trial(coders), goal.allowed, false, steps));
  }
  return *std::move(best);
}

}  // namespace

std::optional<Payloads> predictive_to_size(Coders& coders, double budget, Steps units) {
  SizeSearch search = coders.search_for(budget);
  search.start += 1;
  return coders.run.fit_size(predictive_trial(coders, HUGE_VAL, units), search);
}

std::optional<Payloads> control_predictive(Coders& coders, const Goal& goal) {
  if (goal.kind == Goal::Kind::lossless) return coders.lossless();
  if (goal.kind == Goal::Kind::size) return within_size(coders, goal.bytes, false, true);
  if (goal.kind == Goal::Kind::rms_error) return within_errors(coders, goal, false);
  const Source& x = coders.run.samples();
  const double bound = std::min(goal.allowed[0], 1e150);
  return coders.run.code(predictive_trial(coders, bound),
                         std::vector(x.channels, step_within(x.dtype, bound)));
}

std::optional<Payloads> control_transform(Coders& coders, const Goal& goal) {
  if (goal.kind == Goal::Kind::size) return within_size(coders, goal.bytes, true, goal.pinned);
  return within_errors(coders, goal, true);
}

}  // namespace myokern::codec
