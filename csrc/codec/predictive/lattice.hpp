// Finding the evenly spaced values behind a set of samples.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "codec/codec.hpp"

namespace myokern::codec {

/// The values origin + k step, or (k - origin) / step, for whole k.
struct Lattice {
  double origin = 0, step = 1;
  bool divides = false;

  double at(double k) const noexcept { return divides ? (k - origin) / step : origin + k * step; }
  double index(double x) const noexcept {
    return divides ? x * step + origin : (x - origin) / step;
  }
};

/// For sorted, distinct floats of `dtype`: a lattice that each lies on but for rounding error.
std::optional<Lattice> float_lattice(std::span<const double> values, Dtype dtype);

/// For sorted, distinct integers: a lattice with a step above 1 that rounds to nearly all of them,
/// as when an ADC's codes were rescaled.
std::optional<Lattice> rounded_lattice(std::span<const std::int64_t> values);

}  // namespace myokern::codec
