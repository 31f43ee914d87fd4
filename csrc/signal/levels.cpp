#include "signal/levels.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "base/parallel.hpp"

namespace myokern::signal {
namespace {

// With fewer samples, the RMS of noise alone often doubles.
constexpr std::size_t kLeastWindow = 10;
// A window moves by about a fifth of itself. Edges are then found to the sample.
constexpr std::size_t kCells = 5;
// So many equal samples, and two whole cells, are a dropout and not chance.
constexpr std::size_t kLeastFlat = 6;
// No amplifier's noise lies 120 dB below a contraction: that is a dropout behind a filter.
constexpr double kFaint = 1e-6;

// Windows that are sorted for the resting level; the median of so many errs by under 1 %.
constexpr std::size_t kMostProbes = 2048;
// Most windows of steady noise lie within this ratio. It dwells there for a fiftieth of the time,
// and for longer than a notch's ringing does in a dropout, unless that is a tenth of the recording.
constexpr double kPlateau = 1.5, kDwellSeconds = 0.4;
constexpr std::size_t kLeastDwell = 50, kMostDwell = 10;

// A low-pass undershoots by a tenth of a step, while raw EMG falls as far as it rises.
constexpr double kUndershoot = 0.25;
// A converter's counts about an offset rise by √2 at most.
constexpr double kEnvelopeRise = 3;
// Raw EMG and mains hum lie above this frequency, in Hz, and smooth envelopes below it.
constexpr double kEnvelopeFrequency = 30;

}  // namespace

template <class F>
void Levels::measure(bool about_zero, Buffer<double>& levels, F each_cell) {
  constexpr std::size_t kStretchesBetweenChecks = 256;
  levels = Buffer<double>(count_);
  double steps[kLevelStretch + kMostCells];
  for (std::size_t i = 0; i < count_; i += kLevelStretch) {
    if (i > 0 && i / kLevelStretch % kStretchesBetweenChecks == 0) check_interrupt();
    const std::size_t n = std::min(kLevelStretch, count_ - i), t = i * hop_;
    level_kernels().measure({static_cast<const char*>(row_) + t * size_of(dtype_), dtype_,
                             sample(t - (t > 0)), hop_, cells_, n, about_zero, &levels[i], steps},
                            extremes_);
    const std::size_t own = i + n < count_ ? n : n + cells_ - 1;
    for (std::size_t c = 0; c < own; ++c) each_cell(i + c, steps[c]);
  }
}

Levels::Levels(const void* row, Dtype dtype, std::size_t length, std::size_t size, double fs)
    : row_(row), dtype_(dtype), length_(length), fs_(fs) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  size = std::max<std::size_t>(2, std::min(std::max(size, kLeastWindow), length / 4));
  hop_ = std::max<std::size_t>(1, (size + kCells / 2) / kCells);
  cells_ = (size + hop_ / 2) / hop_;
  count_ = length / hop_ - cells_ + 1;
  extremes_ = {kInfinity, -kInfinity, kInfinity};
  missing_.assign(count_, false);

  std::size_t flat = 0;
  // The cell on either side holds part of the dropout, and the jump into it.
  const auto end_flat = [&](std::size_t cell) {
    if (flat * hop_ >= std::max(kLeastFlat, 2 * hop_)) {
      const std::size_t start = cell - flat;
      std::fill(missing_.data() + (start - std::min(start, cells_)),
                missing_.data() + std::min(cell + 1, count_), true);
    }
    flat = 0;
  };
  double total = 0;
  measure(false, swing_, [&](std::size_t cell, double steps) {
    total += steps;
    if (steps == 0) {
      ++flat;
    } else if (flat > 0) {
      end_flat(cell);
    }
  });
  end_flat(length / hop_);
  steps_ = total;

  const double peak = std::max(extremes_.highest, -extremes_.lowest);
  total += 16 * peak * peak * double(size);
  for (std::size_t t = length - length % hop_; t < length; ++t) total += sample(t) * sample(t);
  finite_ = std::isfinite(total);

  const double faint = kFaint * scale();
  for (std::size_t i = 0; i < count_; ++i) {
    if (swing_[i] > faint) continue;
    swing_[i] = 0;
    missing_[i] = true;
  }
}

double Levels::sample(std::size_t t) const noexcept {
  return with_samples(dtype_, row_, [t](const auto* x) { return double(x[t]); });
}

void Levels::choose_kind(std::optional<bool> envelope, std::optional<Span> rest) {
  envelope_ = envelope.value_or(extremes_.lowest >= -kUndershoot * extremes_.highest);
  if (envelope_ && rms_.size() == 0) measure(true, rms_, [](std::size_t, double) {});
  if (envelope || !envelope_) return;
  const double top = scale();
  double swing = 0;
  for (std::size_t i = 0; i < count_; ++i) swing += missing_[i] ? 0 : swing_[i];
  const bool slow = steps_ * fs_ < 2 * std::numbers::pi * kEnvelopeFrequency * swing * double(hop_);
  envelope_ =
      extremes_.lowest >= -kUndershoot * top && (slow || top > kEnvelopeRise * resting(rest));
}

std::size_t Levels::count_missing(Span windows) const noexcept {
  return std::size_t(std::count(missing_.data() + windows.begin, missing_.data() + windows.end, 1));
}

void Levels::trust_flats() noexcept { std::ranges::fill(missing_, false); }

Span Levels::windows_in(Span samples) const noexcept {
  const std::size_t first = std::min(ceil_div(samples.begin, hop_), count_ - 1);
  return {first, std::max(samples.end / hop_ + 1, first + 1 + cells_) - cells_};
}

double Levels::scale() const noexcept {
  double highest = 0;
  for (std::size_t i = 0; i + 3 * cells_ < count_; ++i) {
    if ((*this)[i] <= highest) continue;
    double held = (*this)[i];
    for (std::size_t j = i; j <= i + 3 * cells_; j += cells_) {
      held = missing_[j] ? 0 : std::min(held, (*this)[j]);
    }
    highest = std::max(highest, held);
  }
  return highest;
}

double Levels::resting(std::optional<Span> rest) const {
  const Span span = rest ? windows_in(*rest) : Span{0, count_};
  const std::size_t stride = rest ? 1 : std::max(cells_, ceil_div(count_, kMostProbes));
  std::vector<double> s;
  for (std::size_t i = span.begin; i < span.end; i += stride) {
    if (!missing_[i]) s.push_back((*this)[i]);
  }
  if (s.empty()) return 0;
  if (rest) {
    std::ranges::nth_element(s, s.begin() + std::ptrdiff_t(s.size() / 2));
    return s[s.size() / 2];
  }
  std::ranges::sort(s);
  const double in_time = kDwellSeconds * fs_ / double(stride * hop_);
  const std::size_t dwell = std::max(s.size() / kLeastDwell,
                                     std::size_t(std::min(in_time, double(s.size() / kMostDwell))));
  std::size_t foot = 0;
  while (foot + dwell < s.size() && s[foot + dwell] > kPlateau * s[foot]) ++foot;
  double level = s[(foot + dwell < s.size() ? foot : 0) + dwell / 2];
  // From the foot of the plateau to its middle.
  for (int round = 0; round < 3; ++round) {
    const auto low = std::ranges::lower_bound(s, level / 2);
    level = low[(std::ranges::upper_bound(s, 2 * level) - low) / 2];
  }
  return level;
}

}  // namespace myokern::signal
