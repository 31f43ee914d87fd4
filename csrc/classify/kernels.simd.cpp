#include "classify/kernels.hpp"

#include "base/simd.hpp"

namespace myokern::classify::MK_ISA {
namespace {

using simd::fma;
using simd::load;
using simd::splat;
using V = simd::Vec<double>;
constexpr std::size_t W = simd::kLanes<double>, kVectors = 8, kPanel = kVectors * W;

/// N vectors of scores, which share each load of the row. Their bits do not depend on N.
template <std::size_t N>
MK_INLINE void linear_group(const double* panels, std::size_t features, const double* row,
                            double* scores) noexcept {
  const std::size_t height = (1 + features) * W;
  V part[N][4] = {};
  const auto add = [&](std::size_t j, std::size_t i) __attribute__((always_inline)) {
    const V x = splat(row[j]);
#pragma GCC unroll 3
    for (std::size_t n = 0; n < N; ++n) {
      part[n][i] = fma(x, load(panels + n * height + (1 + j) * W), part[n][i]);
    }
  };
#pragma GCC unroll 3
  for (std::size_t n = 0; n < N; ++n) part[n][0] = load(panels + n * height);
  std::size_t j = 0;
  for (; j + 4 <= features; j += 4) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i < 4; ++i) add(j + i, i);
  }
  for (; j < features; ++j) add(j, 0);
#pragma GCC unroll 3
  for (std::size_t n = 0; n < N; ++n) {
    simd::store(scores + n * W, (part[n][0] + part[n][1]) + (part[n][2] + part[n][3]));
  }
}

void linear(const double* panels, std::size_t classes, std::size_t features, const double* row,
            double* scores) noexcept {
  const std::size_t height = (1 + features) * W;
  std::size_t left = (classes + W - 1) / W;
  for (; left >= 3; left -= 3, panels += 3 * height, scores += 3 * W) {
    linear_group<3>(panels, features, row, scores);
  }
  if (left == 2) linear_group<2>(panels, features, row, scores);
  if (left == 1) linear_group<1>(panels, features, row, scores);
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

void exp_clipped(double* values, std::size_t count, double least) noexcept {
  const auto of = [&](V x) { return exp_negative(simd::min(simd::max(x, splat(least)), V{})); };
  std::size_t i = 0;
#pragma GCC unroll 4
  for (; i < count / W * W; i += W) simd::store(values + i, of(load(values + i)));
  for (; i < count; ++i) values[i] = of(splat(values[i]))[0];
}

using F = simd::Vec<float>;
using Words = simd::Vec<std::uint32_t>;

double narrow_linear(const float* map, std::size_t outputs, std::size_t inputs,
                     const double* scales, const double* row, float* scratch,
                     double* out) noexcept {
  V magnitudes{};
  std::size_t j = 0;
  for (; j + W <= inputs; j += W) {
    const V scaled = load(row + j) * load(scales + j);
    magnitudes += simd::abs(scaled);
    simd::store(scratch + j, __builtin_convertvector(scaled, simd::Vec<float, W>));
  }
  double total = simd::sum(magnitudes);
  for (; j < inputs; ++j) {
    total += __builtin_fabs(row[j] * scales[j]);
    scratch[j] = float(row[j] * scales[j]);
  }
  for (std::size_t r = 0; r < outputs; r += 2 * W) {
    V low{}, high{};
    for (j = 0; j < inputs; j += kNarrowRun) {
      F part[4] = {};
#pragma GCC unroll 16
      for (std::size_t i = 0; i < kNarrowRun; ++i, map += 2 * W) {
        part[i % 4] = fma(splat(scratch[j + i]), load(map), part[i % 4]);
      }
      float run[2 * W];
      simd::store(run, (part[0] + part[1]) + (part[2] + part[3]));
      low += simd::load_as<double>(run);
      high += simd::load_as<double>(run + W);
    }
    simd::store(out + r, low);
    simd::store(out + r + W, high);
  }
  return total;
}

/// exp(x) for x up to about 0, within 6 roundings. It stops falling at e^-40, so that its square
/// stays normal.
MK_INLINE F exp_negative(F x) noexcept {
  constexpr float kLog2E = 0x1.715476p0f, kRounder = 0x1.8p23f;
  constexpr float kLn2High = 0x1.62e4p-1f, kLn2Low = 0x1.7f7d1cp-20f;
  x = simd::max(x, splat(-40.0f));
  const F shifted = fma(x, splat(kLog2E), splat(kRounder)), n = shifted - kRounder;
  const F r = fma(n, splat(-kLn2Low), fma(n, splat(-kLn2High), x));
  float factorial = 720;  // Taylor's series from the 6th power down
  F sum = splat(1 / factorial);
#pragma GCC unroll 6
  for (int power = 6; power > 0; --power) sum = fma(sum, r, splat(1 / (factorial /= power)));
  return F(Words(sum) + (Words(shifted) << 23));
}

MK_INLINE F as_float(Words words) noexcept {
  return __builtin_convertvector(simd::Vec<std::int32_t>(words), F);
}

void narrow_rbf(const std::uint32_t* centres, const float* terms, std::size_t panels,
                std::size_t classes, std::size_t pairs, const float* point, float square,
                float* sums) noexcept {
  constexpr std::size_t kLanes = 2 * W, kWidth = 2 * kPanel;
  for (std::size_t c = 0; c <= classes; ++c) simd::store(sums + c * kLanes, F{});
  for (; panels > 0; --panels) {
    F k[kVectors] = {}, squares{};
    for (std::size_t p = 0; p < pairs; ++p, centres += kWidth) {
      const F first = splat(point[2 * p]), second = splat(point[2 * p + 1]);
#pragma GCC unroll 8
      for (std::size_t i = 0; i < kVectors; ++i) {
        const Words both = load(centres + i * kLanes);
        k[i] = fma(as_float(both << 16), second, fma(as_float(both), first, k[i]));
      }
    }
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kVectors; ++i) {
      const float* at = terms + i * kLanes;
      k[i] = exp_negative(fma(k[i], load(at), load(at + kWidth) - square));
      squares = fma(k[i], k[i], squares);
    }
    terms += 2 * kWidth;
    for (std::size_t c = 0; c < classes; ++c, terms += kWidth) {
      F sum{};
#pragma GCC unroll 8
      for (std::size_t i = 0; i < kVectors; ++i) sum = fma(k[i], load(terms + i * kLanes), sum);
      simd::store(sums + c * kLanes, load(sums + c * kLanes) + sum);
    }
    simd::store(sums + classes * kLanes, load(sums + classes * kLanes) + squares);
  }
}

}  // namespace

const Kernels kernels = {W, kPanel, linear, sum_exp, rbf, exp_clipped, narrow_linear, narrow_rbf};

}  // namespace myokern::classify::MK_ISA
