// Gaussian noise in which each value depends on the seed, the stream and its own index alone. Every
// CPU gives the same bits. docs/emd.md defines it.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"

namespace myokern::emd {

struct NoiseKernels {
  /// Writes n values of unit variance, and zeros up to the next multiple of 8.
  void (*gaussian)(std::uint64_t seed, std::uint64_t stream, std::size_t n, double* out) noexcept;
};

MK_KERNEL_TABLE(NoiseKernels, noise_kernels)

}  // namespace myokern::emd
