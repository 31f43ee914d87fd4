// The vector loops of the maps.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"

namespace myokern::codec {

/// The values origin + k step, or (k - origin) / step, for whole k.
struct Lattice {
  double origin = 0, step = 1;
  bool divides = false;

  [[gnu::always_inline]] double at(double k) const noexcept {
    return divides ? (k - origin) / step : origin + k * step;
  }
  [[gnu::always_inline]] double index(double x) const noexcept {
    return divides ? x * step + origin : (x - origin) / step;
  }
};

struct Bounds {
  std::int64_t least, greatest;
};

struct MapKernels {
  Bounds (*bounds)(const std::int64_t* series, std::size_t count) noexcept;
  /// Lattice::at of each index.
  void (*lattice_values)(const Lattice&, const std::int64_t* indices, std::size_t count,
                         double* values) noexcept;
  /// The whole number nearest to Lattice::index of each value, if all are below 2^51.
  bool (*lattice_indices)(const Lattice&, const double* values, std::size_t count,
                          std::int64_t* indices) noexcept;
  /// Whether every value of `a` is within `limit` of its like in `b`. NaN is not.
  bool (*within)(const double* a, const double* b, std::size_t count, double limit) noexcept;
};

MK_KERNEL_TABLE(MapKernels, map_kernels)

}  // namespace myokern::codec
