// What the vector loops of this folder share.
#pragma once

#include "base/rows.hpp"
#include "base/simd.hpp"

namespace myokern::signal::MK_ISA {

using V = simd::Vec<double>;
inline constexpr std::size_t W = simd::kLanes<double>;

/// Calls `f(float*)` or `f(double*)`.
template <class F>
MK_INLINE void with_results(Dtype dtype, void* data, F&& f) noexcept {
  if (dtype == Dtype::f32) return f(static_cast<float*>(data));
  f(static_cast<double*>(data));
}

/// Stores the first `count` lanes, or all if there are no more than that, as float or double.
template <class Out>
MK_INLINE void put(Out* to, V v, std::size_t count = W) noexcept {
  if (count >= W) [[likely]] {
    simd::store(to, __builtin_convertvector(v, simd::Vec<Out, W>));
  } else {
    for (std::size_t i = 0; i < count; ++i) to[i] = Out(v[i]);
  }
}

/// Loads `count` samples, or a whole vector if there are more. Other lanes are 0.
template <class In>
MK_INLINE V get(const In* from, std::size_t count = W) noexcept {
  if (count >= W) [[likely]] {
    return simd::load_as<double>(from);
  }
  V v{};
  for (std::size_t i = 0; i < count; ++i) v[i] = from[i];
  return v;
}

}  // namespace myokern::signal::MK_ISA
