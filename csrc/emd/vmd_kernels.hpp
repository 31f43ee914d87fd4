// The vector loops behind vmd.hpp. They fuse no operations and sum in a fixed order.
#pragma once

#include <cstddef>

#include "base/isa.hpp"

namespace myokern::emd {

/// The loops take a multiple of this many bins, and keep as many partial sums on every CPU.
inline constexpr std::size_t kBinGroup = 8;

/// Sums over the bins of a mode u.
struct Moments {
  double power;   // u²
  double offset;  // (bin - centre) u²
  double change;  // (u - the u before)²
};

struct VmdKernels {
  /// mode = (mode + rest) / (1 + sharpness (bin - centre)²), and `rest` keeps what is left.
  Moments (*refit)(double* mode, double* rest, std::size_t bins, double centre,
                   double sharpness) noexcept;

  /// A step of dual ascent, where rest = signal - modes - multiplier before and after.
  void (*ascend)(double* multiplier, double* rest, std::size_t bins, double step) noexcept;
};

MK_KERNEL_TABLE(VmdKernels, vmd_kernels)

}  // namespace myokern::emd
