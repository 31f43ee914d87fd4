#include "classify/kernels.hpp"

#include "base/simd.hpp"

namespace myokern::classify::MK_ISA {
namespace {

using simd::fma;
using simd::load;
using simd::splat;
using V = simd::Vec<double>;
constexpr std::size_t W = simd::kLanes<double>, kVectors = 8, kPanel = kVectors * W;

void linear(const double* panels, std::size_t classes, std::size_t features, const double* row,
            double* scores) noexcept {
  for (std::size_t c = 0; c < classes; c += W) {
    V part[4] = {load(panels)};
    panels += W;
    std::size_t j = 0;
    for (; j + 4 <= features; j += 4, panels += 4 * W) {
#pragma GCC unroll 4
      for (std::size_t i = 0; i < 4; ++i)
        part[i] = fma(splat(row[j + i]), load(panels + i * W), part[i]);
    }
    for (; j < features; ++j, panels += W) part[0] = fma(splat(row[j]), load(panels), part[0]);
    simd::store(scores + c, (part[0] + part[1]) + (part[2] + part[3]));
  }
}

/// exp(x) for x ≤ 0, within 2 ulp. It stops falling at e^-300, before products turn subnormal.
MK_INLINE V exp_negative(V x) noexcept {
  using Bits = simd::Vec<std::uint64_t>;
  constexpr double kLog2E = 0x1.71547652b82fep0, kRounder = 0x1.8p52;
  constexpr double kLn2High = 0x1.62e42feep-1, kLn2Low = 0x1.a39ef35793c76p-33;
  x = simd::max(x, splat(-300.0));
  const V shifted = fma(x, splat(kLog2E), splat(kRounder)), n = shifted - kRounder;
  const V r = fma(n, splat(-kLn2Low), fma(n, splat(-kLn2High), x));
  double factorial = 479001600;  // Taylor's series from the 12th power down
  V sum = splat(1 / factorial);
#pragma GCC unroll 12
  for (int power = 12; power > 0; --power) sum = fma(sum, r, splat(1 / (factorial /= power)));
  return V(Bits(sum) + (Bits(shifted) << 52));
}

double sum_exp(const double* scores, std::size_t classes, double top) noexcept {
  V sum{};
  for (std::size_t c = 0; c < classes; c += W) {
    const auto real = simd::iota<double>() < double(classes - c);
    sum += exp_negative(real ? load(scores + c) - top : splat(-__builtin_inf()));
  }
  return simd::sum(sum);
}

void rbf(const double* panel, std::size_t classes, std::size_t features, double gamma,
         const double* row, double* sums) noexcept {
  V k[kVectors] = {};
  for (std::size_t j = 0; j < features; ++j, panel += kPanel) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kVectors; ++i) {
      const V gap = row[j] - load(panel + i * W);
      k[i] = fma(gap, gap, k[i]);
    }
  }
#pragma GCC unroll 8
  for (std::size_t i = 0; i < kVectors; ++i) k[i] = exp_negative(k[i] * -gamma);
  for (std::size_t c = 0; c < classes; ++c, panel += kPanel, sums += W) {
    V sum = load(sums);
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kVectors; ++i) sum = fma(k[i], load(panel + i * W), sum);
    simd::store(sums, sum);
  }
}

}  // namespace

const Kernels kernels = {W, kPanel, linear, sum_exp, rbf};

}  // namespace myokern::classify::MK_ISA
