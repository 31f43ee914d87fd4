#include "dsp/mdct.hpp"

#include "base/simd.hpp"

namespace myokern::dsp::MK_ISA {
namespace {

using V = simd::Vec<float>;
constexpr std::size_t kWidth = simd::kLanes<float>;

struct Complex {
  V re, im;
};

MK_INLINE Complex times(Complex z, const float* w) noexcept {
  return {z.re * w[0] - z.im * w[1], z.re * w[1] + z.im * w[0]};
}

MK_INLINE void butterfly(Complex& a, Complex& b, const float* root) noexcept {
  const Complex t = times(b, root);
  b = {a.re - t.re, a.im - t.im};
  a = {a.re + t.re, a.im + t.im};
}

// Radix 2, decimation in time. Two stages share a pass, which changes no operation.
void fft(Complex* z, std::size_t n, const float* roots) noexcept {
  std::size_t half = 1;
  for (; 4 * half <= n; half *= 4) {
    const std::size_t step = n / (2 * half);
    for (Complex* group = z; group < z + n; group += 4 * half) {
      for (std::size_t j = 0; j < half; ++j) {
        Complex* at = group + j;
        Complex a = at[0], b = at[half], c = at[2 * half], d = at[3 * half];
        butterfly(a, b, roots + 2 * j * step);
        butterfly(c, d, roots + 2 * j * step);
        butterfly(a, c, roots + j * step);
        butterfly(b, d, roots + (j + half) * step);
        at[0] = a, at[half] = b, at[2 * half] = c, at[3 * half] = d;
      }
    }
  }
  if (half == n) return;
  for (std::size_t j = 0; j < half; ++j) butterfly(z[j], z[j + half], roots + 2 * j);
}

// The DCT-IV of each column, which is its own inverse.
void dct4(const MdctShape& shape, float* rows) noexcept {
  const MdctTables& tables = *shape.tables;
  const std::size_t half = shape.hop / 2, stride = shape.stride;
  Complex z[kMaxHop / 2];
  for (std::size_t t = 0; t < shape.frames; t += kWidth) {
    float* const first = rows + t;
    float* const last = first + (shape.hop - 1) * stride;
    for (std::size_t n = 0; n < half; ++n) {
      const Complex x{simd::load(first + 2 * n * stride), simd::load(last - 2 * n * stride)};
      z[tables.reversed[n]] = times(x, tables.before + 2 * n);
    }
    fft(z, half, tables.roots);
    for (std::size_t n = 0; n < half; ++n) {
      const Complex y = times(z[n], tables.after + 2 * n);
      simd::store(first + 2 * n * stride, y.re);
      simd::store(last - 2 * n * stride, -y.im);
    }
  }
}

void rotate(float* __restrict x, float* __restrict y, std::size_t count, float c,
            float s) noexcept {
  for (std::size_t i = 0; i < count; ++i) {
    const float a = x[i], b = y[i];
    x[i] = c * a + s * b;
    y[i] = c * b - s * a;
  }
}

void rotate_edges(const MdctShape& shape, float* rows, float direction) noexcept {
  for (std::size_t n = 0; n < shape.hop / 2; ++n) {
    const float* window = shape.tables->window + 2 * n;
    rotate(rows + n * shape.stride + 1, rows + (shape.hop - 1 - n) * shape.stride, shape.frames - 1,
           window[0], direction * window[1]);
  }
}

void transpose(const float* from, std::size_t rows, std::size_t columns, float* to) noexcept {
  if (rows % kWidth || columns % kWidth) {
    for (std::size_t r = 0; r < rows; ++r) {
      for (std::size_t c = 0; c < columns; ++c) to[c * rows + r] = from[r * columns + c];
    }
    return;
  }
  for (std::size_t r = 0; r < rows; r += kWidth) {
    for (std::size_t c = 0; c < columns; c += kWidth) {
      V tile[kWidth];
      for (std::size_t i = 0; i < kWidth; ++i) tile[i] = simd::load(from + (r + i) * columns + c);
      simd::transpose(tile);
      for (std::size_t i = 0; i < kWidth; ++i) simd::store(to + (c + i) * rows + r, tile[i]);
    }
  }
}

void forward(const MdctShape& shape, const float* signal, float* coefficients) noexcept {
  transpose(signal, shape.stride, shape.hop, coefficients);
  rotate_edges(shape, coefficients, 1);
  dct4(shape, coefficients);
}

void inverse(const MdctShape& shape, float* coefficients, float* signal) noexcept {
  dct4(shape, coefficients);
  rotate_edges(shape, coefficients, -1);
  transpose(coefficients, shape.hop, shape.stride, signal);
}

}  // namespace

const MdctKernels mdct_kernels = {forward, inverse, rotate};

}  // namespace myokern::dsp::MK_ISA
