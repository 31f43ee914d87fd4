#include "codec/mdct/run.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace myokern::codec {
namespace {

using std::size_t;

// The shares of the budget within which the estimate must come, before and after planning.
constexpr double kRoughTolerance = 0.25, kCloseTolerance = 0.12;
// The trellis and the real tables save about this times the root of the rate on the estimate, in
// bits a sample. It only sets where the real search starts.
constexpr double kTrellisSaving = 0.17;

}  // namespace

MdctRun::MdctRun(BlockRun& run, std::span<const FrameWeights> weights)
    : run_(run), blocks_(run.count()) {
  const size_t each = weights.empty() ? 0 : run.samples().channels;
  run.workers().for_each(blocks_.size(), [&](size_t b, Workspace& space) {
    blocks_[b].emplace(run.block(b), weights.subspan(b * each, each), space.get<MdctScratch>());
  });
}

Trial MdctRun::trial() {
  return [this](size_t b, Steps steps, Workspace& space) {
    return Payload{Method::mdct, blocks_[b]->encode(steps, space.get<MdctScratch>())};
  };
}

void MdctRun::plan(Steps steps) {
  run_.workers().for_each(blocks_.size(), [&](size_t b, Workspace& space) {
    blocks_[b]->plan(steps, space.get<MdctScratch>());
  });
}

void MdctRun::plan(SizeSearch& search, const StepRule& steps_for) {
  estimate(search, steps_for, kRoughTolerance);
  const double planned = search.start;
  plan(steps_for(std::exp2(planned)));
  estimate(search, steps_for, kCloseTolerance);
  // Half an octave finer, more rotations pay.
  if (search.start > planned - 0.5) return;
  const std::vector<double> finer = steps_for(std::exp2(search.start));
  run_.workers().for_each(blocks_.size(), [&](size_t b, Workspace&) { blocks_[b]->refine(finer); });
}

bool MdctRun::is_spiky() const noexcept {
  const auto shortest = [](const auto& block) { return block->hop() == dsp::kMinHop; };
  return 2 * size_t(std::count_if(blocks_.begin(), blocks_.end(), shortest)) > blocks_.size();
}

bool MdctRun::is_at_precision_limit() const noexcept {
  return std::ranges::any_of(blocks_, [](const auto& b) { return b->is_at_precision_limit(); });
}

void MdctRun::estimate(SizeSearch& search, const StepRule& steps_for, double tolerance) {
  const double count = run_.sample_count();
  const double goal =
      search.budget + kTrellisSaving * std::sqrt(8 * search.budget / count) * count / 8;
  // Here a little over is as good as a little under.
  const SizeSearch rough{goal * (1 + tolerance / 2), search.start, search.slope, tolerance, 12};
  std::vector<double> bits(blocks_.size());
  double size = 0, at = 0;
  search_size(rough, [&](double step) {
    const std::vector<double> steps = steps_for(step);
    run_.workers().for_each(blocks_.size(), [&](size_t b, Workspace& space) {
      bits[b] = blocks_[b]->estimate_bits(steps, space.get<MdctScratch>());
    });
    const double previous = size, previous_at = at;
    size = std::accumulate(bits.begin(), bits.end(), 0.0) / 8;
    at = std::log2(step);
    const double slope = (previous - size) / (at - previous_at);
    if (previous > 0 && slope > 0 && std::abs(at - previous_at) < 1.5) search.slope = slope;
    return size;
  });
  search.start = at + std::clamp((size - goal) / search.slope, -0.5, 0.5);
}

}  // namespace myokern::codec
