// The vector loops behind spiht.hpp: what the encoder does to every coefficient.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"

namespace myokern::spiht {

struct Kernels {
  /// The largest magnitude; not finite if any value is not.
  double (*peak)(const double* c, std::size_t n) noexcept;

  /// Twice the bit length of floor(|c| / 2^unit), plus the sign bit. `unit` is at least -1022.
  void (*grade)(const double* c, std::size_t n, int unit, std::uint8_t* out) noexcept;

  /// Bit i of the result is bit `plane` of magnitudes[i], for i below n <= 64.
  std::uint64_t (*gather_plane)(const std::uint64_t* magnitudes, std::size_t n, int plane) noexcept;

  /// Moves each of n <= 64 midpoints into the half of its interval that its bit in `bits` names.
  void (*refine)(std::uint64_t* magnitudes, std::size_t n, int plane, std::uint64_t bits) noexcept;
};

MK_KERNEL_TABLE(Kernels, kernels)

}  // namespace myokern::spiht
