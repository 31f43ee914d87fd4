// The vector loops of the MDCT method. They run along rows of frames, one frequency at a time.
//
// Coefficients are trellis coded: each frame walks through eight states as frequency rises. In an
// even state level k stands for 2k steps, in an odd one for 2k - sign(k), and its parity picks the
// next state. Finding the best walk gains about 1 dB over rounding each coefficient alone.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"
#include "codec/entropy/state.hpp"
#include "dsp/mdct.hpp"

namespace myokern::codec {

/// The expected size of a level mixes those of nearby frames, with these weights in sixteenths.
struct Smoothing {
  int own, near, far;
};
inline constexpr Smoothing kSmoothings[] = {{6, 3, 2}, {8, 3, 1}, {12, 2, 0}, {14, 1, 0}};

/// What levels cost in a context, beyond an even 0. Three bytes, in sixteenths of a bit plus
/// kPriceBias: an odd 0, an odd 1 and an even 1.
inline constexpr int kPriceBias = 32;
struct Prices {
  std::uint32_t packed[kContexts];
};

struct SpectrumModel {
  const Table* tables;
  Shape shape;
  Smoothing smoothing;
  int memory;  ///< A row counts for 2^-memory of a frame's running mean; 1 to 4.
};

/// The int32 values of scratch that the kernels need, besides whole matrices.
constexpr std::size_t spectrum_scratch(std::size_t stride) noexcept { return 6 * stride + 32; }

/// The change from one row's context offset to the next has this context.
inline constexpr int kOffsetContext = 20;

struct Estimate {
  float bits = 0;
  float error = 0;  ///< summed squares, in steps
};

/// The best rotation of two channels over some rows.
struct Turn {
  float cosine4, sine4;  ///< of four times its angle, both scaled alike
};

/// Coefficients times `factor` are in steps.
struct SpectrumKernels {
  /// Roughly what coding would give, at a fraction of the work.
  Estimate (*estimate)(const dsp::MdctShape&, const SpectrumModel&, const float* coefficients,
                       float factor, std::int32_t* scratch) noexcept;
  /// Fills `levels` up to the row that it returns; the others are 0. Overwrites `means`.
  std::size_t (*quantise)(const dsp::MdctShape&, const SpectrumModel&, const Prices&,
                          const float* coefficients, float factor, std::int32_t* levels,
                          float* means, std::int32_t* scratch) noexcept;
  void (*write)(WriteState&, const dsp::MdctShape&, const SpectrumModel&, std::size_t rows,
                const std::int32_t* levels, std::int32_t* scratch) noexcept;
  /// Fills all of `coefficients`, in steps.
  void (*read)(ReadState&, const dsp::MdctShape&, const SpectrumModel&, std::size_t rows,
               float* coefficients, std::int32_t* scratch) noexcept;

  /// `x` and `y` are in steps. Leaves each frame's moments in `moments`, of 2 strides.
  Turn (*best_turn)(const float* x, const float* y, std::size_t rows, std::size_t stride,
                    float* moments) noexcept;
  /// The bits saved in each row by turning, from the cosine and sine of twice the angle.
  float (*turn_saving)(const float* moments, std::size_t stride, float cosine2,
                       float sine2) noexcept;
};

MK_KERNEL_TABLE(SpectrumKernels, spectrum_kernels)

/// The mean square error of a coefficient that is sent, in steps, and what a bit is worth in it.
inline constexpr float kNoise = 0.27f, kErrorPerBit = 0.37f;

}  // namespace myokern::codec
