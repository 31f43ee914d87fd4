#include <numbers>

#include "emd/hilbert_kernels.hpp"
#include "emd/quadrature.hpp"
#include "emd/series.hpp"

namespace myokern::emd::MK_ISA {
namespace {

using simd::load;
using simd::splat;
using simd::store;
using V = simd::Vec<double>;
constexpr std::size_t W = simd::kLanes<double>;

void transform(const dsp::RealFftTables& tables, const double* x, std::size_t rows,
               std::size_t pitch, double* h, double* scratch) noexcept {
  const std::size_t n = tables.size;
  for (std::size_t t = 0; t < n; ++t) {
    for (std::size_t r = 0; r < W; ++r) scratch[t * W + r] = r < rows ? x[r * pitch + t] : 0;
  }
  quadrature(tables, reinterpret_cast<V*>(scratch));
  for (std::size_t r = 0; r < rows; ++r) {
    for (std::size_t t = 0; t < n; ++t) h[r * pitch + t] = scratch[t * W + r];
  }
}

/// atan2(y, x) in turns, and 0 at the origin.
MK_INLINE V turns(V y, V x) noexcept {
  constexpr double kTan1 = 0.198912367379658, kTan2 = std::numbers::sqrt2 - 1,
                   kTan3 = 0.6681786379192989;  // of that many times pi / 16
  const V low = simd::min(simd::abs(x), simd::abs(y)), high = simd::max(simd::abs(x), simd::abs(y));
  // Turning back by 0, pi / 8 or pi / 4 leaves at most pi / 16 for the series.
  const auto once = low > kTan1 * high, twice = low > kTan3 * high;
  const V tangent = twice ? splat(1.0) : once ? splat(kTan2) : V{};
  const V back = twice ? splat(0.125) : once ? splat(0.0625) : V{};
  const V s = (low - tangent * high) / (high > 0 ? high + tangent * low : splat(1.0));
  V angle = back + s * odd_reciprocals(-s * s) * (std::numbers::inv_pi / 2);
  angle = simd::abs(y) > simd::abs(x) ? 0.25 - angle : angle;
  angle = x < 0 ? 0.5 - angle : angle;
  return y < 0 ? -angle : angle;
}

void polar(double* x, double* h, std::size_t n, double fs, double* steps) noexcept {
  // steps[t] leads up to sample t. An angle between neighbours needs no unwrapping.
  for (std::size_t t = 0; t < n; t += W) {
    const V re = load(x + t), im = load(h + t);
    const V next_re = load(x + t + 1), next_im = load(h + t + 1);
    store(steps + t + 1, turns(next_im * re - next_re * im, next_re * re + next_im * im));
    store(x + t, simd::sqrt(re * re + im * im));
  }
  steps[0] = steps[1];
  steps[n] = steps[n - 1];
  for (std::size_t t = 0; t < n; t += W) {
    store(h + t, (load(steps + t) + load(steps + t + 1)) * (fs / 2));
  }
}

}  // namespace

const HilbertKernels hilbert_kernels = {W, transform, polar};

}  // namespace myokern::emd::MK_ISA
