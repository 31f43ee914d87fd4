#include "codec/spectrum/allocation.hpp"

#include <algorithm>
#include <cmath>

namespace myokern::codec::spectrum {
namespace {

using std::size_t;

constexpr size_t kSpan = FrameWeights::kSpan;

// The step goes as the level to these powers, over time and from channel to channel. 0 would give
// the least PRD, and 1 the same PRD at rest as in a burst. bench/studies/fidelity.py has the
// measures by which they, and the tilt, were chosen.
constexpr double kFollowingTime = 0.6, kFollowingChannels = 0.5;
// In octaves. A channel pays for being at most this far below the loudest, so that none is given
// up; and beyond such a gap between levels lie channels in other units, as mV are beside µV.
constexpr double kMostBelow = 4, kOtherUnits = 8;
// In quarter octaves. The weak upper bands carry much of what classifiers read, but more tilt costs
// the envelope and the median frequency.
constexpr int kTilt = 3;
// A span's own level counts this much against its neighbours', which keeps onsets sharp.
constexpr double kOwnWeight = 0.8;
// Limits on what near silence is given: its variance against its neighbours', and octaves of step.
constexpr double kLeastOwnShare = 1.0 / 1024, kDeepest = 10;
// The octaves of step under a channel's level that float32 leaves, beside its peaks and the tilt.
constexpr double kPrecision = 14;
// In quarter octaves: about what the level of a steady contraction varies by chance.
constexpr double kHysteresis = 1.2;
// Rounding to integers would undo what a finer step gains.
constexpr double kLeastIntegerStep = 0.7;

// The variance of each span of a block's channel. A short last span borrows from the one before.
std::vector<double> variances(const Source& block, size_t channel) {
  std::vector<double> found(ceil_div(block.samples, kSpan));
  const size_t length = std::min(kSpan, block.samples);
  double values[kSpan];
  for (size_t i = 0; i < found.size(); ++i) {
    const Source span = block.slice(std::min(i * kSpan, block.samples - length), length);
    load_values(block.dtype, span.row(channel), length, values);
    found[i] = sample_kernels().summarise(values, length).energy / double(length);
  }
  return found;
}

// Octaves of the level that a span's noise should follow: between its own and its neighbours'.
double local_level(std::span<const double> variances, size_t i) {
  double sum = 0, total = 0;
  for (size_t j = i - std::min<size_t>(i, 2); j < std::min(i + 3, variances.size()); ++j) {
    const double weight = 3 - std::abs(double(j) - double(i));
    sum += weight * variances[j];
    total += weight;
  }
  const double around = sum / total, own = std::max(variances[i], around * kLeastOwnShare);
  return (kOwnWeight * std::log2(own) + (1 - kOwnWeight) * std::log2(around)) / 2;
}

// The octaves by which each channel's step is coarser than its level alone would make it. They sum
// to 0 among channels of like levels.
std::vector<double> channel_shifts(std::span<const double> levels) {
  std::vector<size_t> order;
  for (size_t c = 0; c < levels.size(); ++c) {
    if (!std::isnan(levels[c])) order.push_back(c);
  }
  std::ranges::sort(order, [&](size_t a, size_t b) { return levels[a] > levels[b]; });
  std::vector<double> shifts(levels.size());
  for (size_t first = 0, end = 0; first < order.size(); first = end) {
    double sum = 0;
    do {
      const double below = std::min(levels[order[first]] - levels[order[end]], kMostBelow);
      sum += shifts[order[end]] = (1 - kFollowingChannels) * below;
    } while (++end < order.size() && levels[order[end - 1]] - levels[order[end]] < kOtherUnits);
    for (size_t i = first; i < end; ++i) shifts[order[i]] -= sum / double(end - first);
  }
  return shifts;
}

}  // namespace

Allocation::Allocation(BlockRun& run, double usual_step, Plan plan) {
  const Source& x = run.samples();
  std::vector<std::vector<double>> spans(run.count() * x.channels);
  run.workers().for_each(spans.size(), [&](size_t i, Workspace&) {
    spans[i] = variances(run.block(i / x.channels), i % x.channels);
  });

  // Levels are in octaves from here on. A flat channel has none.
  std::vector<double> levels(x.channels), counts(x.channels);
  for (size_t i = 0; i < spans.size(); ++i) {
    for (const double variance : spans[i]) levels[i % x.channels] += variance;
    counts[i % x.channels] += double(spans[i].size());
  }
  double usual = 0, live = 0;
  for (size_t c = 0; c < x.channels; ++c) {
    levels[c] = levels[c] > 1e-250 ? std::log2(levels[c] / counts[c]) / 2 : NAN;
    if (std::isnan(levels[c])) continue;
    usual += (levels[c] - usual) / ++live;
  }
  const double lowest = is_float(x.dtype) ? -HUGE_VAL : std::log2(kLeastIntegerStep / usual_step);
  const double deepest = std::clamp(kPrecision + std::log2(usual_step), 0.0, kDeepest);
  const std::vector<double> shifts =
      plan == Plan::errors ? std::vector<double>(x.channels) : channel_shifts(levels);
  std::vector<double> bases(x.channels, usual);
  for (size_t c = 0; c < x.channels; ++c) {
    const double level = std::isnan(levels[c]) ? usual : std::max(levels[c] + shifts[c], lowest);
    units.push_back(std::exp2(std::rint(level - usual)));
    bases[c] += std::log2(units[c]);
  }

  weights.resize(spans.size());
  run.workers().for_each(spans.size(), [&](size_t i, Workspace&) {
    const size_t c = i % x.channels;
    std::vector<std::int32_t>& exponents = weights[i].exponents;
    weights[i].tilt = kTilt;
    exponents.resize(spans[i].size());
    for (size_t k = 0; k < exponents.size() && !std::isnan(levels[c]); ++k) {
      const double below =
          plan == Plan::steady
              ? 0
              : std::min(kFollowingTime * (levels[c] - local_level(spans[i], k)), deepest);
      const double most = FrameWeights::kMostExponent;
      const double wanted =
          std::clamp(4 * (bases[c] - std::max(levels[c] + shifts[c] - below, lowest)), -most, most);
      const bool holds = k > 0 && std::abs(wanted - exponents[k - 1]) < kHysteresis;
      exponents[k] = holds ? exponents[k - 1] : static_cast<std::int32_t>(std::rint(wanted));
    }
  });

  mean_scales.resize(x.channels);
  for (size_t i = 0; i < weights.size(); ++i) {
    for (const int exponent : weights[i].exponents) {
      const size_t c = i % x.channels;
      mean_scales[c] += quarter_octave_power(-2 * exponent) / counts[c];
      mean_octaves += (exponent + kTilt / 2.0) / (4 * counts[c] * double(x.channels));
    }
  }
  double tilted = 0;
  for (int n = 0; n <= kTilt; ++n) tilted += quarter_octave_power(-2 * n) / double(kTilt + 1);
  for (double& scale : mean_scales) scale = std::sqrt(scale * tilted);
}

}  // namespace myokern::codec::spectrum
