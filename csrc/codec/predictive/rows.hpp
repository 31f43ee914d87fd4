// A row of segments as vectors. Part of kernels.simd.cpp.
#pragma once

#include "codec/entropy/lanes.hpp"
#include "codec/predictive/kernels.hpp"

namespace myokern::codec::MK_ISA {
namespace {

using std::int32_t;
using std::size_t;
using std::uint32_t;

// A row is one vector, or two where registers are narrow. Sums wrap, so they are unsigned.
constexpr size_t kPart = simd::kLanes<int32_t> < kSegments ? simd::kLanes<int32_t> : kSegments;
constexpr size_t kParts = kSegments / kPart, kWidth = simd::kLanes<int32_t>;
using Part = simd::Vec<int32_t, kPart>;
using Floats = simd::Vec<float, kPart>;
template <size_t N>
using Sums = simd::Vec<uint32_t, N>;

template <size_t N>
MK_INLINE Sums<N> load_sums(const int32_t* from) noexcept {
  return Sums<N>(simd::load<int32_t, N>(from));
}

MK_INLINE Part load_part(const int32_t* from) noexcept { return simd::load<int32_t, kPart>(from); }

}  // namespace
}  // namespace myokern::codec::MK_ISA
