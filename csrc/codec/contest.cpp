#include "codec/contest.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "codec/mdct/stretch.hpp"
#include "codec/predictive/predictive.hpp"

namespace myokern::codec {
namespace {

using std::size_t;

// Below this many samples a transform has little to work with, and a second opinion is cheap.
constexpr size_t kFewSamples = 4096;

// What else might beat the transform's result.
struct Challengers {
  bool lossless = true, quantised = true;
};

Challengers challengers(const Stretch& stretch, const MdctStretch& mdct, const Payloads& result,
                        Steps steps) {
  const Stretch::Changes changes = stretch.changes(steps);
  const bool quantised = mdct.is_spiky() || stretch.sample_count() < kFewSamples ||
                         changes.bytes < double(size_of(result));
  return {quantised || mean_of(steps) < changes.grain, quantised};
}

Trial transform_trial(MdctStretch& mdct) {
  return [&mdct](size_t b, Steps steps, Workspace& space) {
    return Payload{Method::mdct, mdct.block(b).encode(steps, space.get<MdctScratch>())};
  };
}

Trial predictive_trial(const Stretch& stretch, double max_error = HUGE_VAL) {
  return [&stretch, max_error](size_t b, Steps steps, Workspace& space) {
    std::vector<double> brief(steps.size());
    for (size_t c = 0; c < steps.size(); ++c) brief[c] = shortened(steps[c], 32);
    return Payload{Method::predictive,
                   space.get<PredictiveCoder>().encode(stretch.block(b), brief, max_error)};
  };
}

double total_error(Stretch& stretch, const Payloads& payloads) {
  const std::vector<double> errors = stretch.errors(payloads, false);
  return std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0);
}

// `method` is the one that must be used, if any.
std::optional<Payloads> within_size(Stretch& stretch, std::optional<Method> method, double budget) {
  const auto fills = [&](const Payloads& p) { return double(size_of(p)) >= kFull * budget; };
  const SizeSearch guess = stretch.first_guess(budget);
  std::optional<Payloads> best;
  Challengers others;
  if (method != Method::predictive) {
    SizeSearch search = guess;
    MdctStretch mdct(stretch);
    mdct.plan(search, stretch.uniform());
    best = stretch.fit_size(transform_trial(mdct), search);
    if (method && !best) return best;
    if (best && fills(*best)) {
      others = challengers(stretch, mdct, *best, stretch.uniform()(std::exp2(search.start)));
      if (method || !others.lossless) return best;
    }
  }
  Payloads exact = stretch.lossless();
  if (double(size_of(exact)) <= budget) return exact;
  if (!others.quantised) return best;
  SizeSearch search = guess;
  search.start += 1;
  std::optional<Payloads> other = stretch.fit_size(predictive_trial(stretch), search);
  if (!best || !other) return best ? best : other;
  if (fills(*best) != fills(*other)) return fills(*best) ? best : other;
  return total_error(stretch, *other) < total_error(stretch, *best) ? other : best;
}

Payloads within_errors(Stretch& stretch, std::optional<Method> method, Steps allowed,
                       bool largest) {
  const bool whole = !is_float(stretch.samples().dtype);
  std::optional<Payloads> best;
  const auto consider = [&](std::optional<Payloads> other) {
    if (other && (!best || size_of(*other) < size_of(*best))) best = std::move(other);
  };
  Challengers others;
  if (method != Method::predictive) {
    // Rounding to integers takes away errors that are well under one.
    const std::vector<double> steps = scaled(allowed, largest ? 0.45 : 1.9, whole ? 0.3 : 0);
    MdctStretch mdct(stretch);
    mdct.plan(steps);
    best = stretch.fit_errors(transform_trial(mdct), allowed, largest, steps);
    if (best) others = challengers(stretch, mdct, *best, steps);
    if (best && (method || !others.lossless)) return *std::move(best);
  }
  consider(stretch.lossless());
  if (others.quantised && !largest) {
    const std::vector<double> steps = scaled(allowed, std::sqrt(12.0), whole);
    consider(stretch.fit_errors(predictive_trial(stretch), allowed, false, steps));
  }
  return *std::move(best);
}

Payloads within_max_error(Stretch& stretch, double max_error) {
  const Source& x = stretch.samples();
  const double bound = std::min(max_error, 1e150);
  const double step = step_within(x.dtype, bound);
  return stretch.run(predictive_trial(stretch, bound), std::vector(x.channels, step));
}

std::optional<Payloads> within(Stretch& stretch, std::optional<Method> method, const Goal& goal) {
  if (goal.kind == Goal::Kind::size) return within_size(stretch, method, goal.bytes);
  return within_errors(stretch, method, goal.allowed, goal.kind == Goal::Kind::max_error);
}

}  // namespace

std::optional<Payloads> encode_predictive(Stretch& stretch, const Goal& goal) {
  if (goal.kind == Goal::Kind::lossless) return stretch.lossless();
  if (goal.kind == Goal::Kind::max_error) return within_max_error(stretch, goal.allowed[0]);
  return within(stretch, Method::predictive, goal);
}

std::optional<Payloads> encode_transform(Stretch& stretch, const Goal& goal) {
  return within(stretch, goal.pinned ? std::optional(Method::mdct) : std::nullopt, goal);
}

}  // namespace myokern::codec
