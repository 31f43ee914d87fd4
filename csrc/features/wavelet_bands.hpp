// A tile's sym8 wavelet bands, with mirrored ends, and the four statistics of their energies.
#pragma once

#include "features/filter_pair.hpp"
#include "features/tile.hpp"

namespace myokern::features::MK_ISA {
namespace {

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
    if (levels != levels_) decompose(part.step, levels);
    const V* const e = start_[levels - part.index];
    return {e, size_t(start_[levels - part.index + 1] - e)};
  }

  /// Lays the squared coefficients end to end, finest first.
  void decompose(const Step& step, size_t levels) {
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
      // Outputs past the band's end read these, and are then dropped.
      for (size_t i = 0; i < 2 * kSplitBlock; ++i) body[n + 15 + i] = V{};
      n = (n + 15) / 2;
      start_[level] = to;
      filter_pair(mirrored, whole_blocks(n), step, smooth, to);
      for (size_t i = 0; i < n; ++i, ++to) *to *= *to;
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
