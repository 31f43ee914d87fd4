// The steps from a row of features to scores.
#include "mk_tiny_private.h"

/// Defines a kind that makes each output from the input `x` at the same index `i`.
#define DEFINE_EACH(name, condition, value)                            \
  static bool fits_##name(const mkt_step* step, const mkt_header* h) { \
    (void)h;                                                           \
    return step->outputs == step->inputs && (condition);               \
  }                                                                    \
  static mk_tiny_status run_##name(const mkt_step* step, mk_tiny* s) { \
    const float* data = mkt_data(step);                                \
    for (uint32_t i = 0; i < step->inputs; ++i) {                      \
      const float x = s->work[step->in + i];                           \
      s->work[step->out + i] = value;                                  \
    }                                                                  \
    return MK_TINY_OK;                                                 \
  }                                                                    \
  const mkt_kind mkt_##name = {fits_##name, run_##name}

DEFINE_EACH(shift, step->words == step->inputs, x + data[i]);
DEFINE_EACH(scale, step->words == step->inputs, x* data[i]);
DEFINE_EACH(clip, step->words == 2, x > data[1] ? data[1] : mkt_at_least(x, data[0]));

// quotient: a feature from statistics. `b` holds these flags, and the divisors start at `a`.

enum { DIVIDE = 1, ROOT = 2, LOGARITHM = 4 };

static float quotient(const mkt_step* step, const mk_tiny* s, uint32_t i, float x) {
  if (step->b & DIVIDE) x = mkt_ratio(x, s->work[step->a + i]);
  if (step->b & ROOT) x = mkt_sqrt(x);
  return step->b & LOGARITHM ? mkt_log(mkt_at_least(mkt_abs(x), MKT_LEAST)) : x;
}

DEFINE_EACH(quotient,
            step->words == 1 && step->b < 2 * LOGARITHM && step->a + step->inputs <= h->work,
            quotient(step, s, i, x* data[0]));

// function: the one numbered `a`. A power's data is its exponent, and -1 to that power.

enum { TANH, LOGISTIC, EXP, LOG, ABS, POWER };

static float function(uint32_t which, const float* data, float x) {
  switch (which) {
    case TANH:
      return 1 - 2 / (mkt_exp(2 * x) + 1);
    case LOGISTIC:
      return 1 / (1 + mkt_exp(-x));
    case EXP:
      return mkt_exp(x);
    case LOG:
      return mkt_log(x);
    case ABS:
      return mkt_abs(x);
    default:
      return mkt_exp(data[0] * mkt_log(mkt_abs(x))) * (x < 0 ? data[1] : 1);
  }
}

DEFINE_EACH(function, step->a <= POWER && step->words == (step->a == POWER ? 2u : 0),
            function(step->a, data, x));

// finite: it stops at a feature that is not, since selection or clipping could hide that later.

static bool fits_finite(const mkt_step* step, const mkt_header* h) {
  (void)h;
  return step->words == 0;
}

static mk_tiny_status run_finite(const mkt_step* step, mk_tiny* s) {
  for (uint32_t i = 0; i < step->inputs; ++i) {
    if (!mkt_is_finite(s->work[step->in + i])) return MK_TINY_NOT_FINITE;
  }
  return MK_TINY_OK;
}

const mkt_kind mkt_finite = {fits_finite, run_finite};

// select

/// Whether there are `count` 16-bit numbers after `start` words of data, each below `limit`.
static bool ends_in_indices(const mkt_step* step, uint64_t start, uint32_t count, uint32_t limit) {
  if (step->words != start + (count + 1) / 2) return false;
  const uint16_t* indices = (const uint16_t*)(mkt_data(step) + start);
  while (count > 0 && indices[count - 1] < limit) --count;
  return count == 0;
}

static bool fits_select(const mkt_step* step, const mkt_header* h) {
  (void)h;
  return ends_in_indices(step, 0, step->outputs, step->inputs);
}

static mk_tiny_status run_select(const mkt_step* step, mk_tiny* s) {
  const uint16_t* columns = (const uint16_t*)mkt_data(step);
  for (uint32_t i = 0; i < step->outputs; ++i)
    s->work[step->out + i] = s->work[step->in + columns[i]];
  return MK_TINY_OK;
}

const mkt_kind mkt_select = {fits_select, run_select};

// The steps below hold a matrix whose weights have `b` bytes, with a column for each input.

static bool fits_matrix(const mkt_step* step, const mkt_header* h, uint32_t before) {
  return step->words == before + mkt_matrix_words(step->outputs, step->inputs, step->b) &&
         (step->b == 4 || h->scratch >= step->inputs);
}

static float squared_distance(const float* a, const float* b, uint32_t n) {
  float sum = 0;
#define ADD(i) sum += (a[i] - b[i]) * (a[i] - b[i]);
  MKT_REPEAT(n, ADD, (a += 4, b += 4))
#undef ADD
  return sum;
}

// linear: the biases, and then the weights.

static bool fits_linear(const mkt_step* step, const mkt_header* h) {
  return fits_matrix(step, h, step->outputs);
}

static mk_tiny_status run_linear(const mkt_step* step, mk_tiny* s) {
  const float* bias = mkt_data(step);
  const mkt_matrix weights = {bias + step->outputs, step->outputs, step->inputs, step->b};
  for (uint32_t i = 0; i < step->outputs; ++i) {
    s->work[step->out + i] = bias[i] + mkt_row_dot(&weights, i, s->work + step->in, s->scratch);
  }
  return MK_TINY_OK;
}

const mkt_kind mkt_linear = {fits_linear, run_linear};

// gaussian: exp(-gamma |x - centre|^2) for each centre; gamma, and then the centres.

static bool fits_gaussian(const mkt_step* step, const mkt_header* h) {
  return fits_matrix(step, h, 1);
}

static mk_tiny_status run_gaussian(const mkt_step* step, mk_tiny* s) {
  const mkt_matrix centres = {mkt_data(step) + 1, step->outputs, step->inputs, step->b};
  for (uint32_t i = 0; i < step->outputs; ++i) {
    const float* centre = mkt_row(&centres, i, s->scratch);
    const float squared = squared_distance(centre, s->work + step->in, step->inputs);
    if (!mkt_is_finite(squared)) return MK_TINY_NOT_FINITE;
    s->work[step->out + i] = mkt_exp(-*mkt_data(step) * squared);
  }
  return MK_TINY_OK;
}

const mkt_kind mkt_gaussian = {fits_gaussian, run_gaussian};

// neighbors: each class's share of the `c` nearest of `a` points; the points, and then their
// classes.

static bool fits_neighbors(const mkt_step* step, const mkt_header* h) {
  return step->c > 0 && step->c <= step->a && h->scratch >= step->inputs + 2u * step->c &&
         ends_in_indices(step, mkt_matrix_words(step->a, step->inputs, step->b), step->a,
                         step->outputs);
}

static mk_tiny_status run_neighbors(const mkt_step* step, mk_tiny* s) {
  const uint32_t k = step->c;
  const mkt_matrix points = {mkt_data(step), step->a, step->inputs, step->b};
  const uint16_t* labels =
      (const uint16_t*)(points.data + mkt_matrix_words(step->a, step->inputs, step->b));
  float *nearest = s->scratch, *voters = nearest + k, *shares = s->work + step->out;
  mkt_fill(nearest, MKT_INFINITY, k);
  for (uint32_t i = 0; i < points.rows; ++i) {
    const float squared =
        squared_distance(mkt_row(&points, i, voters + k), s->work + step->in, step->inputs);
    if (!(squared < nearest[k - 1])) continue;
    uint32_t at = k - 1;
    for (; at > 0 && squared < nearest[at - 1]; --at) {
      nearest[at] = nearest[at - 1], voters[at] = voters[at - 1];
    }
    nearest[at] = squared, voters[at] = (float)labels[i];
  }
  if (!mkt_is_finite(nearest[k - 1])) return MK_TINY_NOT_FINITE;
  mkt_fill(shares, 0, step->outputs);
  for (uint32_t i = 0; i < k; ++i) shares[(int32_t)voters[i]] += 1;
  // A tie goes to the class with the nearest point.
  s->voted = (int32_t)voters[0];
  for (uint32_t i = 1; i < k; ++i) {
    if (shares[(int32_t)voters[i]] > shares[s->voted]) s->voted = (int32_t)voters[i];
  }
  for (uint32_t i = 0; i < step->outputs; ++i) shares[i] /= (float)k;
  return MK_TINY_OK;
}

const mkt_kind mkt_neighbors = {fits_neighbors, run_neighbors};
