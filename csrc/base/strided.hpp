// A read-only recording in any layout: rows, interleaved frames, or a slice of either.
#pragma once

#include <cstddef>

#include "base/rows.hpp"

namespace myokern {

/// Sample t of channel c is `data[c * channel_step + t * time_step]`.
struct Strided {
  const void* data;
  Dtype dtype;
  std::size_t channels, samples;
  std::ptrdiff_t channel_step, time_step;

  const void* at(std::size_t channel, std::size_t t) const noexcept {
    const auto index = std::ptrdiff_t(channel) * channel_step + std::ptrdiff_t(t) * time_step;
    return static_cast<const char*>(data) + index * std::ptrdiff_t(size_of(dtype));
  }
};

}  // namespace myokern
