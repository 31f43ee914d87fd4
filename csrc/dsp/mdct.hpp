// An orthonormal MDCT of a finite signal, in float32, with the same bits on every CPU.
//
// The signal is cut into frames of `hop` samples. Samples on either side of each inner frame edge
// are rotated into each other, and each frame then goes through a DCT-IV. Nothing reaches past the
// ends, so there are as many coefficients as samples. docs/format.md fixes the order of operations.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/buffer.hpp"
#include "base/isa.hpp"

namespace myokern::dsp {

inline constexpr std::size_t kMinHop = 8, kMaxHop = 512;

/// The constants of one hop. Complex values are re, im pairs.
struct MdctTables {
  float window[kMaxHop];     ///< sin, cos of each edge rotation
  float before[kMaxHop];     ///< exp(-i pi (4n + 1) / (4 hop))
  float roots[kMaxHop / 2];  ///< exp(-4 pi i n / hop)
  float after[kMaxHop];      ///< exp(-i pi n / hop) sqrt(2 / hop)
  std::uint16_t reversed[kMaxHop / 2];
};

/// Coefficients lie in `hop` rows, one a frequency, of `stride` values of which `frames` count.
/// The others are 0. Vector lanes run along a row.
struct MdctShape {
  /// `hop` is a power of two from kMinHop to kMaxHop.
  MdctShape(std::size_t samples, std::size_t hop) noexcept;

  std::size_t hop, frames, stride;
  std::size_t size;  ///< hop * stride: what a signal or its coefficients take
  const MdctTables* tables;
};

struct MdctKernels {
  /// `signal` is padded with zeros to shape.size.
  void (*forward)(const MdctShape& shape, const float* signal, float* coefficients) noexcept;
  /// Overwrites `coefficients`.
  void (*inverse)(const MdctShape& shape, float* coefficients, float* signal) noexcept;
  /// (x, y) becomes (c x + s y, c y - s x).
  void (*rotate)(float* x, float* y, std::size_t count, float c, float s) noexcept;
};

MK_KERNEL_TABLE(MdctKernels, mdct_kernels)

}  // namespace myokern::dsp
