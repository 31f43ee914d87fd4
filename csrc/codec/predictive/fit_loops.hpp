// The loops that fit a predictor. Part of kernels.simd.cpp.
#pragma once

#include "codec/predictive/rows.hpp"

namespace myokern::codec::MK_ISA {
namespace {

void weigh(const int32_t* residuals, size_t step, size_t count, float* weights) noexcept {
  for (size_t i = 0; i < count * kParts; ++i) {
    const int32_t* middle = residuals + i / kParts * step * kSegments + i % kParts * kPart;
    Floats energy{};
    for (int row = -6; row <= 6; ++row) {
      const Floats r = to_floats(load_part(middle + row * int{kSegments}));
      energy += r * r;
    }
    const Floats mean = energy * (1.0f / 13) + 0.3f;
    for (size_t s = 0; s < kPart; ++s) weights[i * kPart + s] = 1 / __builtin_sqrtf(mean[s]);
  }
}

void gather(const int32_t* x, size_t step, size_t count, const float* weights,
            float* out) noexcept {
  for (size_t i = 0; i < count * kSegments; i += kSegments, x += step * kSegments) {
    for (size_t s = 0; s < kSegments; s += kPart) {
      simd::store(out + i + s,
                  to_floats(load_part(x + s)) * simd::load<float, kPart>(weights + i + s));
    }
  }
}

void gram(const float* const* rows, size_t count, size_t length, double* sums) noexcept {
  using V = simd::Vec<float>;
  constexpr size_t kTall = simd::kRegisters >= 32 ? 4 : 3, kWide = 4;
  const auto row = [&](size_t i) { return rows[i < count ? i : count - 1]; };
  for (size_t i = 0; i < count; i += kTall) {
    for (size_t j = 0; j < i + kTall && j < count; j += kWide) {
      const float *left[kTall], *right[kWide];
      for (size_t a = 0; a < kTall; ++a) left[a] = row(i + a);
      for (size_t b = 0; b < kWide; ++b) right[b] = row(j + b);
      V tile[kTall][kWide] = {};
      for (size_t t = 0; t < length; t += kWidth) {
        V x[kTall];
        for (size_t a = 0; a < kTall; ++a) x[a] = simd::load(left[a] + t);
        for (size_t b = 0; b < kWide; ++b) {
          const V y = simd::load(right[b] + t);
          for (size_t a = 0; a < kTall; ++a) tile[a][b] = simd::fma(x[a], y, tile[a][b]);
        }
      }
#pragma GCC unroll 4
      for (size_t a = 0; a < kTall; ++a) {
        const V four[kWide] = {tile[a][0], tile[a][1], tile[a][2], tile[a][3]};
        const V totals = simd::sums<kWide>(four);
        for (size_t b = 0; b < kWide && j + b <= i + a && i + a < count; ++b) {
          sums[(i + a) * count + j + b] += totals[b];
        }
      }
    }
  }
}

void downdate(double* matrix, const double* u, const double* v, size_t count) noexcept {
  using V = simd::Vec<double>;
  constexpr size_t kStep = simd::kLanes<double>;
  const size_t pitch = (count + kMatrixLine - 1) / kMatrixLine * kMatrixLine;
  // The rows that change, from the last up.
  size_t rows[kMaxTerms + 1], changing = 0;
  for (size_t i = count; i-- > 0;) {
    rows[changing] = i;
    changing += u[i] != 0;
  }
  for (size_t j = 0; j < count; j += kMatrixLine) {
    while (changing > 0 && rows[changing - 1] < j) --changing;
    V line[kMatrixLine / kStep];
    std::memcpy(line, v + j, sizeof line);
    for (size_t r = 0; r < changing; ++r) {
      double* const at = matrix + rows[r] * pitch + j;
      const double factor = u[rows[r]];
      for (size_t k = 0; k < kMatrixLine / kStep; ++k) {
        simd::store(at + k * kStep, simd::load(at + k * kStep) - factor * line[k]);
      }
    }
  }
}

}  // namespace
}  // namespace myokern::codec::MK_ISA
