// The vector loop behind biquad.hpp.
#pragma once

#include <cstddef>

#include "base/isa.hpp"

namespace myokern::dsp {

/// The numbers that describe a section, and those that it remembers for each channel.
inline constexpr std::size_t kCoefficients = 6, kDelays = 4;

struct BiquadKernels {
  std::size_t lanes;

  /// Biquads::step. For each `lanes` channels, `state` holds a vector of their last good samples
  /// and then kDelays vectors for each section.
  void (*step)(const double* sos, std::size_t sections, double gain, double* state, double* frame,
               std::size_t channels) noexcept;
};

MK_KERNEL_TABLE(BiquadKernels, biquad_kernels)

}  // namespace myokern::dsp
