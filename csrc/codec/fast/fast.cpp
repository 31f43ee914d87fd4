// The coders of effort="fast".

#include "codec/fast/fast.hpp"

#include <cmath>

#include "codec/fast/predictive.hpp"
#include "codec/fast/rate.hpp"
#include "codec/fast/transform.hpp"
#include "codec/rate_control.hpp"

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
// A transform that takes less than this share of its budget is out of place: the signal is very
// plain, or the budget very large or very small.
constexpr double kEnough = 0.9;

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

bool fills(const std::optional<Payloads>& payloads, double budget, double share) noexcept {
  return payloads && double(size_of(*payloads)) >= share * budget;
}

class FastCoders final : public Coders {
 public:
  using Coders::Coders;

  Payloads lossless() override {
    const Trial exact = [this](size_t b, Steps, Workspace& space) {
      return predictive(b, {}, HUGE_VAL, space);
    };
    Payloads payloads = run.code(exact, {});
    run.store_where_shorter(payloads);
    return payloads;
  }

  Payload predictive(size_t block, Steps steps, double max_error, Workspace& space) const override {
    return {Method::fast_predictive,
            space.get<FastPredictiveEncoder>().encode(run.block(block), steps, max_error)};
  }

  Transformed transform_to_size(double budget) override {
    const size_t hop = hop_for(run.samples());
    const bool ragged = run.block(0).channels * run.block(0).samples < kFewSamples;
    SizeSearch search =
        ragged ? search_for(budget) : SizeSearch{budget, 0, 0, kPassTolerance, kRounds};
    std::optional<Payloads> found = ragged ? std::nullopt : steer_to_size(run, hop, search);
    if (!fills(found, budget, 1 - 3 * kPassTolerance)) found = run.fit_size(transform(hop), search);
    const bool poor = !fills(found, budget, kEnough);
    return {std::move(found), {poor, poor}};
  }

  Transformed transform_to_errors(Steps allowed, bool largest, Steps first) override {
    return {run.fit_errors(transform(hop_for(run.samples())), allowed, largest, first),
            {.lossless = true, .predictive = false}};
  }

  SizeSearch search_for(double budget) override {
    const SizeSearch guess = run.first_guess(budget);
    return {budget, guess.start, guess.slope, kPassTolerance, kRounds};
  }

  bool is_ample(double budget) const override {
    return 8 * budget >= kLosslessBits * run.sample_count();
  }

 private:
  Trial transform(size_t hop) const {
    return [this, hop](size_t b, Steps steps, Workspace& space) {
      return Payload{Method::fast_transform,
                     space.get<FastTransformEncoder>().encode(run.block(b), hop, steps)};
    };
  }
};

}  // namespace

std::optional<Payloads> encode_fast_predictive(BlockRun& run, const Goal& goal) {
  FastCoders coders(run);
  return control_predictive(coders, goal);
}

std::optional<Payloads> encode_fast_transform(BlockRun& run, const Goal& goal) {
  FastCoders coders(run);
  return control_transform(coders, goal);
}

void decode_fast_predictive(ByteSpan payload, const Sink& out, Workspace& space) {
  space.get<FastPredictiveDecoder>().decode(payload, out);
}

void decode_fast_transform(ByteSpan payload, const Sink& out, Workspace& space) {
  space.get<FastTransformDecoder>().decode(payload, out);
}

}  // namespace myokern::codec
