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

Sections::Sections(std::span<const double> given) : sos(given.begin(), given.end()) {
  check_sections(sos);
  for (double* b = sos.data(); b < sos.data() + sos.size(); b += kCoefficients) {
    const bool symmetric = std::abs(b[0]) == std::abs(b[2] == 0 ? b[1] : b[2]);
    const double factor = symmetric && std::isnormal(gain * b[0]) ? b[0] : 1;
    for (int i = 0; i < 3; ++i) b[i] /= factor;
    gain *= factor;
    factors.push_back(factor);
  }
}

Biquads::Biquads(std::span<const double> sos, std::size_t channels)
    : channels_(channels),
      sections_(sos),
      state_((1 + sos.size() / kCoefficients * kDelays) *
             round_up(channels, biquad_kernels().lanes)) {}

void Biquads::step(double* frame) noexcept {
  biquad_kernels().step(sections_.sos.data(), sections_.factors.size(), sections_.gain,
                        state_.data(), frame, channels_);
}

void Biquads::reset() noexcept { std::ranges::fill(state_, 0.0); }

}  // namespace myokern::dsp
