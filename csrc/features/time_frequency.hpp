// A tile's levels in cells of time and frequency, from short Fourier transforms, wavelets or
// wavelet packets. Each is the RMS of the coefficients in its cell. Cells run by band, and then by
// time.
#pragma once

#include "features/filter_pair.hpp"
#include "features/spectrum.hpp"

namespace myokern::features::MK_ISA {
namespace {

class TimeFrequency {
 public:
  TimeFrequency(const Tile& tile, const Step& step)
      : t_(tile), step_(step), cells_(vectors(tile.scratch.cells)) {}

  /// Half-overlapping frames under a Hann taper, the last of which ends with the window.
  void fourier(size_t frames, size_t bands) const {
    const size_t hop = t_.n / (frames + 1), size = 2 * hop;
    if (hop == 0) {
      for (size_t i = 0; i < frames * bands; ++i) cells_[i] = V{};
      return;
    }
    const V* x = t_.x + (t_.n - (frames + 1) * hop);
    for (size_t frame = 0; frame < frames && !t_.scratch.should_stop(size); ++frame, x += hop) {
      const V* const z = dsp::real_fft(*step_.frame_fft, x, size, t_.mean, vectors(t_.scratch.a),
                                       vectors(t_.scratch.b));
      const auto power = [&](size_t k) { return hann_power(z, k + 1, size); };
      pool(hop, bands, 1 / hann_energy(size), cells_ + frame, frames, power);
    }
  }

  /// With `dyadic`, each finer detail has twice the spans, as it has twice the coefficients.
  void wavelets(size_t levels, size_t spans, bool dyadic) const {
    Band low{t_.x, t_.n, t_.offset};
    for (size_t band = levels; band > 0 && !t_.scratch.should_stop(low.n); --band) {
      // The split reads a copy of its input, so every level can use the same memory.
      const Halves halves = split(low, vectors(t_.scratch.tree));
      const size_t count = dyadic ? spans << (band - 1) : spans;
      pool_band(halves.high, count, cells_ + (dyadic ? count : band * spans));
      low = halves.low;
    }
    pool_band(low, spans, cells_);
  }

  void packets(size_t levels, size_t spans) const {
    descend({t_.x, t_.n, t_.offset}, 0, levels, spans, vectors(t_.scratch.tree));
  }

 private:
  struct Band {
    const V* x;
    size_t n;
    V offset;  // yet to be subtracted
  };

  struct Halves {
    Band low, high;
    V* unused;  // the memory after them
  };

  /// Cuts n terms into `count` even runs, and writes the root of each one's mean times `scale`.
  template <class F>
  MK_INLINE static void pool(size_t n, size_t count, double scale, V* to, size_t stride, F term) {
    // Run i ends at (i + 1) n / count, rounded down. Carrying the remainder saves the divisions.
    const size_t length = n / count, extra = n % count;
    const double shares[] = {ratio(scale, double(length)), scale / double(length + 1)};
    for (size_t i = 0, begin = 0, carried = 0; i < count; ++i) {
      const bool longer = (carried += extra) >= count;
      if (longer) carried -= count;
      const size_t end = begin + length + longer;
      to[i * stride] = sqrt(total(begin, end, term) * shares[longer]);
      begin = end;
    }
  }

  static void pool_band(Band band, size_t spans, V* to) {
    pool(band.n, spans, 1, to, 1, [x = band.x](size_t i) { return x[i] * x[i]; });
  }

  /// One level of the periodized transform. An odd length repeats its last value first.
  Halves split(Band band, V* to) const {
    const size_t half = (band.n + 1) / 2, period = 2 * half, taps = step_.tap_count;
    const size_t padded = whole_blocks(half);
    V* const wrapped = vectors(t_.scratch.a);
    for (size_t i = 0, at = period - (taps / 2 - 1) % period; i < 2 * padded + taps; ++i, ++at) {
      if (at == period) at = 0;
      wrapped[i] = band.x[at < band.n ? at : at - 1] - band.offset;
    }
    filter_pair(wrapped, padded, step_, to, to + padded);
    return {{to, half, V{}}, {to + padded, half, V{}}, to + 2 * padded};
  }

  /// `place` is the band's rank in frequency at its level. An odd one has its spectrum reversed.
  void descend(Band band, size_t place, size_t levels, size_t spans, V* memory) const {
    if (levels == 0) return pool_band(band, spans, cells_ + place * spans);
    if (t_.scratch.should_stop(band.n)) return;
    const Halves halves = split(band, memory);
    descend(halves.low, 2 * place + place % 2, levels - 1, spans, halves.unused);
    descend(halves.high, 2 * place + 1 - place % 2, levels - 1, spans, halves.unused);
  }

  const Tile& t_;
  const Step& step_;
  V* cells_;
};

/// One cell. Part 0 has `fill` work them all out.
template <class F>
MK_INLINE V cell(const Tile& t, Part part, F fill) {
  if (part.index == 0) fill(TimeFrequency(t, part.step));
  return vectors(t.scratch.cells)[part.index];
}

}  // namespace
}  // namespace myokern::features::MK_ISA
