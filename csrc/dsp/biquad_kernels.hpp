// The vector loop behind biquad.hpp. Its lanes are channels.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"

namespace myokern::dsp {

/// The numbers that describe a section, and those that it remembers for each channel.
inline constexpr std::size_t kCoefficients = 6, kDelays = 4;

/// Far enough below the largest double that no stable filter's state overflows.
inline constexpr double kLargestSample = 1e200;

/// The channel in a lane of the vector that is due to start at channel `first`. No lane is empty:
/// the last vector overlaps the one before it, and a lone one repeats the last channel.
[[gnu::always_inline]] inline std::size_t channel_in(std::size_t first, std::size_t lane,
                                                     std::size_t lanes,
                                                     std::size_t channels) noexcept {
  if (channels < lanes) return lane < channels ? lane : channels - 1;
  return (first + lanes <= channels ? first : channels - lanes) + lane;
}

/// For each vector of channels, `state` holds their last good samples, and then the last two values
/// before, between and after the sections. The steps and the pitch are those of Biquads::run.
struct BiquadJob {
  const double* sos;
  std::size_t sections;
  double gain;
  double* state;
  std::size_t channels;
  std::ptrdiff_t channel_step, time_step;
  std::size_t pitch;
};

template <class T>
using BiquadLoop = void(const BiquadJob& job, const T* data, std::size_t samples,
                        double* out) noexcept;

struct BiquadKernels {
  std::size_t lanes;
  BiquadLoop<std::int16_t>* int16;
  BiquadLoop<std::int32_t>* int32;
  BiquadLoop<float>* float32;
  BiquadLoop<double>* float64;
};

MK_KERNEL_TABLE(BiquadKernels, biquad_kernels)

}  // namespace myokern::dsp
