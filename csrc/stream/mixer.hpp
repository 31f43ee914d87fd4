// A square matrix times the channels of a sliding window.
#pragma once

#include "base/buffer.hpp"
#include "base/isa.hpp"

namespace myokern::stream {

/// The loop works on this many rows at once, and may read and write this many samples too far.
inline constexpr std::size_t kMixRows = 4, kMixOverrun = 16;

struct MixKernels {
  /// out[r * pitch + t] = Σ matrix[r][c] in[c][t] for t from `begin` to `end`. `matrix` and `out`
  /// have their rows rounded up to kMixRows. A sample's bits do not depend on `begin`.
  void (*mix)(const double* matrix, std::size_t channels, const double* const* in,
              std::size_t begin, std::size_t end, double* out, std::size_t pitch) noexcept;
};

MK_KERNEL_TABLE(MixKernels, mix_kernels)

/// Room for `size` samples and the overrun, as an odd number of cache lines, so that the channels
/// do not compete for one cache set.
constexpr std::size_t pitch_for(std::size_t size) noexcept {
  return (ceil_div(size + kMixOverrun, 8) | 1) * 8;
}

}  // namespace myokern::stream
