#include "dsp/biquad.hpp"

#include <algorithm>
#include <cmath>

#include "base/buffer.hpp"
#include "base/error.hpp"
#include "dsp/biquad_kernels.hpp"

namespace myokern::dsp {

void check_sections(std::span<const double> sos) {
  if (sos.size() % kCoefficients != 0) fail("sos must hold 6 numbers for each section");
  for (std::size_t s = 0; s < sos.size() / kCoefficients; ++s) {
    const double* c = &sos[s * kCoefficients];
    const double a0 = c[3], a1 = c[4], a2 = c[5];
    if (!std::isfinite(c[0] + c[1] + c[2]) || a0 != 1) {
      fail("section ", s, " of sos must be finite, in the order b0 b1 b2 1 a1 a2");
    }
    if (!(std::abs(a2) < 1 && std::abs(a1) < 1 + a2)) {
      fail("section ", s, " of sos is unstable: its poles must lie inside the unit circle");
    }
  }
}

Biquads::Biquads(std::span<const double> sos, std::size_t channels)
    : channels_(channels),
      sos_(sos.begin(), sos.end()),
      state_((1 + sos.size() / kCoefficients * kDelays) *
             round_up(channels, biquad_kernels().lanes)) {
  check_sections(sos);
}

void Biquads::step(double* frame) noexcept {
  biquad_kernels().step(sos_.data(), sos_.size() / kCoefficients, state_.data(), frame, channels_);
}

void Biquads::reset() noexcept { std::ranges::fill(state_, 0.0); }

}  // namespace myokern::dsp
