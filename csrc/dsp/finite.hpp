// What a transform asks of its samples before it starts.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>

#include "base/error.hpp"
#include "base/rows.hpp"

namespace myokern::dsp {

/// The sides of the caller's array, by which errors name a sample.
using Shape = std::span<const std::ptrdiff_t>;

/// Throws Error, with its index, for a NaN or infinity among the n samples of this `row`.
template <Sample T>
void require_finite(const T* x, std::size_t n, std::size_t row, Shape shape) {
  const T* bad = std::find_if(x, x + n, [](T value) { return !std::isfinite(double(value)); });
  if (bad == x + n) return;
  std::string index = concat(bad - x);
  for (std::size_t axis = shape.size() - 1; axis-- > 0; row /= shape[axis]) {
    index = concat(row % shape[axis], ", ", index);
  }
  fail("x[", index, "] is ", std::isnan(double(*bad)) ? "nan" : concat(double(*bad)),
       ": remove or fill the values that are not finite");
}

/// How a signal was brought to a peak near 1, where its squares neither overflow nor vanish.
struct Scale {
  double unit;  ///< A power of two, so that scaling by it is exact.
  double peak;  ///< In that unit.
};

/// out = x / unit, for n finite samples.
template <Sample T>
Scale normalise(const T* x, std::size_t n, double* out) noexcept {
  double peak = 0;
  for (std::size_t t = 0; t < n; ++t) peak = std::max(peak, std::abs(double(x[t])));
  const double unit = peak > 0 ? std::ldexp(1.0, std::clamp(std::ilogb(peak), -1000, 1000)) : 1;
  const double scale = 1 / unit;
  for (std::size_t t = 0; t < n; ++t) out[t] = x[t] * scale;
  return {unit, peak * scale};
}

/// normalise() for one row of a batch, after require_finite().
inline Scale normalise(const Rows& rows, std::size_t row, Shape shape, double* out) {
  return with_samples(rows.dtype, rows.row(row), [&](const auto* x) {
    require_finite(x, rows.length, row, shape);
    return normalise(x, rows.length, out);
  });
}

/// Multiplies n results by the unit again. Throws Error if one is then too large for `dtype`.
inline void restore_unit(double* x, std::size_t n, Scale scale, Dtype dtype) {
  const double limit = dtype == Dtype::f32 ? 0x1.fffffep127 : 0x1.fffffffffffffp1023;
  bool fits = true;
  for (std::size_t t = 0; t < n; ++t) {
    x[t] *= scale.unit;
    fits &= std::abs(x[t]) <= limit;
  }
  if (!fits) fail("x reaches ", scale.peak * scale.unit, ", so results overflow: scale it down");
}

}  // namespace myokern::dsp
