// Making a Sliding plan: which features share their sums, and how the recording is read.
// sliding.cpp runs it.
#include <algorithm>

#include "base/error.hpp"
#include "dsp/biquad.hpp"
#include "features/sliding.hpp"

namespace myokern::features {
namespace {

// A run's results stay in the level-2 cache, and so do the samples that a filter makes for it.
constexpr std::size_t kRunResults = 1 << 13, kRunSamples = 1 << 15;
// The blocks under a run's last window are summed again for the next. A run has this many times
// more.
constexpr std::size_t kLeastRunWindows = 8;
// Doubles of scratch, beyond which a slower way that needs less is taken.
constexpr std::size_t kMostScratch = 1 << 23;
// With a shorter hop, adding up the pieces of a covariance costs as much as their products.
constexpr std::size_t kLeastCovarianceHop = 24;

}  // namespace

void Sliding::Subset::add(const Request& request, std::size_t column, std::size_t width) {
  requests.push_back(request.text());
  columns.push_back(column);
  widths.push_back(width);
}

Sliding::Sliding(std::span<const std::string> requests, const Options& options, const Strided& x,
                 std::size_t size, std::size_t hop, std::span<const double> sos)
    : all_(requests, options, x.channels, size), x_(x), sos_(sos) {
  if (hop < 1) fail("hop must be at least 1");
  dsp::check_sections(sos);
  hop_ = std::min(hop, std::max(x.samples, size));
  windows_ = x.samples < size ? 0 : 1 + (x.samples - size) / hop_;
  if (windows_ == 0) return;

  sort_requests(size >= 3);
  // Frames may hold other values too, such as a counter, which are then transposed in vain.
  const auto stride = std::size_t(x.time_step);
  frames_ = sos.empty() && x.channel_step == 1 && x.time_step > 1 && stride >= x.channels &&
            stride <= 2 * x.channels && covariances_.requests.empty() && others_.requests.empty() &&
            sharing_pays(x.dtype, true);
  if (frames_) {
    choose_run(x.dtype);
    frames_ = work_size(x.channels, stride) <= kMostScratch;
  }
  staged_ = !frames_ && (!sos.empty() || x.time_step != 1);
  const Dtype dtype = sos.empty() ? x.dtype : Dtype::f64;
  if (!frames_ && !steps_.empty() && !sharing_pays(dtype, false)) sort_requests(false);
  choose_run(dtype);

  // Doubtful windows are worked out again one channel at a time.
  if (!steps_.empty()) sums_.plan.emplace(sums_.requests, options, 1, size);
  for (Subset* part : {&covariances_, &others_}) {
    if (!part->requests.empty()) part->plan.emplace(part->requests, options, x.channels, size);
  }
}

void Sliding::sort_requests(bool share_sums) {
  const Program& whole = all_.program_;
  for (Subset* part : {&sums_, &covariances_, &others_}) {
    part->requests.clear(), part->columns.clear(), part->widths.clear();
  }
  steps_.clear();
  SlidingProgram& p = program_ = {};
  p.channels = whole.channels, p.columns = whole.columns, p.remove_mean = whole.remove_mean;
  p.size = whole.size, p.hop = hop_;
  if (share_sums) p.whole = (p.size - 2) / hop_, p.part = (p.size - 2) % hop_;

  const bool share_covariances = hop_ >= kLeastCovarianceHop && p.size / 2 >= hop_ &&
                                 piece_count(p.size, hop_) <= kMostScratch / piece_size(whole);
  std::size_t column = 0;
  for (const Request& request : all_.requests_) {
    const std::size_t width = request.parts(whole.fs) * request.width(p.channels);
    const bool covariance =
        (request.needs() & (need::kCovariance | need::kBand)) == need::kCovariance &&
        request.entry->family != Family::kBlocks;
    Subset& part = share_sums && share(request, column) ? sums_
                   : covariance && share_covariances    ? covariances_
                                                        : others_;
    part.add(request, column, width);
    column += width;
  }

  if (p.remove_mean && p.sums & (sums::kEnergies | sums::kPowers)) {
    p.sums = (p.sums | sums::kCentral) & ~sums::kPowers;
  }
  for (std::size_t group = 0; group < sums::kGroups; ++group) {
    p.first_sum[group] = p.sum_count;
    if (p.sums >> group & 1) p.sum_count += sums::kGroupSizes[group];
  }
  for (SlidingStep& step : steps_) {
    if (step.test != Test::kNone) step.own_sum = p.sum_count++;
  }
  p.steps = steps_.data();
  p.step_count = steps_.size();
}

/// Adds a step for the request, if it is made of sums.
bool Sliding::share(const Request& request, std::size_t column) {
  SlidingStep step{{kNoFormula, {}, request.needs(), request.log, column, 1}, {}, Test::kNone, 0};
  if (request.entry->family == Family::kCumulant) {
    step.cumulant = *std::ranges::find(all_.cumulant_steps_, column, &CumulantStep::column);
    program_.sums |= sums::kCumulants;
  } else {
    const SumFeature found = sliding_kernels().find(std::string(request.entry->name).c_str());
    if (found.formula == kNoFormula) return false;
    if (program_.remove_mean && found.sums & sums::kAboutZero) return false;
    program_.sums |= found.sums & ~sums::kAboutZero;
    step.step.formula = found.formula;
    std::ranges::copy(request.values, step.step.p);
    // Without a threshold, these two are among Hudgins' sums.
    const bool plain = found.test == Test::kCrossing || found.test == Test::kTurn;
    if (!plain || request.values[0] != 0) step.test = found.test;
  }
  steps_.push_back(step);
  return true;
}

/// Turning blocks into lanes makes a term cost about 1.5 times as much, but a third as much as
/// turning frames into rows.
bool Sliding::sharing_pays(Dtype dtype, bool frames) const noexcept {
  if (steps_.empty()) return false;
  const std::size_t blocks =
      round_up(windows_ + program_.whole, sliding_kernels().lanes(program_, dtype));
  const double shared = double(blocks) * double(std::min(hop_, program_.size));
  return shared * (frames ? 0.5 : 1.5) <= double(windows_) * double(program_.size);
}

void Sliding::choose_run(Dtype dtype) {
  const std::size_t overlap = (program_.size - 1) / hop_;
  run_ = kRunResults / std::max<std::size_t>(steps_.size() * x_.channels, 1);
  run_ = std::min(run_, (staged_ ? kRunSamples : 16 * kRunSamples) / x_.channels / hop_);
  run_ = std::max({run_, kLeastRunWindows * overlap, std::size_t{1}});
  // A run fills whole vectors, unless its windows lie so far apart that few would fit.
  const std::size_t lanes = steps_.empty() ? (run_ < kMaxLanes ? 1 : kMaxLanes)
                                           : sliding_kernels().lanes(program_, dtype);
  run_ = std::min(round_up(run_ + program_.whole, lanes) - program_.whole, windows_);
  // An odd number of cache lines, so that the rows do not crowd into a few of the cache's sets.
  program_.pitch = (round_up(run_ + program_.whole, kMaxBlockLanes) + kMaxLanes) | kMaxLanes;
}

std::size_t Sliding::work_size(std::size_t channels, std::size_t stride) const noexcept {
  return 2 * stretch_size(stride) + channels * program_.channel_size();
}

}  // namespace myokern::features
