// hudgins_lda behind biquads with CMSIS-DSP, for count.c: as a chain of its calls, or with -DFUSED
// with the features in one loop by hand. lda.h fixes every shape, and holds the weights.
#include <string.h>

#include "arm_math.h"
#include "lda.h"

static float window[CHANNELS][WINDOW], delays[CHANNELS][2 * SECTIONS];
static float row[4][CHANNELS], scores[CLASSES];
static uint32_t seen;

#ifdef FUSED
static void hudgins(const float* x, float mean, uint32_t c) {
  float value = x[0] - mean, slope = 0, level = fabsf(value), length = 0;
  uint32_t crossings = 0, turns = 0;
#pragma GCC unroll 5
  for (uint32_t t = 1; t < WINDOW; ++t) {
    const float next = x[t] - mean, step = next - value;
    level += fabsf(next);
    length += fabsf(step);
    crossings += next * value < 0;
    turns += step * slope < 0;
    value = next, slope = step;
  }
  row[0][c] = level / WINDOW, row[1][c] = crossings, row[2][c] = turns, row[3][c] = length;
}
#else
/// CMSIS-DSP cannot count.
static float opposed(const float* x, uint32_t n) {
  uint32_t count = 0;
  for (uint32_t t = 1; t < n; ++t) count += x[t] * x[t - 1] < 0;
  return count;
}

static void hudgins(const float* x, float mean, uint32_t c) {
  static float a[WINDOW];
  arm_offset_f32(x, -mean, a, WINDOW);
  row[1][c] = opposed(a, WINDOW);
  arm_abs_f32(a, a, WINDOW);
  arm_mean_f32(a, WINDOW, &row[0][c]);
  arm_sub_f32(x + 1, x, a, WINDOW - 1);
  row[2][c] = opposed(a, WINDOW - 1);
  arm_abs_f32(a, a, WINDOW - 1);
  arm_accumulate_f32(a, WINDOW - 1, &row[3][c]);
}
#endif

static __attribute__((noinline)) int cmsis_hop(const int16_t* frames, mk_tiny_decision* decision) {
  seen += HOP;
  for (uint32_t c = 0; c < CHANNELS; ++c) {
    float *x = window[c], *fresh = x + WINDOW - HOP, mean;
    const arm_biquad_cascade_df2T_instance_f32 filter = {SECTIONS, delays[c], sections};
    arm_copy_f32(x + HOP, x, WINDOW - HOP);
    for (uint32_t t = 0; t < HOP; ++t) fresh[t] = frames[t * CHANNELS + c];
    arm_biquad_cascade_df2T_f32(&filter, fresh, fresh, HOP);
    arm_mean_f32(x, WINDOW, &mean);
    hudgins(x, mean, c);
  }
  const arm_matrix_instance_f32 matrix = {CLASSES, 4 * CHANNELS, (float*)weights};
  float top;
  arm_mat_vec_mult_f32(&matrix, row[0], scores);
  arm_add_f32(scores, bias, scores, CLASSES);
  arm_max_f32(scores, CLASSES, &top, (uint32_t*)&decision->label);
  decision->outputs = scores;
  return seen >= WINDOW;
}
