// The image's layout, which docs/tiny-format.md specifies, and what the runtime's files share.
#ifndef MK_TINY_PRIVATE_H
#define MK_TINY_PRIVATE_H

// A fused multiply-add rounds once where this code rounds twice, and processors would disagree.
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(__GNUC__)
#pragma GCC optimize("fp-contract=off")
#endif
#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "NaN marks a bad channel: compile without -ffast-math and -ffinite-math-only"
#endif

#include <stdbool.h>

#include "mk_tiny.h"

// The kinds of step to compile, a bit for each. Link with --gc-sections to drop the others.
#ifndef MK_TINY_STEPS
#define MK_TINY_STEPS 0xFFFFFFFFu
#endif

#ifdef __GNUC__
#define MKT_INLINE static inline __attribute__((always_inline))
#else
#define MKT_INLINE static inline
#endif

// step(0) to step(3) and then `onward`, for n steps in all. A Cortex-M pays for every branch, and
// its compilers unroll loops badly or not at all.
#define MKT_REPEAT(n, step, onward)                            \
  for (uint32_t fours = (n) / 4; fours > 0; --fours, onward) { \
    step(0) step(1) step(2) step(3)                            \
  }                                                            \
  for (uint32_t single = 0; single != (n) % 4; ++single) step(single)

enum { MKT_SETTLED = 1, MKT_MIXED = 2, MKT_STEADY = 4 };                    // a header's flags
enum { MKT_END_VALUES, MKT_END_MARGIN, MKT_END_POSTERIOR, MKT_END_VOTES };  // its ending

/// The filter's sections follow, then the mix and its inverse, the steps, the names and a checksum.
typedef struct {
  uint32_t magic, version, bytes;
  uint16_t flags, channels, window, first, hop, queue, sections, steps, names;
  uint16_t work, scratch;  // floats of each
  uint16_t ending, out, outputs;
  uint16_t strengths, rest, flat_run, label_type;
  float fs, min_confidence, start, release, change, slack;
} mkt_header;

/// It maps `inputs` floats of the work area from `in` on to `outputs` from `out` on. Its kind says
/// what a, b and c are, and what the `words` after it hold.
typedef struct {
  uint16_t kind, in, inputs, out, outputs, a, b, c;
  uint32_t words;
} mkt_step;

/// A kind of step. `fits` may trust that the inputs, outputs and words lie within bounds and are
/// not empty, and must check all else that `run` relies on.
typedef struct {
  bool (*fits)(const mkt_step* step, const mkt_header* header);
  mk_tiny_status (*run)(const mkt_step* step, mk_tiny* stream);
} mkt_kind;

extern const mkt_kind mkt_mean, mkt_hudgins, mkt_counts, mkt_moments, mkt_cumulants, mkt_burg,
    mkt_predictor, mkt_spectrum, mkt_logcov, mkt_quotient, mkt_check, mkt_impute, mkt_finite,
    mkt_shift, mkt_scale, mkt_clip, mkt_select, mkt_function, mkt_linear, mkt_gaussian,
    mkt_neighbors, mkt_strength;

// The parts of an image that mk_tiny_inspect has passed.

MKT_INLINE const mkt_header* mkt_header_of(const mk_tiny* s) { return (const mkt_header*)s->image; }
MKT_INLINE const float* mkt_sections(const mkt_header* h) { return (const float*)(h + 1); }
MKT_INLINE const float* mkt_mix(const mkt_header* h) { return mkt_sections(h) + 5 * h->sections; }
MKT_INLINE const float* mkt_data(const mkt_step* step) { return (const float*)(step + 1); }
MKT_INLINE const char* mkt_names(const mkt_header* h) {
  return (const char*)h + h->bytes - 4 - h->names;
}

/// Runs the steps until one fails.
mk_tiny_status mkt_run_steps(mk_tiny* stream);
/// Fills in a decision from what the steps left, and runs the decision filter.
void mkt_conclude(mk_tiny* stream, mk_tiny_status status, mk_tiny_decision* decision);

// Steps on the last `a` samples of each channel. Their inputs are the channels' means.

typedef struct {
  const float* x;
  uint32_t n;
  float mean;
  float* out;  // its statistic i goes to out[i * stride]
  uint32_t stride;
  float* scratch;
} mkt_channel;

bool mkt_fits_channels(const mkt_step* step, const mkt_header* header, uint32_t statistics);
/// A channel whose mean is NaN gets NaN, and `kernel` does the others.
mk_tiny_status mkt_each_channel(const mkt_step* step, mk_tiny* stream,
                                void (*kernel)(const mkt_step*, const mkt_channel*));

MKT_INLINE const float* mkt_last_samples(const mk_tiny* s, uint32_t channel, uint32_t n) {
  return s->window + (channel + 1) * mkt_header_of(s)->window - n;
}

// A matrix has weights of `width` bytes: floats, or integers after a scale for each row.

typedef struct {
  const float* data;
  uint32_t rows, columns, width;
} mkt_matrix;

/// Its length in words; more than any image has if the width is none of 1, 2 and 4.
uint64_t mkt_matrix_words(uint32_t rows, uint32_t columns, uint32_t width);
/// A row as floats, in the image or else in `buffer`.
const float* mkt_row(const mkt_matrix* matrix, uint32_t row, float* buffer);
/// The product of a row with x.
float mkt_row_dot(const mkt_matrix* matrix, uint32_t row, const float* x, float* buffer);

// Arithmetic that has the same bits on every processor, as a C library's need not.

float mkt_exp(float x);
float mkt_log(float x);
float mkt_dot(const float* a, const float* b, uint32_t n);
/// y += factor * x
void mkt_add_scaled(float* y, float factor, const float* x, uint32_t n);
void mkt_fill(float* x, float value, uint32_t n);

typedef union {
  float value;
  uint32_t bits;
} mkt_word;

MKT_INLINE uint32_t mkt_bits(float x) { return (mkt_word){.value = x}.bits; }
MKT_INLINE float mkt_float(uint32_t bits) { return (mkt_word){.bits = bits}.value; }

#define MKT_NAN mkt_float(0x7FC00000u)
#define MKT_INFINITY mkt_float(0x7F800000u)
#define MKT_LEAST 0x1p-126f  // the floor of a feature's logarithm

MKT_INLINE bool mkt_is_finite(float x) { return mkt_bits(x) << 1 < 0xFF000000u; }
MKT_INLINE bool mkt_is_nan(float x) { return mkt_bits(x) << 1 > 0xFF000000u; }
MKT_INLINE float mkt_ratio(float a, float b) { return b == 0 ? 0 : a / b; }
/// It keeps a NaN in x.
MKT_INLINE float mkt_at_least(float x, float least) { return x < least ? least : x; }

MKT_INLINE float mkt_abs(float x) {
#ifdef __GNUC__
  return __builtin_fabsf(x);
#else
  return mkt_float(mkt_bits(x) & 0x7FFFFFFFu);
#endif
}

/// IEEE 754 fixes a square root's bits. Only a processor without the instruction needs sqrtf.
MKT_INLINE float mkt_sqrt(float x) {
#if defined(__GNUC__) && defined(__arm__) && defined(__ARM_FP)
  __asm__("vsqrt.f32 %0, %1" : "=t"(x) : "t"(x));  // The built-in would call sqrtf to set errno.
  return x;
#elif defined(__GNUC__)
  return __builtin_sqrtf(x);
#else
  extern float sqrtf(float);
  return sqrtf(x);
#endif
}

#endif
