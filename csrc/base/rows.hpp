// A read-only batch of rows of samples, as a strided array presents them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace myokern {

/// The sample types that kernels read in place.
enum class Dtype : std::uint8_t { i16, f32, f64 };

template <class T>
concept Sample =
    std::is_same_v<T, std::int16_t> || std::is_same_v<T, float> || std::is_same_v<T, double>;

/// The result type for samples of T.
template <Sample T>
using Real = std::conditional_t<std::is_same_v<T, float>, float, double>;

template <Sample T>
inline constexpr Dtype kDtypeOf = std::is_same_v<T, double>  ? Dtype::f64
                                  : std::is_same_v<T, float> ? Dtype::f32
                                                             : Dtype::i16;

constexpr std::size_t size_of(Dtype dtype) noexcept {
  return std::size_t{2} << static_cast<int>(dtype);
}

/// Calls `f(const T*)` with the samples' own type.
template <class F>
[[gnu::always_inline]] inline decltype(auto) with_samples(Dtype dtype, const void* data, F&& f) {
  if (dtype == Dtype::f64) return f(static_cast<const double*>(data));
  if (dtype == Dtype::f32) return f(static_cast<const float*>(data));
  return f(static_cast<const std::int16_t*>(data));
}

/// `outer` groups of `inner` rows, each of `length` adjacent samples. Strides are in bytes and may
/// overlap or be negative. For windows, a group is a window and its rows are the channels.
struct Rows {
  const void* data = nullptr;
  Dtype dtype = Dtype::f64;
  std::size_t outer = 1, inner = 1, length = 0;
  std::ptrdiff_t outer_stride = 0, inner_stride = 0;

  /// A C-ordered array [outer, inner, length].
  static Rows packed(const void* data, Dtype dtype, std::size_t outer, std::size_t inner,
                     std::size_t length) noexcept {
    const auto row = static_cast<std::ptrdiff_t>(length * size_of(dtype));
    return {data, dtype, outer, inner, length, row * static_cast<std::ptrdiff_t>(inner), row};
  }

  std::size_t count() const noexcept { return outer * inner; }

  const void* row(std::size_t group, std::size_t index) const noexcept {
    return static_cast<const char*>(data) + static_cast<std::ptrdiff_t>(group) * outer_stride +
           static_cast<std::ptrdiff_t>(index) * inner_stride;
  }

  /// Row `flat` in C order. It divides, so use for_each in hot loops.
  const void* row(std::size_t flat) const noexcept { return row(flat / inner, flat % inner); }

  /// Calls `f(flat, row)` for the rows from `begin` to `end` in C order.
  template <class F>
  void for_each(std::size_t begin, std::size_t end, F&& f) const {
    if (begin >= end) return;
    std::size_t group = begin / inner, index = begin % inner;
    for (std::size_t flat = begin; flat < end; ++flat) {
      f(flat, row(group, index));
      if (++index == inner) index = 0, ++group;
    }
  }
};

/// Where results go: a C-ordered array of Real<T> for samples of `dtype`.
struct Results {
  void* data = nullptr;
  Dtype dtype = Dtype::f64;

  void put(std::size_t at, const double* values, std::size_t count) const noexcept {
    if (dtype == Dtype::f32) {
      for (std::size_t i = 0; i < count; ++i) static_cast<float*>(data)[at + i] = float(values[i]);
    } else {
      for (std::size_t i = 0; i < count; ++i) static_cast<double*>(data)[at + i] = values[i];
    }
  }
};

}  // namespace myokern
