// Elementary functions, vectors and stored matrices.
#include "mk_tiny_private.h"

// log 2 in two parts, the first so short that its products with an exponent are exact.
#define LOG2_HIGH 0.693359375f
#define LOG2_LOW -2.12194440e-4f

/// e^x = 2^k e^r, with Taylor's series for |r| < 0.35. Below e^-87 it gives 0.
float mkt_exp(float x) {
  if (!(x > -87)) return mkt_is_nan(x) ? x : 0;
  if (x > 89) return MKT_INFINITY;
  const int32_t k = (int32_t)(x * 1.44269504f + 128.5f) - 128;
  const float r = x - (float)k * LOG2_HIGH - (float)k * LOG2_LOW;
  const float tail = 1 / 24.f + r * (1 / 120.f + r * (1 / 720.f + r * (1 / 5040.f)));
  const float series = 1 + (r + r * r * (0.5f + r * (1 / 6.f + r * tail)));
  const int32_t half = k / 2;  // 2^128 is no float.
  return series * mkt_float((uint32_t)(half + 127) << 23) *
         mkt_float((uint32_t)(k - half + 127) << 23);
}

/// log x = k log 2 + 2 atanh((m - 1) / (m + 1)), for x = 2^k m with m within a factor of √2 of 1.
float mkt_log(float x) {
  if (!(x > 0)) return x == 0 ? -MKT_INFINITY : MKT_NAN;
  if (!mkt_is_finite(x)) return x;
  const bool subnormal = x < MKT_LEAST;
  const uint32_t root_half = 0x3F3504F3u;
  const uint32_t bits = mkt_bits(subnormal ? x * 0x1p24f : x) + (0x3F800000u - root_half);
  const float k = (float)((int32_t)(bits >> 23) - (subnormal ? 151 : 127));
  const float m = mkt_float((bits & 0x7FFFFFu) + root_half), s = (m - 1) / (m + 1), z = s * s;
  const float tail = s * z * (2 / 3.f + z * (2 / 5.f + z * (2 / 7.f + z * (2 / 9.f))));
  return k * LOG2_HIGH + (2 * s + (tail + k * LOG2_LOW));
}

float mkt_dot(const float* a, const float* b, uint32_t n) {
  float sum = 0;
  for (const float* end = a + (n & ~3u); a != end; a += 4, b += 4) {
    sum += (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3]);
  }
  for (n &= 3; n > 0; --n) sum += *a++ * *b++;
  return sum;
}

void mkt_add_scaled(float* y, float factor, const float* x, uint32_t n) {
#define ADD(i) y[i] += factor * x[i];
  MKT_REPEAT(n, ADD, (x += 4, y += 4))
#undef ADD
}

void mkt_fill(float* x, float value, uint32_t n) {
  for (const float* end = x + n; x != end;) *x++ = value;
}

uint64_t mkt_matrix_words(uint32_t rows, uint32_t columns, uint32_t width) {
  const uint64_t weights = (uint64_t)rows * columns;
  if (width == 4) return weights;
  return width == 1 || width == 2 ? rows + (weights * width + 3) / 4 : UINT32_MAX;
}

const float* mkt_row(const mkt_matrix* matrix, uint32_t row, float* buffer) {
  const uint32_t n = matrix->columns;
  if (matrix->width == 4) return matrix->data + row * n;
  const float scale = matrix->data[row];
  if (matrix->width == 2) {
    const int16_t* weights = (const int16_t*)(matrix->data + matrix->rows) + row * n;
    for (uint32_t i = 0; i < n; ++i) buffer[i] = scale * (float)weights[i];
  } else {
    const int8_t* weights = (const int8_t*)(matrix->data + matrix->rows) + row * n;
    for (uint32_t i = 0; i < n; ++i) buffer[i] = scale * (float)weights[i];
  }
  return buffer;
}

float mkt_row_dot(const mkt_matrix* matrix, uint32_t row, const float* x, float* buffer) {
  const uint32_t n = matrix->columns;
  if (matrix->width > 1) return mkt_dot(mkt_row(matrix, row, buffer), x, n);
  // The largest matrices have 8 bits, and are read without unpacking.
  const int8_t* weights = (const int8_t*)(matrix->data + matrix->rows) + row * n;
  float sum = 0;
#define ADD(i) sum += (float)weights[i] * x[i];
  MKT_REPEAT(n, ADD, (x += 4, weights += 4))
#undef ADD
  return sum * matrix->data[row];
}
