#include "dsp/biquad_kernels.hpp"
#include "dsp/biquad_section.hpp"

namespace myokern::dsp::MK_ISA {
namespace {

using V = simd::Vec<double>;
constexpr std::size_t W = simd::kLanes<double>;

// Far enough below the largest double that no stable filter's state overflows.
constexpr double kLargest = 1e200;

MK_INLINE V step_lanes(const double* sos, std::size_t sections, double gain, double* state,
                       V x) noexcept {
  const auto good = simd::abs(x) < kLargest;
  x = good ? x : simd::load(state);
  simd::store(state, x);
  x *= gain;
  for (std::size_t s = 0; s < sections; ++s) {
    double* const stored = state + (1 + s * kDelays) * W;
    Delays delays = Delays::load(stored, W);
    x = Section::in_all_lanes(sos + s * kCoefficients).step(x, delays);
    delays.store(stored, W);
  }
  return good ? x : simd::splat(__builtin_nan(""));
}

void step(const double* sos, std::size_t sections, double gain, double* state, double* frame,
          std::size_t channels) noexcept {
  for (std::size_t c = 0; c < channels; c += W, state += (1 + sections * kDelays) * W) {
    // Lane by lane, since the caller has only just written the frame that way.
    V x{};
    for (std::size_t i = 0; i < W; ++i) x[i] = frame[c + i < channels ? c + i : c];
    const V y = step_lanes(sos, sections, gain, state, x);
    for (std::size_t i = 0; i < W; ++i) {
      if (c + i < channels) frame[c + i] = y[i];
    }
  }
}

}  // namespace

const BiquadKernels biquad_kernels = {W, step};

}  // namespace myokern::dsp::MK_ISA
