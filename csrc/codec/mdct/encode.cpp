#include <algorithm>
#include <bit>
#include <cmath>

#include "base/parallel.hpp"
#include "codec/mdct/mdct.hpp"

namespace myokern::codec {
namespace {

using std::size_t;

constexpr size_t kFamily = 2;

const Prices& prices() {
  static const Prices all = [] {
    Prices made{};
    const Table* tables = tables_for(kFamily);
    for (int context = 0; context < kContexts; ++context) {
      const auto frequency = [&](int kind, int level) {
        return std::max(0.05, double(tables[kind + context].entries[kZero + level] >> 16));
      };
      const auto price = [&](int kind, int level) {
        const double bits = std::log2(frequency(kEven, 0) / frequency(kind, level));
        return static_cast<std::uint32_t>(std::clamp(16 * bits + kPriceBias + 0.5, 0.0, 255.0));
      };
      made.packed[context] = price(kOdd, 0) | price(kOdd, 1) << 8 | price(kEven, 1) << 16;
    }
    return made;
  }();
  return all;
}

int octave_of(size_t hop) noexcept {
  return std::countr_zero(std::clamp(std::bit_floor(hop), dsp::kMinHop, dsp::kMaxHop) /
                          dsp::kMinHop);
}

}  // namespace

MdctBlock::MdctBlock(const Source& x, std::span<const FrameWeights> weights, MdctScratch& scratch)
    : x_(x), weights_(weights), shape_(x.samples, dsp::kMinHop), channels_(x.channels) {
  std::vector<double> values(x.samples);
  for (size_t c = 0; c < x.channels; ++c) {
    load_values(x.dtype, x.row(c), x.samples, values.data());
    const Summary summary = sample_kernels().summarise(values.data(), x.samples);
    const double span = summary.greatest - summary.least;
    double offset = summary.mean;
    if (span > 0) {
      const int bits = std::ilogb(std::abs(offset) + span) - std::ilogb(span) + 12;
      offset = is_float(x.dtype) ? shortened(offset, std::min(bits, 53)) : std::rint(offset);
    }
    const double peak = std::max(summary.greatest - offset, offset - summary.least);
    channels_[c] = {offset, peak > 1e-200 ? peak : 0, 0, 0};
  }
  settings_.octave = std::min(settings_.octave, octave_range().second);
  transform(dsp::kMinHop << settings_.octave, scratch);
}

SpectrumModel MdctBlock::model(const Settings& settings) const {
  return {tables_for(kFamily), kShapes[kFamily], kSmoothings[settings.smoothing], settings.memory};
}

std::pair<int, int> MdctBlock::octave_range() const noexcept {
  const int highest = octave_of(x_.samples / 4);  // A block has at least four frames.
  if (weights_.empty()) return {0, highest};
  return {std::min(highest, octave_of(FrameWeights::kLeastHop)),
          std::min(highest, octave_of(FrameWeights::kSpan))};
}

// `signal` is scratch, with zeros past the samples.
void MdctBlock::analyse(size_t c, const dsp::MdctShape& shape, float* signal, float* out) const {
  const Channel& channel = channels_[c];
  const double scale = channel.peak > 0 ? 1 / channel.peak : 0;
  converter(x_.dtype).load_scaled(x_.row(c), x_.samples, channel.offset, scale, signal);
  dsp::mdct_kernels().forward(shape, signal, out);
  if (!weights_.empty()) weights_[c].apply(shape, out);
}

void MdctBlock::transform(size_t hop, MdctScratch& scratch) {
  shape_ = {x_.samples, hop};
  at_least(coefficients_, x_.channels * shape_.size);
  float* const signal = at_least(scratch.signal, shape_.size);
  std::fill(signal + x_.samples, signal + shape_.size, 0.0f);
  for (size_t c = 0; c < x_.channels; ++c) {
    check_interrupt();
    analyse(c, shape_, signal, coefficients(c));
    channels_[c].unit = channels_[c].peak;
  }
  groups_.clear();
  for (size_t first = 0; first < x_.channels; first += kGroup) {
    const size_t channels = std::min(kGroup, x_.channels - first);
    groups_.emplace_back(channels, std::clamp<size_t>(hop / 8, 1, channels > 16 ? 8 : 4));
  }
}

float MdctBlock::factor(size_t c) const noexcept {
  return channels_[c].peak > 0 ? static_cast<float>(channels_[c].unit / channels_[c].step) : 0;
}

void MdctBlock::put_in_steps(size_t c) noexcept {
  const float scale = factor(c);
  std::for_each_n(coefficients(c), shape_.size, [scale](float& v) { v *= scale; });
  channels_[c].unit = channels_[c].step;
}

void MdctBlock::set_steps(std::span<const double> steps) {
  at_limit_ = false;
  for (size_t c = 0; c < x_.channels; ++c) {
    // float32 has nothing finer to give, and nothing coarser leaves a level.
    const double peak = channels_[c].peak * (weights_.empty() ? 1 : weights_[c].greatest());
    at_limit_ |= steps[c] < 0x1p-21 * peak;
    channels_[c].step = shortened(std::clamp(steps[c], 0x1p-21 * peak, 0x1p12 * peak), 14);
  }
  // Rotated channels can only be scaled together.
  for (size_t g = 0; g < groups_.size(); ++g) {
    const size_t first = g * kGroup, end = std::min(first + kGroup, x_.channels);
    float shared = 0;
    bool alike = true;
    for (size_t c = first; c < end; ++c) {
      if (shared == 0) shared = factor(c);
      alike &= factor(c) == 0 || factor(c) == shared;
    }
    if (alike || groups_[g].empty()) continue;
    groups_[g].undo(shape_, coefficients(first));
    for (size_t c = first; c < end; ++c) put_in_steps(c);
    groups_[g].apply(shape_, coefficients(first));
    groups_[g].extend(shape_, coefficients(first));
  }
}

// Bits, and the error in bits, of a few of the channels.
double MdctBlock::cost_of(const Settings& settings, MdctScratch& scratch) {
  const dsp::MdctShape shape(x_.samples, dsp::kMinHop << settings.octave);
  float* const signal = at_least(scratch.signal, shape.size);
  float* const trial = at_least(scratch.coefficients, shape.size);
  std::int32_t* const rows = at_least(scratch.rows, spectrum_scratch(shape.stride));
  std::fill(signal + x_.samples, signal + shape.size, 0.0f);
  const size_t spacing = ceil_div(x_.channels, 4);
  const bool done = shape.hop == shape_.hop;
  double cost = 0;
  for (size_t c = spacing / 2; c < x_.channels; c += spacing) {
    if (!done) analyse(c, shape, signal, trial);
    const Estimate e = spectrum_kernels().estimate(shape, model(settings),
                                                   done ? coefficients(c) : trial, factor(c), rows);
    // Each frame's trellis starts in one state, and so gains little on its first coefficient.
    const double starts = 0.6 * std::min<double>(double(shape.frames), e.bits / double(shape.hop));
    cost += e.bits + starts + e.error / kErrorPerBit;
  }
  return cost;
}

// Climbs from the usual value of each setting in turn.
MdctBlock::Settings MdctBlock::best_settings(MdctScratch& scratch) {
  Settings best = settings_;
  double least = cost_of(best, scratch);
  const auto climb = [&](int Settings::* setting, int low, int high, int direction) {
    const int start = best.*setting;
    for (int turn = 0; turn < 2 && best.*setting == start; ++turn, direction = -direction) {
      for (Settings next = best; (next.*setting += direction) >= low && next.*setting <= high;) {
        const double cost = cost_of(next, scratch);
        if (!(cost < least)) break;
        least = cost;
        best = next;
      }
    }
  };
  climb(&Settings::smoothing, 0, 3, -1);
  // A signal that changes from frame to frame more likely wants shorter ones.
  const auto [lowest, highest] = octave_range();
  climb(&Settings::octave, lowest, highest, best.smoothing > 1 ? -1 : 1);
  climb(&Settings::memory, 1, 4, 1);
  return best;
}

void MdctBlock::plan(std::span<const double> steps, MdctScratch& scratch) {
  set_steps(steps);
  settings_ = best_settings(scratch);
  const size_t hop = dsp::kMinHop << settings_.octave;
  if (hop != shape_.hop) transform(hop, scratch);
  refine(steps);
}

void MdctBlock::refine(std::span<const double> steps) {
  set_steps(steps);
  for (size_t c = 0; c < x_.channels; ++c) put_in_steps(c);
  for (size_t g = 0; g < groups_.size(); ++g) {
    check_interrupt();
    groups_[g].extend(shape_, coefficients(g * kGroup));
  }
}

double MdctBlock::estimate_bits(std::span<const double> steps, MdctScratch& scratch) {
  set_steps(steps);
  std::int32_t* const rows = at_least(scratch.rows, spectrum_scratch(shape_.stride));
  double bits = 0;
  for (size_t c = 0; c < x_.channels; ++c) {
    bits += spectrum_kernels()
                .estimate(shape_, model(settings_), coefficients(c), factor(c), rows)
                .bits;
  }
  return bits;
}

Bytes MdctBlock::encode(std::span<const double> steps, MdctScratch& scratch) {
  set_steps(steps);
  const SpectrumKernels& kernels = spectrum_kernels();
  const SpectrumModel model = this->model(settings_);
  std::int32_t* const rows = at_least(scratch.rows, spectrum_scratch(shape_.stride));
  std::int32_t* const levels = at_least(scratch.levels, shape_.size);
  float* const means = at_least(scratch.signal, shape_.size);
  PayloadWriter& out = scratch.writer;
  out.clear();
  out.bits(settings_.octave, 3);
  out.bits(kFamily, 2);
  out.bits(settings_.smoothing, 2);
  out.bits(settings_.memory - 1, 2);
  double step = 0;
  for (size_t c = 0; c < x_.channels; ++c) {
    check_interrupt();
    const Rotations& group = groups_[c / kGroup];
    if (c % kGroup == 0) group.write(out);
    const size_t used =
        kernels.quantise(shape_, model, prices(), coefficients(c), factor(c), levels, means, rows);
    out.real(channels_[c].offset);
    // A channel that is all zeros can do with any step, unless it will be filled with noise.
    const bool needs_step = used > 0 || !group.empty() || !weights_.empty();
    const bool changed = channels_[c].step != step && needs_step;
    out.bits(changed, 1);
    if (changed) out.real(step = channels_[c].step);
    out.bits(used, bit_length(shape_.hop));
    kernels.write(out.state(used * (shape_.frames + 1)), shape_, model, used, levels, rows);
  }
  return out.finish();
}

}  // namespace myokern::codec
