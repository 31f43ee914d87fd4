#include "codec/fast/rate.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "codec/fast/transform.hpp"

namespace myokern::codec {
namespace {

using std::size_t;

// The share of its bytes that a block may leave unused. It costs 1 % more error at 2.4 bits.
constexpr double kTolerance = 0.012;
// The last channels of a block are coded again until it fits. They have this share of its slope.
constexpr double kClosingChannels = 1.0 / 12;
// With fewer channels than this, that would be most of the work. Then only the last blocks, with
// this share of the slope, are made to fit, and they make up for the others.
constexpr size_t kManyChannels = 4;
constexpr double kClosingBlocks = 1.0 / 6;
constexpr int kClosingRounds = 6;
// In octaves: how far steering may move a step, and how much coarser than the others a step may
// end before the result is judged uneven.
constexpr double kReach = 1, kUneven = 0.75;

// Sizes near one step. `slope` is what doubling the step saves.
struct Forecast {
  double bytes = 0, slope = 0;

  Forecast& operator+=(Forecast other) noexcept {
    bytes += other.bytes;
    slope += other.slope;
    return *this;
  }
  // Sizes fall less and less steeply, and never below 0.
  double at(double octaves) const noexcept {
    return bytes > 0 ? bytes * std::exp(-slope / bytes * octaves) : 0;
  }
  double octaves_for(double wanted) const noexcept {
    return slope > 0 ? std::log(bytes / std::max(wanted, 1e-9)) * bytes / slope : 0;
  }
};

// The bits of a coefficient by how far its patch lies above the step, in kFine to an octave.
class Prices {
 public:
  static constexpr int kFine = 64, kBelow = 4, kAbove = 24;

  Prices() noexcept {
    // Fitted so that Gaussian noise of any level takes what the coder gives it.
    constexpr double kGain = 8.3;
    for (size_t i = 0; i < bits_.size(); ++i) {
      const double ratio = kGain * std::exp2(2 * (double(i) / kFine - kBelow));
      bits_[i] = static_cast<float>(std::log2(1 + ratio * ratio) / 4);
    }
  }

  Forecast of(const Survey& survey, size_t channel, double log_step) const noexcept {
    if (survey.peaks[channel] == 0) return {};
    const double octaves =
        std::log2(survey.peaks[channel]) - log_step - Survey::kFullScale / 4.0 + kBelow;
    const int origin = static_cast<int>(octaves * kFine), last = int(bits_.size()) - 1 - kFine / 4;
    const size_t count = survey.codes.size() / survey.peaks.size();
    float bits = 0, rise = 0;
    for (const int code : std::span(survey.codes).subspan(channel * count, count)) {
      const int at = std::clamp(origin + code * (kFine / 4), kFine / 4, last);
      bits += bits_[at];
      rise += bits_[at + kFine / 4] - bits_[at - kFine / 4];
    }
    return {bits * survey.samples_per_patch / 8, 2 * rise * survey.samples_per_patch / 8};
  }

  Forecast of(const Survey& survey, double log_step) const noexcept {
    Forecast sum;
    for (size_t c = 0; c < survey.peaks.size(); ++c) sum += of(survey, c, log_step);
    return sum;
  }

 private:
  std::array<float, (kBelow + kAbove) * kFine> bits_;
};

const Prices& prices() {
  static const Prices all;
  return all;
}

// The step at which the surveys foresee this many bytes.
double foreseen_step(std::span<const Survey> surveys, double bytes, double samples) {
  double peak = 0;
  for (const Survey& survey : surveys) peak = std::max(peak, std::ranges::max(survey.peaks));
  if (peak == 0) return 0;
  // EMG peaks at some 10 times its root mean square, and that lies 2 bits above a step for 0 bits.
  const double start = std::log2(peak) - 5 - std::min(8 * bytes / samples, 20.0);
  return search_size({bytes * 1.01, start, samples / 12, 0.02, 16}, [&](double step) {
    double size = 0;
    for (const Survey& survey : surveys) size += prices().of(survey, std::log2(step)).bytes;
    return size;
  });
}

// Sets the steps of parts that are coded in turn, from how the forecast has fared so far. Steps are
// in octaves from that of the forecast.
class Steering {
 public:
  /// Until the share `trust` of the bytes has been seen, it mostly expects `ratio` times the
  /// forecast.
  Steering(std::vector<Forecast> parts, double ratio, double trust) : rests_(std::move(parts)) {
    rests_.emplace_back();
    for (size_t i = rests_.size() - 1; i-- > 0;) rests_[i] += rests_[i + 1];
    foreseen_ = trust * rests_[0].bytes + 1;
    taken_ = ratio * foreseen_;
  }

  /// Of all the parts from this one on.
  Forecast rest(size_t part) const noexcept { return rests_[part]; }
  /// The last part from which on there is this share of the slope.
  size_t closing(double share) const noexcept {
    size_t part = rests_.size() - 2;
    while (part > 0 && !(rests_[part].slope > share * rests_[0].slope)) --part;
    return part;
  }
  /// The step at which the parts from this one on would take `bytes`.
  double aim(size_t part, double bytes) const noexcept {
    return std::clamp(rests_[part].octaves_for(bytes / ratio()), -kReach, kReach);
  }
  void record(size_t first, size_t end, double octaves, double bytes) noexcept {
    const Forecast parts{rests_[first].bytes - rests_[end].bytes,
                         rests_[first].slope - rests_[end].slope};
    taken_ += bytes;
    foreseen_ += parts.at(octaves);
    if (parts.slope > 0) mean_ += octaves * parts.slope / rests_[0].slope;
  }

  double ratio() const noexcept { return taken_ / foreseen_; }
  /// Of the steps so far, by their share of the slope.
  double mean() const noexcept { return mean_; }

 private:
  std::vector<Forecast> rests_;
  double taken_, foreseen_, mean_ = 0;
};

struct Plan {
  size_t hop;
  double log_step;
  double ratio;  ///< of real sizes to the forecast, as far as is known
};

struct Steered {
  Bytes payload;  ///< empty if it did not fit
  double mean = 0, coarsest = 0;
};

Steered steer_block(const Source& x, const Survey& survey, Plan plan, double budget,
                    FastTransformEncoder& encoder) {
  std::vector<Forecast> channels(x.channels);
  for (size_t c = 0; c < x.channels; ++c) channels[c] = prices().of(survey, c, plan.log_step);
  Steering steering(std::move(channels), plan.ratio, 1 / double(x.channels));
  const size_t closing = steering.closing(kClosingChannels);
  const auto aim = [&](size_t c) {
    return steering.aim(c, budget * (1 - kTolerance / 2) - encoder.bytes());
  };
  double coarsest = 0;
  encoder.open(x, plan.hop);
  for (size_t c = 0; c < closing; ++c) {
    const double before = encoder.bytes(), octaves = aim(c);
    encoder.add_channel(std::exp2(plan.log_step + octaves));
    steering.record(c, c + 1, octaves, encoder.bytes() - before);
    coarsest = std::max(coarsest, octaves);
  }

  encoder.mark();
  double last = 0;
  const auto close = [&](double step) {
    encoder.rewind();
    for (size_t c = closing; c < x.channels; ++c) encoder.add_channel(step);
    last = step;
    return encoder.bytes();
  };
  const double best = search_size({budget, plan.log_step + aim(closing),
                                   steering.rest(closing).slope + 1, kTolerance, kClosingRounds},
                                  close);
  if (std::exp2(best) != last) close(std::exp2(best));
  steering.record(closing, x.channels, best - plan.log_step, 0);
  Bytes payload = encoder.finish();
  if (double(payload.size()) > budget) payload.clear();
  return {std::move(payload), steering.mean(), std::max(coarsest, best - plan.log_step)};
}

}  // namespace

std::optional<Payloads> steer_to_size(BlockRun& run, size_t hop, SizeSearch& search) {
  const size_t count = run.count(), channels = run.samples().channels;
  const auto for_blocks = [&](size_t first, size_t end, auto body) {
    run.workers().for_each(end - first, [&](size_t i, Workspace& space) {
      body(first + i, space.get<FastTransformEncoder>());
    });
  };
  std::vector<Survey> surveys(count);
  for_blocks(0, count,
             [&](size_t b, auto& encoder) { surveys[b] = encoder.survey(run.block(b), hop); });
  const auto least = [&](size_t b) { return FastTransformEncoder::least_bytes(run.block(b)); };
  double spare = search.budget;
  for (size_t b = 0; b < count; ++b) spare -= least(b);
  const double log_step =
      foreseen_step(surveys, std::max(spare, search.budget / 4), run.sample_count());
  std::vector<Forecast> forecasts(count);
  for (size_t b = 0; b < count; ++b) forecasts[b] = prices().of(surveys[b], log_step);
  Steering steering(forecasts, 1, 0.1 / double(count));
  search.start = log_step;
  search.slope = steering.rest(0).slope + 1;
  if (!(spare > 0 && steering.rest(0).slope > 0)) return std::nullopt;

  // The first block tests the forecast, and those up to the closing ones go by what it showed.
  Payloads payloads(count, {Method::fast_transform, {}});
  const size_t closing = channels < kManyChannels ? steering.closing(kClosingBlocks) : 0;
  for (size_t first = 0, end = 1; first < closing; first = std::exchange(end, closing)) {
    const double octaves = steering.aim(first, spare), before = spare;
    const std::vector<double> steps(channels, std::exp2(log_step + octaves));
    for_blocks(first, end, [&](size_t b, auto& encoder) {
      payloads[b].bytes = encoder.encode(run.block(b), hop, steps);
    });
    for (size_t b = first; b < end; ++b) spare -= double(payloads[b].bytes.size()) - least(b);
    steering.record(first, end, octaves, std::max(before - spare, 0.0));
  }
  if (!(spare > 0)) return std::nullopt;

  std::vector<Steered> blocks(count);
  const Plan plan{hop, log_step, steering.ratio()};
  for_blocks(closing, count, [&](size_t b, auto& encoder) {
    const double budget =
        std::floor(least(b) + spare * (forecasts[b].bytes / steering.rest(closing).bytes));
    blocks[b] = steer_block(run.block(b), surveys[b], plan, budget, encoder);
  });
  for (size_t b = closing; b < count; ++b) steering.record(b, b + 1, blocks[b].mean, 0);
  search.start += steering.mean();
  for (size_t b = closing; b < count; ++b) {
    if (blocks[b].payload.empty() || blocks[b].coarsest > std::max(steering.mean(), 0.0) + kUneven)
      return std::nullopt;
    payloads[b].bytes = std::move(blocks[b].payload);
  }
  return payloads;
}

}  // namespace myokern::codec
