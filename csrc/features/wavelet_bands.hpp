// A tile's sym8 wavelet bands, with mirrored ends, and the four statistics of their energies.
#pragma once

#include "features/tile.hpp"

namespace myokern::features::MK_ISA {
namespace {

/// Daubechies' least asymmetric filter with eight vanishing moments.
constexpr double kSym8[16] = {
    0.0018899503327594609, -0.0003029205147213668, -0.01495225833704823,   0.003808752013890615,
    0.049137179673607506,  -0.027219029917056003,  -0.05194583810770904,   0.3644418948353314,
    0.7771857517005235,    0.4813596512583722,     -0.061273359067658524,  -0.1432942383508097,
    0.007607487324917605,  0.03169508781149298,    -0.0005421323317911481, -0.0033824159510061256};

class WaveletBands {
 public:
  explicit WaveletBands(const Tile& tile) : t_(tile) {}

  V energy(Part part) { return log(band(part).sum() + kLift); }

  V variance(Part part) {
    const Band b = band(part);
    const V mean = b.sum() / double(b.n);
    const V spread = total(0, b.n, [&](size_t i) { return (b.e[i] - mean) * (b.e[i] - mean); });
    return log(spread / double(b.n) + kLift);
  }

  V length(Part part) {
    const Band b = band(part);
    return log(total(1, b.n, [&](size_t i) { return abs(b.e[i] - b.e[i - 1]); }) + kLift);
  }

  V entropy(Part part) {
    const Band b = band(part);
    const V unit = ratio(all(1), b.sum());
    V sum{};
    for (size_t i = 0; i < b.n; ++i) sum -= b.e[i] * unit * log(b.e[i] * unit);
    return sum;
  }

 private:
  static constexpr double kLift = 1e-10;

  /// Squared coefficients.
  struct Band {
    const V* e;
    size_t n;

    V sum() const {
      return total(0, n, [&](size_t i) { return e[i]; });
    }
  };

  /// Part 0 is the approximation, and the last part the finest detail.
  Band band(Part part) {
    const size_t levels = part.step.parts - 1;
    if (levels != levels_) decompose(levels);
    const V* const e = start_[levels - part.index];
    return {e, size_t(start_[levels - part.index + 1] - e)};
  }

  /// Lays the squared coefficients end to end, finest first.
  void decompose(size_t levels) {
    V *const mirrored = vectors(t_.scratch.a), *const smooth = vectors(t_.scratch.b);
    V* to = vectors(t_.scratch.bands);
    size_t n = t_.n;
    for (size_t i = 0; i < n; ++i) smooth[i] = t_.at(i);
    for (size_t level = 0; level < levels; ++level) {
      V* const body = mirrored + 14;
      for (size_t i = 0; i < n; ++i) body[i] = smooth[i];
      // Ends grow outwards in step, so that a band shorter than the filter mirrors repeatedly.
      for (size_t i = 0; i < 15; ++i) {
        if (i < 14) *(body - 1 - i) = body[i];
        body[n + i] = *(body + n - 1 - i);
      }
      n = (n + 15) / 2;
      start_[level] = to;
      for (size_t i = 0; i < n; ++i) {
        V low{}, high{};
#pragma GCC unroll 16
        for (size_t k = 0; k < 16; ++k) {
          low = fma(mirrored[2 * i + k], all(kSym8[k]), low);
          high = fma(mirrored[2 * i + k], all(k % 2 ? -kSym8[15 - k] : kSym8[15 - k]), high);
        }
        smooth[i] = low, *to++ = high * high;
      }
    }
    start_[levels] = to;
    for (size_t i = 0; i < n; ++i) *to++ = smooth[i] * smooth[i];
    start_[levels + 1] = to;
    levels_ = levels;
  }

  const Tile& t_;
  size_t levels_ = 0;
  const V* start_[kMaxLevels + 2];
};

}  // namespace
}  // namespace myokern::features::MK_ISA
