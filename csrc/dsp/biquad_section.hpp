// The arithmetic of a second-order section. Every filter loop uses it, so a channel has the same
// bits whether the lanes of a vector are channels or sections, and in a stream as in a batch.
#pragma once

#include "base/simd.hpp"

namespace myokern::dsp::MK_ISA {

/// The last two inputs and outputs.
struct Delays {
  simd::Vec<double> x1, x2, y1, y2;

  MK_INLINE static Delays load(const double* from, std::size_t pitch) noexcept {
    using simd::load;
    return {load(from), load(from + pitch), load(from + 2 * pitch), load(from + 3 * pitch)};
  }

  MK_INLINE void store(double* to, std::size_t pitch) const noexcept {
    simd::store(to, x1);
    simd::store(to + pitch, x2);
    simd::store(to + 2 * pitch, y1);
    simd::store(to + 3 * pitch, y2);
  }
};

/// Direct form I, in which one multiply-add lies between an output and the next. The transposed
/// form II has four operations there, and their latency is what limits one channel.
struct Section {
  simd::Vec<double> b0, b1, b2, minus_a1, minus_a2;

  /// The same section, b0 b1 b2 1 a1 a2, in every lane.
  MK_INLINE static Section in_all_lanes(const double* c) noexcept {
    using simd::splat;
    return {splat(c[0]), splat(c[1]), splat(c[2]), splat(-c[4]), splat(-c[5])};
  }

  /// `Monic` promises b0 = b2 = 1, which saves two products and changes no bit.
  template <bool Monic = false>
  MK_INLINE simd::Vec<double> output(simd::Vec<double> x, const Delays& d) const noexcept {
    const auto past = simd::fma(b1, d.x1, Monic ? d.x2 : b2 * d.x2);
    const auto zeros = Monic ? x + past : simd::fma(b0, x, past);
    return simd::fma(minus_a1, d.y1, simd::fma(minus_a2, d.y2, zeros));
  }

  MK_INLINE simd::Vec<double> step(simd::Vec<double> x, Delays& d) const noexcept {
    d = {x, d.x1, output(x, d), d.y1};
    return d.y1;
  }
};

}  // namespace myokern::dsp::MK_ISA
