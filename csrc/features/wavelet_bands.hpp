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

  /// WENG, WV, WWL or WENT of one band. Band 0 is the approximation, and `levels` the finest.
  V statistic(Kind kind, size_t levels, size_t band) {
    if (levels != levels_) decompose(levels);
    const V* const e = start_[levels - band];
    const size_t n = size_t(start_[levels - band + 1] - e);
    if (kind == Kind::kWwl) {
      return log(total(1, n, [&](size_t i) { return abs(e[i] - e[i - 1]); }) + kLift);
    }
    const V sum = total(0, n, [&](size_t i) { return e[i]; });
    if (kind == Kind::kWeng) return log(sum + kLift);
    if (kind == Kind::kWv) {
      const V mean = sum / double(n);
      const V spread = total(0, n, [&](size_t i) { return (e[i] - mean) * (e[i] - mean); });
      return log(spread / double(n) + kLift);
    }
    const V unit = ratio(all(1), sum);
    V entropy{};
    for (size_t i = 0; i < n; ++i) entropy -= e[i] * unit * log(e[i] * unit);
    return entropy;
  }

 private:
  static constexpr double kLift = 1e-10;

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
