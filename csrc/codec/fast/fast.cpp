// How the fast methods meet each kind of goal.

#include "codec/fast/fast.hpp"

#include <cmath>

#include "codec/fast/predictive.hpp"
#include "codec/fast/rate.hpp"
#include "codec/fast/transform.hpp"

namespace myokern::codec {
namespace {

using std::size_t;

// Blocks with fewer samples than this, in all channels, are too ragged in size to be steered.
constexpr size_t kFewSamples = 4096;
// A search by whole passes may leave this share of the budget unused.
constexpr double kPassTolerance = 0.012;
constexpr int kRounds = 16;
// Lossless coding is tried if it is granted this many bits a sample. Real EMG takes 3 or more.
constexpr double kLosslessBits = 3;

// Frames of 64 suit surface EMG. Spikes, as from a needle or a stimulus, want shorter ones. They
// show in the bits a sample that would be saved by knowing the energy of each quarter of a frame.
size_t hop_for(const Source& x) {
  constexpr size_t kHop = 64, kQuarter = kHop / 4, kFrames = 64;
  constexpr double kSpiky = 0.3;  // surface EMG gives up to 0.2, and needle EMG 0.7
  const size_t frames = std::min(kFrames, x.channels * (x.samples / (kHop + 1)));
  double saving = 0;
  for (size_t i = 0; i < frames; ++i) {
    double values[kHop + 1], energies[4] = {};
    const size_t start = size_t((2 * i + 1) * std::uint64_t{x.samples - kHop} / (2 * frames));
    load_values(x.dtype, x.slice(start, kHop + 1).row(i % x.channels), kHop + 1, values);
    for (size_t t = 0; t < kHop; ++t) {
      energies[t / kQuarter] += (values[t + 1] - values[t]) * (values[t + 1] - values[t]);
    }
    const double mean = (energies[0] + energies[1] + energies[2] + energies[3]) / 4;
    if (!(mean > 0)) continue;
    // The floor stands for the coder's own noise.
    double shares = 1;
    for (const double energy : energies) shares *= energy / mean + 1.0 / 64;
    saving -= std::log2(shares) / 8;
  }
  return saving > kSpiky * double(frames) ? kHop / 2 : kHop;
}

Trial predictive_trial(const BlockRun& run, double max_error = HUGE_VAL) {
  return [&run, max_error](size_t b, Steps steps, Workspace& space) {
    std::vector<double> brief(steps.size());
    for (size_t c = 0; c < steps.size(); ++c) brief[c] = shortened(steps[c], 32);
    return Payload{Method::fast_predictive,
                   space.get<FastPredictiveEncoder>().encode(run.block(b), brief, max_error)};
  };
}

Trial transform_trial(const BlockRun& run) {
  return [&run, hop = hop_for(run.samples())](size_t b, Steps steps, Workspace& space) {
    return Payload{Method::fast_transform,
                   space.get<FastTransformEncoder>().encode(run.block(b), hop, steps)};
  };
}

Payloads lossless(BlockRun& run) {
  Payloads payloads = run.code(predictive_trial(run), {});
  run.store_where_shorter(payloads);
  return payloads;
}

std::optional<Payloads> lossless_within(BlockRun& run, double budget) {
  Payloads payloads = lossless(run);
  run.note_size(size_of(payloads));
  if (double(size_of(payloads)) > budget) return std::nullopt;
  return payloads;
}

bool fills(const std::optional<Payloads>& payloads, double budget, double share) noexcept {
  return payloads && double(size_of(*payloads)) >= share * budget;
}

std::optional<Payloads> search_with(BlockRun& run, const Trial& trial, SizeSearch search) {
  search.tolerance = kPassTolerance;
  search.rounds = kRounds;
  return run.fit_size(trial, search);
}

std::optional<Payloads> predictive_within(BlockRun& run, double budget) {
  SizeSearch search = run.first_guess(budget);
  search.start += 1;
  return search_with(run, predictive_trial(run), search);
}

std::optional<Payloads> transform_within(BlockRun& run, double budget) {
  if (run.block(0).channels * run.block(0).samples < kFewSamples) {
    return search_with(run, transform_trial(run), run.first_guess(budget));
  }
  SizeSearch search{budget, 0, 0, 0, 0};
  std::optional<Payloads> steered = steer_to_size(run, hop_for(run.samples()), search);
  if (fills(steered, budget, 1 - 3 * kPassTolerance)) return steered;
  return search_with(run, transform_trial(run), search);
}

std::optional<Payloads> within_size(BlockRun& run, double budget, bool pinned) {
  const bool ample = 8 * budget >= kLosslessBits * run.sample_count();
  if (ample && !pinned) {
    if (std::optional<Payloads> exact = lossless_within(run, budget)) return exact;
  }
  std::optional<Payloads> best = transform_within(run, budget);
  if (pinned || fills(best, budget, 0.9)) return best;
  // The signal is so plain, or the budget so large or so small, that the transform is out of place.
  if (!ample) {
    if (std::optional<Payloads> exact = lossless_within(run, budget)) return exact;
  }
  std::optional<Payloads> other = predictive_within(run, budget);
  return other && (!best || size_of(*other) > size_of(*best)) ? other : best;
}

// The smaller of `found` and lossless coding.
Payloads or_lossless(BlockRun& run, std::optional<Payloads> found) {
  Payloads exact = lossless(run);
  return found && size_of(*found) < size_of(exact) ? *std::move(found) : exact;
}

}  // namespace

std::optional<Payloads> encode_fast_predictive(BlockRun& run, const Goal& goal) {
  const Source& x = run.samples();
  switch (goal.kind) {
    case Goal::Kind::lossless:
      return lossless(run);
    case Goal::Kind::size: {
      std::optional<Payloads> exact = lossless_within(run, goal.bytes);
      return exact ? exact : predictive_within(run, goal.bytes);
    }
    case Goal::Kind::rms_error: {
      const std::vector<double> steps = scaled(goal.allowed, std::sqrt(12.0), !is_float(x.dtype));
      return or_lossless(run, run.fit_errors(predictive_trial(run), goal.allowed, false, steps));
    }
    default: {
      const double bound = std::min(goal.allowed[0], 1e150);
      return run.code(predictive_trial(run, bound),
                      std::vector(x.channels, step_within(x.dtype, bound)));
    }
  }
}

std::optional<Payloads> encode_fast_transform(BlockRun& run, const Goal& goal) {
  if (goal.kind == Goal::Kind::size) return within_size(run, goal.bytes, goal.pinned);
  const bool largest = goal.kind == Goal::Kind::max_error, whole = !is_float(run.samples().dtype);
  // Rounding to integers takes away errors that are well under one.
  const std::vector<double> steps = scaled(goal.allowed, largest ? 0.45 : 1.9, whole ? 0.3 : 0);
  std::optional<Payloads> found =
      run.fit_errors(transform_trial(run), goal.allowed, largest, steps);
  return found && goal.pinned ? found : or_lossless(run, std::move(found));
}

void decode_fast_predictive(ByteSpan payload, const Sink& out, Workspace& space) {
  space.get<FastPredictiveDecoder>().decode(payload, out);
}

void decode_fast_transform(ByteSpan payload, const Sink& out, Workspace& space) {
  space.get<FastTransformDecoder>().decode(payload, out);
}

}  // namespace myokern::codec
