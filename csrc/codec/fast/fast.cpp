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
constexpr double kTolerance = 0.012;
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

Trial predictive_trial(const Stretch& stretch, double max_error = HUGE_VAL) {
  return [&stretch, max_error](size_t b, Steps steps, Workspace& space) {
    std::vector<double> brief(steps.size());
    for (size_t c = 0; c < steps.size(); ++c) brief[c] = shortened(steps[c], 32);
    return Payload{Method::fast_predictive,
                   space.get<FastPredictiveEncoder>().encode(stretch.block(b), brief, max_error)};
  };
}

Trial transform_trial(const Stretch& stretch) {
  return [&stretch, hop = hop_for(stretch.samples())](size_t b, Steps steps, Workspace& space) {
    return Payload{Method::fast_transform,
                   space.get<FastTransformEncoder>().encode(stretch.block(b), hop, steps)};
  };
}

Payloads lossless(Stretch& stretch) {
  Payloads payloads = stretch.run(predictive_trial(stretch), {});
  stretch.store_where_shorter(payloads);
  return payloads;
}

std::optional<Payloads> lossless_within(Stretch& stretch, double budget) {
  Payloads payloads = lossless(stretch);
  stretch.note_size(size_of(payloads));
  if (double(size_of(payloads)) > budget) return std::nullopt;
  return payloads;
}

bool fills(const std::optional<Payloads>& payloads, double budget, double share) noexcept {
  return payloads && double(size_of(*payloads)) >= share * budget;
}

std::optional<Payloads> search_with(Stretch& stretch, const Trial& trial, SizeSearch search) {
  search.tolerance = kTolerance;
  search.rounds = kRounds;
  return stretch.fit_size(trial, search);
}

std::optional<Payloads> predictive_within(Stretch& stretch, double budget) {
  SizeSearch search = stretch.first_guess(budget);
  search.start += 1;
  return search_with(stretch, predictive_trial(stretch), search);
}

std::optional<Payloads> transform_within(Stretch& stretch, double budget) {
  if (stretch.block(0).channels * stretch.block(0).samples < kFewSamples) {
    return search_with(stretch, transform_trial(stretch), stretch.first_guess(budget));
  }
  SizeSearch search{budget, 0, 0, 0, 0};
  std::optional<Payloads> steered = steer_to_size(stretch, hop_for(stretch.samples()), search);
  if (fills(steered, budget, 1 - 3 * kTolerance)) return steered;
  return search_with(stretch, transform_trial(stretch), search);
}

std::optional<Payloads> within_size(Stretch& stretch, double budget, bool pinned) {
  const bool ample = 8 * budget >= kLosslessBits * stretch.sample_count();
  if (ample && !pinned) {
    if (std::optional<Payloads> exact = lossless_within(stretch, budget)) return exact;
  }
  std::optional<Payloads> best = transform_within(stretch, budget);
  if (pinned || fills(best, budget, 0.9)) return best;
  // The signal is so plain, or the budget so large or so small, that the transform is out of place.
  if (!ample) {
    if (std::optional<Payloads> exact = lossless_within(stretch, budget)) return exact;
  }
  std::optional<Payloads> other = predictive_within(stretch, budget);
  return other && (!best || size_of(*other) > size_of(*best)) ? other : best;
}

// The smaller of `found` and lossless coding.
Payloads or_lossless(Stretch& stretch, std::optional<Payloads> found) {
  Payloads exact = lossless(stretch);
  return found && size_of(*found) < size_of(exact) ? *std::move(found) : exact;
}

}  // namespace

std::optional<Payloads> encode_fast_predictive(Stretch& stretch, const Goal& goal) {
  const Source& x = stretch.samples();
  switch (goal.kind) {
    case Goal::Kind::lossless:
      return lossless(stretch);
    case Goal::Kind::size: {
      std::optional<Payloads> exact = lossless_within(stretch, goal.bytes);
      return exact ? exact : predictive_within(stretch, goal.bytes);
    }
    case Goal::Kind::rms_error: {
      const std::vector<double> steps = scaled(goal.allowed, std::sqrt(12.0), !is_float(x.dtype));
      return or_lossless(stretch,
                         stretch.fit_errors(predictive_trial(stretch), goal.allowed, false, steps));
    }
    default: {
      const double bound = std::min(goal.allowed[0], 1e150);
      return stretch.run(predictive_trial(stretch, bound),
                         std::vector(x.channels, step_within(x.dtype, bound)));
    }
  }
}

std::optional<Payloads> encode_fast_transform(Stretch& stretch, const Goal& goal) {
  if (goal.kind == Goal::Kind::size) return within_size(stretch, goal.bytes, goal.pinned);
  const bool largest = goal.kind == Goal::Kind::max_error,
             whole = !is_float(stretch.samples().dtype);
  // Rounding to integers takes away errors that are well under one.
  const std::vector<double> steps = scaled(goal.allowed, largest ? 0.45 : 1.9, whole ? 0.3 : 0);
  std::optional<Payloads> found =
      stretch.fit_errors(transform_trial(stretch), goal.allowed, largest, steps);
  return found && goal.pinned ? found : or_lossless(stretch, std::move(found));
}

void decode_fast_predictive(ByteSpan payload, const Sink& out, Workspace& space) {
  space.get<FastPredictiveDecoder>().decode(payload, out);
}

void decode_fast_transform(ByteSpan payload, const Sink& out, Workspace& space) {
  space.get<FastTransformDecoder>().decode(payload, out);
}

}  // namespace myokern::codec
