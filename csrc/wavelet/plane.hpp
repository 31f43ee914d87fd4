// A view of rows that lie a fixed distance apart, and the lengths of a decomposition.
#pragma once

#include <cstddef>

namespace myokern::wavelet {

using Index = std::ptrdiff_t;

template <class T>
struct Plane {
  T* data;
  Index stride;  ///< In values.

  [[gnu::always_inline]] T* operator[](Index row) const noexcept { return data + row * stride; }
};

/// The length of the low band of n > 0 values after that many levels.
constexpr Index halved(Index n, int times) noexcept { return ((n - 1) >> times) + 1; }

}  // namespace myokern::wavelet
