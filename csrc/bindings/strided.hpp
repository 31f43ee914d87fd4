// A recording that is read in place, whatever its layout.
#pragma once

#include "base/error.hpp"
#include "base/strided.hpp"
#include "bindings/bindings.hpp"

namespace myokern::bindings {

/// `x` is [channels, samples], as `in_any_layout` in _checks/strides.py gives it.
inline Strided strided(const py::array& x) {
  const bool f64 = py::array_t<double, 0>::check_(x),
             f32 = !f64 && py::array_t<float, 0>::check_(x);
  const bool aligned = x.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_;
  if (x.ndim() != 2 || !aligned || !(f64 || f32 || py::array_t<std::int16_t, 0>::check_(x))) {
    fail("expected aligned int16, float32 or float64 as [channels, samples]");
  }
  const Dtype dtype = f64 ? Dtype::f64 : f32 ? Dtype::f32 : Dtype::i16;
  // The stride of an axis of one value is arbitrary.
  const auto step = [&](int axis) {
    return x.shape(axis) > 1 ? x.strides(axis) / x.itemsize() : 1;
  };
  return {x.data(), dtype, std::size_t(x.shape(0)), std::size_t(x.shape(1)), step(0), step(1)};
}

}  // namespace myokern::bindings
