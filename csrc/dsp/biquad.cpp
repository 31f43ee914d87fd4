#include "dsp/biquad.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/error.hpp"

namespace myokern::dsp {

Biquads::Biquads(std::span<const double> sos, std::size_t channels)
    : channels_(channels),
      sos_(sos.begin(), sos.end()),
      state_(sos.size() / 3 * channels),
      held_(channels),
      spoil_(channels) {
  if (sos.size() % 6 != 0) fail("sos must hold 6 numbers for each section");
  for (std::size_t i = 0; i < sos.size(); i += 6) {
    const double a0 = sos[i + 3], a1 = sos[i + 4], a2 = sos[i + 5];
    if (!std::isfinite(sos[i] + sos[i + 1] + sos[i + 2]) || a0 != 1) {
      fail("section ", i / 6, " of sos must be finite, in the order b0 b1 b2 1 a1 a2");
    }
    if (!(std::abs(a2) < 1 && std::abs(a1) < 1 + a2)) {
      fail("section ", i / 6, " of sos is unstable: its poles must lie inside the unit circle");
    }
  }
}

void Biquads::step(double* __restrict frame) noexcept {
  // Far enough below the largest double that no stable filter's state overflows.
  constexpr double kLargest = 1e200, kNan = std::numeric_limits<double>::quiet_NaN();
  const std::size_t channels = channels_;
  double* __restrict held = held_.data(), * __restrict spoil = spoil_.data();
  for (std::size_t c = 0; c < channels; ++c) {
    const bool good = std::abs(frame[c]) < kLargest;
    frame[c] = held[c] = good ? frame[c] : held[c];
    spoil[c] = good ? 0 : kNan;
  }
  for (std::size_t i = 0; i < sos_.size(); i += 6) {
    const double b0 = sos_[i], b1 = sos_[i + 1], b2 = sos_[i + 2], a1 = sos_[i + 4],
                 a2 = sos_[i + 5];
    double* __restrict z = state_.data() + i / 3 * channels;
    for (std::size_t c = 0; c < channels; ++c) {
      const double x = frame[c], y = b0 * x + z[c];
      z[c] = b1 * x - a1 * y + z[channels + c];
      z[channels + c] = b2 * x - a2 * y;
      frame[c] = y;
    }
  }
  for (std::size_t c = 0; c < channels; ++c) frame[c] += spoil[c];
}

void Biquads::reset() noexcept {
  std::ranges::fill(state_, 0.0);
  std::ranges::fill(held_, 0.0);
}

}  // namespace myokern::dsp
