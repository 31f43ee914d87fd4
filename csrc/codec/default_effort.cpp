#include "codec/default_effort.hpp"

#include <cmath>

#include "codec/mdct/run.hpp"
#include "codec/predictive/predictive.hpp"

namespace myokern::codec {
namespace {

using std::size_t;

// Below this many samples a transform has little to work with, and a second opinion is cheap.
constexpr size_t kFewSamples = 4096;

Alternatives alternatives_to(const Payloads& result, const BlockRun& run, const MdctRun& mdct,
                             Steps steps) {
  const BlockRun::Changes changes = run.changes(steps);
  const bool predictive = mdct.is_spiky() || run.sample_count() < kFewSamples ||
                          changes.bytes < double(size_of(result));
  return {predictive || mean_of(steps) < changes.grain, predictive};
}

}  // namespace

Payload DefaultCoders::predictive(size_t block, Steps steps, double max_error,
                                  Workspace& space) const {
  return {Method::predictive,
          space.get<PredictiveCoder>().encode(run.block(block), steps, max_error)};
}

Transformed DefaultCoders::transform_to_size(double budget) {
  SizeSearch search = search_for(budget);
  MdctRun mdct(run);
  mdct.plan(search, run.uniform());
  Transformed found{run.fit_size(mdct.trial(), search), {}};
  if (found.payloads && double(size_of(*found.payloads)) >= kFull * budget) {
    const std::vector<double> steps = run.uniform()(std::exp2(search.start));
    found.alternatives = alternatives_to(*found.payloads, run, mdct, steps);
  }
  return found;
}

Transformed DefaultCoders::transform_to_errors(Steps allowed, bool largest, Steps first) {
  MdctRun mdct(run);
  mdct.plan(first);
  Transformed found{run.fit_errors(mdct.trial(), allowed, largest, first), {}};
  if (found.payloads) found.alternatives = alternatives_to(*found.payloads, run, mdct, first);
  return found;
}

std::optional<Payloads> encode_predictive(BlockRun& run, const Goal& goal) {
  DefaultCoders coders(run);
  return control_predictive(coders, goal);
}

std::optional<Payloads> encode_transform(BlockRun& run, const Goal& goal) {
  DefaultCoders coders(run);
  return control_transform(coders, goal);
}

}  // namespace myokern::codec
