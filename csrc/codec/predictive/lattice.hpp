// Finding the evenly spaced values behind a set of samples.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "codec/codec.hpp"
#include "codec/predictive/map_kernels.hpp"

namespace myokern::codec {

/// For sorted, distinct floats of `dtype`: a lattice that each lies on but for rounding error.
std::optional<Lattice> float_lattice(std::span<const double> values, Dtype dtype);

/// For sorted, distinct integers: a lattice with a step above 1 that rounds to nearly all of them,
/// as when an ADC's codes were rescaled.
std::optional<Lattice> rounded_lattice(std::span<const std::int64_t> values);

}  // namespace myokern::codec
