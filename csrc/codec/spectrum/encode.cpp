#include <algorithm>
#include <cmath>

#include "codec/default_effort.hpp"
#include "codec/mdct/run.hpp"
#include "codec/spectrum/allocation.hpp"
#include "codec/spectrum/side_encoder.hpp"
#include "codec/spectrum/spectrum.hpp"

namespace myokern::codec::spectrum {
namespace {

using std::size_t;
using Plan = Allocation::Plan;

// The side information of a segment, in bytes. EMG takes 6 to 8; too low a guess costs a second
// round, and too high a one leaves under 1 % of a usual budget unused.
constexpr double kSideBytes = 8.2;
constexpr int kMostRounds = 6;
// Side information varies by about this share from one step to a neighbouring one.
constexpr double kReserveMargin = 0.02;
// Searches here settle for twice the usual distance from their targets: that costs under 1 % in
// size or error, and saves a third of their trials.
constexpr double kSlack = 2 * kUsualSlack, kSizeTolerance = 0.008;
// First guesses for EMG: the step over the error that it gives, and over the level at 0 bits.
constexpr double kStepOverError = 1.75, kStepAtNoBits = 0.8;
// Steering adds up to about half a percent to a channel's error.
constexpr double kBeforeSteering = 0.994;

class Coder {
 public:
  Coder(BlockRun& run, double usual_step, Plan plan)
      : run_(run), allocation_(run, usual_step, plan), mdct_(run, allocation_.weights) {
    const size_t channels = run.samples().channels;
    for (size_t b = 0; b < run.count(); ++b) {
      sides_.emplace_back(run.block(b),
                          std::span(allocation_.weights).subspan(b * channels, channels));
    }
  }

  /// The levels are fitted to what the side information is expected to leave. Only then is it
  /// worked out, and if that was misjudged they are fitted again.
  std::optional<Payloads> within_size(double budget) {
    const Source& x = run_.samples();
    const double segments = double(x.channels) * double(x.samples) / kSegment;
    double reserve = kSideBytes * segments + double(run_.count() * (4 + 4 * x.channels));
    SizeSearch search = run_.first_guess(std::max(budget - reserve, budget / 4));
    search.start += allocation_.mean_octaves;
    search.tolerance = kSizeTolerance;
    mdct_.plan(search, [&](double step) { return scaled(allocation_.units, step); });
    std::optional<Payloads> best;
    for (int round = 1; round <= kMostRounds; ++round) {
      search.budget = std::max(budget - reserve, 1.0);
      const Payloads levels = fit_levels(search);
      Payloads result = steered(levels, {});
      const auto side = double(size_of(result) - size_of(levels));
      run_.store_where_shorter(result);
      const size_t size = size_of(result);
      run_.note_size(size);
      if (double(size) <= budget && (!best || size > size_of(*best))) best = std::move(result);
      if (best && double(size_of(*best)) >= kFull * budget) break;
      const double next = side * (1 + kReserveMargin * round) + round;
      // The levels can grow or shrink no further.
      if (double(size_of(levels)) > search.budget ? next >= reserve : best && next >= reserve)
        break;
      reserve = next;
    }
    steps_ = scaled(allocation_.units, std::exp2(search.start));
    return best;
  }

  std::optional<Payloads> within_errors(Steps allowed) {
    // Rounding to integers takes away errors that are well under one.
    steps_ = scaled(allowed, kStepOverError, is_float(run_.samples().dtype) ? 0 : 0.3);
    for (size_t c = 0; c < steps_.size(); ++c) steps_[c] /= allocation_.mean_scales[c];
    mdct_.plan(steps_);
    const size_t channels = allowed.size();
    std::optional<Attempt> best;
    const std::vector<double> limits = scaled(allowed, kBeforeSteering);
    const auto outcome_at = [&](Steps steps) {
      Attempt found = attempt(steps);
      const Outcome outcome{found.errors, 8 * double(found.size) / run_.sample_count()};
      const bool within = std::ranges::equal(found.errors, limits, std::less_equal{});
      if (within && (!best || found.size < best->size)) best = std::move(found);
      return outcome;
    };
    search_errors(limits, steps_, outcome_at, kSlack);
    if (!best) return std::nullopt;

    // Steering may use up what is left of each channel's allowance.
    for (size_t i = 0; i < best->energies.size(); ++i) {
      const size_t c = i % channels;
      if (best->errors[c] > 0) best->energies[i] *= std::pow(allowed[c] / best->errors[c], 2);
    }
    return steered(best->levels, best->energies);
  }

  /// Whether the steps came so close to the samples' own that no loss at all may cost less.
  bool is_nearly_exact() const {
    std::vector<double> steps = steps_;
    for (size_t c = 0; c < steps.size(); ++c) steps[c] *= allocation_.mean_scales[c];
    return mean_of(steps) < run_.changes(steps).grain;
  }
  bool is_at_precision_limit() const noexcept { return mdct_.is_at_precision_limit(); }
  Steps units() const noexcept { return allocation_.units; }

 private:
  struct Attempt {
    Payloads levels;
    std::size_t size;              // with side information
    std::vector<double> energies;  // of the error in each channel of each block
    std::vector<double> errors;    // root mean square, of each channel
  };

  Payloads levels_at(Steps steps) { return run_.code(mdct_.trial(), steps); }

  Attempt attempt(Steps steps) {
    const size_t channels = steps.size();
    Attempt found{levels_at(steps), 0, std::vector<double>(run_.count() * channels),
                  std::vector<double>(channels)};
    const Trial with_side = [&](size_t b, Steps, Workspace& space) {
      const auto energies = std::span(found.energies).subspan(b * channels, channels);
      return sides_[b].plain(found.levels[b].bytes, energies, space);
    };
    found.size = size_of(run_.code(with_side, {}));
    for (size_t i = 0; i < found.energies.size(); ++i)
      found.errors[i % channels] += found.energies[i];
    for (double& error : found.errors) error = std::sqrt(error / double(run_.samples().samples));
    return found;
  }

  // `ceilings` are none, or like Attempt::energies.
  Payloads steered(const Payloads& levels, std::span<const double> ceilings) {
    const size_t each = ceilings.size() / levels.size();
    const Trial with_side = [&](size_t b, Steps, Workspace& space) {
      return sides_[b].steered(levels[b].bytes, ceilings.subspan(b * each, each), space);
    };
    return run_.code(with_side, {});
  }

  // The largest within the budget, or else the smallest.
  Payloads fit_levels(SizeSearch& search) {
    Payloads best;
    double best_merit = -HUGE_VAL;
    search.start = search_size(search, [&](double step) {
      Payloads levels = levels_at(scaled(allocation_.units, step));
      const auto size = double(size_of(levels)), merit = size <= search.budget ? size : -size;
      if (merit > best_merit) {
        best = std::move(levels);
        best_merit = merit;
      }
      return size;
    });
    return best;
  }

  BlockRun& run_;
  Allocation allocation_;
  MdctRun mdct_;
  std::vector<SideEncoder> sides_;
  std::vector<double> steps_;  // about those of the result
};

std::optional<Payloads> within_size(BlockRun& run, const Goal& goal) {
  const double bits = std::min(8 * goal.bytes / run.sample_count(), 64.0);
  std::optional<Payloads> best;
  const auto fills = [&] { return best && double(size_of(*best)) >= kFull * goal.bytes; };
  const auto consider = [&](std::optional<Payloads> other) {
    if (other && (!best || size_of(*other) > size_of(*best))) best = std::move(other);
  };
  // The fine steps of silence can use up the range of float32 before the budget is spent. Then one
  // step for all time is tried, and after that prediction, which has no such limit.
  for (const Plan plan : {Plan::size, Plan::steady}) {
    Coder coder(run, kStepAtNoBits * std::exp2(-bits), plan);
    consider(coder.within_size(goal.bytes));
    if (fills() && !coder.is_nearly_exact()) return best;
    if (plan == Plan::size) {
      Payloads exact = run.lossless();
      if (double(size_of(exact)) <= goal.bytes) return exact;
    }
    if (fills() || !coder.is_at_precision_limit()) break;
    if (plan == Plan::size) continue;
    DefaultCoders coders(run);
    consider(predictive_to_size(coders, goal.bytes, coder.units()));
  }
  // The few samples that end a stream must not fail it for want of side information.
  const bool stub = run.samples().samples < std::min(kSegment, run.block_length());
  return best || !stub ? best : encode_transform(run, goal);
}

Payloads within_errors(BlockRun& run, Steps allowed) {
  double share = 1e-30;  // of each channel's spread
  for (size_t c = 0; c < allowed.size(); ++c) {
    if (allowed[c] > 0) share = std::max(share, allowed[c] / run.spreads()[c]);
  }
  Coder coder(run, kStepOverError * share, Plan::errors);
  std::optional<Payloads> best = coder.within_errors(allowed);
  if (best && !coder.is_nearly_exact()) return *std::move(best);
  Payloads exact = run.lossless();
  return best && size_of(*best) < size_of(exact) ? *std::move(best) : std::move(exact);
}

}  // namespace

std::optional<Payloads> encode(BlockRun& run, const Goal& goal) {
  if (goal.kind == Goal::Kind::size) return within_size(run, goal);
  return within_errors(run, goal.allowed);
}

}  // namespace myokern::codec::spectrum
