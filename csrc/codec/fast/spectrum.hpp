// The vector loops of the fast transform method. They run along rows of frames, as the MDCT
// method's do, and all values are in steps.
//
// Levels follow a trellis of four states. In an even state level k stands for 2k steps, in an odd
// one for 2k - sign(k), and its parity picks the next state.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"
#include "codec/entropy/state.hpp"
#include "dsp/mdct.hpp"

namespace myokern::codec {

inline constexpr std::size_t kMaxFastHop = 256;

/// Levels have the tables of this one of kShapes.
inline constexpr std::size_t kLevelShape = 2;

/// A band of coefficients is predicted from the same band of so many channels before it.
inline constexpr std::size_t kReferences = 3;

struct References {
  const float* coefficients[kReferences];
  std::size_t count;
};

/// The words of scratch that the kernels need, besides whole matrices.
constexpr std::size_t row_scratch(std::size_t stride) noexcept {
  return 8 * (stride + 2 * kMaxStates);
}

/// The rANS states of a reader. The first is next.
struct StateQueue {
  std::uint32_t states[kMaxStates];
  std::size_t count;
};

struct TrellisKernels {
  /// Adds the products of the references and then `factor` times `coefficients`, over `rows` rows,
  /// to the lower half of a square of kReferences + 1. Loud frames are scaled down, and `noise` is
  /// added to the energy of each coefficient.
  void (*products)(const References&, const float* coefficients, float factor, float noise,
                   std::size_t rows, std::size_t stride, double* sums) noexcept;
  /// The weighted sum of the references' first `count` values.
  void (*predict)(const References&, const float* weights, std::size_t count, float* out) noexcept;
  /// For each frame, the mean square over `rows` rows of `coefficients` less `predicted`.
  void (*energies)(const float* coefficients, const float* predicted, std::size_t rows,
                   std::size_t stride, float* out) noexcept;

  /// Quantises `factor` times `coefficients` less `decoded`, and adds the result to `decoded`.
  /// Fills `levels` up to the row that it returns; the others are 0. Overwrites `targets`.
  std::size_t (*quantise)(const dsp::MdctShape&, const float* coefficients, float factor,
                          float* decoded, std::int32_t* levels, float* targets,
                          float* scratch) noexcept;
};

struct LevelKernels {
  /// Returns the bits of its tokens. May touch kMaxStates tokens beyond them.
  double (*write)(WriteState&, const Table*, const dsp::MdctShape&, std::size_t rows,
                  const std::int32_t* levels, float* scratch) noexcept;
  /// Adds to `decoded`.
  void (*read)(ReadState&, StateQueue&, const Table*, const dsp::MdctShape&, std::size_t rows,
               float* decoded, float* scratch) noexcept;
};

MK_KERNEL_TABLE(TrellisKernels, trellis_kernels)
MK_KERNEL_TABLE(LevelKernels, level_kernels)

}  // namespace myokern::codec
