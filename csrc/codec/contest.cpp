#include "codec/contest.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "codec/mdct/run.hpp"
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

Challengers challengers(const BlockRun& run, const MdctRun& mdct, const Payloads& result,
                        Steps steps) {
  const BlockRun::Changes changes = run.changes(steps);
  const bool quantised = mdct.is_spiky() || run.sample_count() < kFewSamples ||
                         changes.bytes < double(size_of(result));
  return {quantised || mean_of(steps) < changes.grain, quantised};
}

Trial transform_trial(MdctRun& mdct) {
  return [&mdct](size_t b, Steps steps, Workspace& space) {
    return Payload{Method::mdct, mdct.block(b).encode(steps, space.get<MdctScratch>())};
  };
}

Trial predictive_trial(const BlockRun& run, double max_error = HUGE_VAL) {
  return [&run, max_error](size_t b, Steps steps, Workspace& space) {
    std::vector<double> brief(steps.size());
    for (size_t c = 0; c < steps.size(); ++c) brief[c] = shortened(steps[c], 32);
    return Payload{Method::predictive,
                   space.get<PredictiveCoder>().encode(run.block(b), brief, max_error)};
  };
}

double total_error(BlockRun& run, const Payloads& payloads) {
  const std::vector<double> errors = run.errors(payloads, false);
  return std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0);
}

// `method` is the one that must be used, if any.
std::optional<Payloads> within_size(BlockRun& run, std::optional<Method> method, double budget) {
  const auto fills = [&](const Payloads& p) { return double(size_of(p)) >= kFull * budget; };
  const SizeSearch guess = run.first_guess(budget);
  std::optional<Payloads> best;
  Challengers others;
  if (method != Method::predictive) {
    SizeSearch search = guess;
    MdctRun mdct(run);
    mdct.plan(search, run.uniform());
    best = run.fit_size(transform_trial(mdct), search);
    if (method && !best) return best;
    if (best && fills(*best)) {
      others = challengers(run, mdct, *best, run.uniform()(std::exp2(search.start)));
      if (method || !others.lossless) return best;
    }
  }
  Payloads exact = run.lossless();
  if (double(size_of(exact)) <= budget) return exact;
  if (!others.quantised) return best;
  SizeSearch search = guess;
  search.start += 1;
  std::optional<Payloads> other = run.fit_size(predictive_trial(run), search);
  if (!best || !other) return best ? best : other;
  if (fills(*best) != fills(*other)) return fills(*best) ? best : other;
  return total_error(run, *other) < total_error(run, *best) ? other : best;
}

Payloads within_errors(BlockRun& run, std::optional<Method> method, Steps allowed, bool largest) {
  const bool whole = !is_float(run.samples().dtype);
  std::optional<Payloads> best;
  const auto consider = [&](std::optional<Payloads> other) {
    if (other && (!best || size_of(*other) < size_of(*best))) best = std::move(other);
  };
  Challengers others;
  if (method != Method::predictive) {
    // Rounding to integers takes away errors that are well under one.
    const std::vector<double> steps = scaled(allowed, largest ? 0.45 : 1.9, whole ? 0.3 : 0);
    MdctRun mdct(run);
    mdct.plan(steps);
    best = run.fit_errors(transform_trial(mdct), allowed, largest, steps);
    if (best) others = challengers(run, mdct, *best, steps);
    if (best && (method || !others.lossless)) return *std::move(best);
  }
  consider(run.lossless());
  if (others.quantised && !largest) {
    const std::vector<double> steps = scaled(allowed, std::sqrt(12.0), whole);
    consider(run.fit_errors(predictive_trial(run), allowed, false, steps));
  }
  return *std::move(best);
}

Payloads within_max_error(BlockRun& run, double max_error) {
  const Source& x = run.samples();
  const double bound = std::min(max_error, 1e150);
  const double step = step_within(x.dtype, bound);
  return run.code(predictive_trial(run, bound), std::vector(x.channels, step));
}

std::optional<Payloads> within(BlockRun& run, std::optional<Method> method, const Goal& goal) {
  if (goal.kind == Goal::Kind::size) return within_size(run, method, goal.bytes);
  return within_errors(run, method, goal.allowed, goal.kind == Goal::Kind::max_error);
}

}  // namespace

std::optional<Payloads> encode_predictive(BlockRun& run, const Goal& goal) {
  if (goal.kind == Goal::Kind::lossless) return run.lossless();
  if (goal.kind == Goal::Kind::max_error) return within_max_error(run, goal.allowed[0]);
  return within(run, Method::predictive, goal);
}

std::optional<Payloads> encode_transform(BlockRun& run, const Goal& goal) {
  return within(run, goal.pinned ? std::optional(Method::mdct) : std::nullopt, goal);
}

}  // namespace myokern::codec
