// Finding bad channels, and filling in their features. docs/model-format.md has the arithmetic.
#include "mk_tiny_private.h"

/// Gaussian elimination on the upper triangle of a symmetric matrix, and on x. It returns
/// x' inv(matrix) x, or infinity unless the matrix is positive definite.
static float eliminate(float* matrix, float* x, uint32_t n) {
  float total = 0;
  for (uint32_t k = 0; k < n; ++k) {
    const float* row = matrix + k * n;
    if (!(row[k] > 0)) return MKT_INFINITY;
    total += x[k] * x[k] / row[k];
    for (uint32_t i = k + 1; i < n; ++i) {
      const float share = -row[i] / row[k];
      x[i] += share * x[k];
      mkt_add_scaled(matrix + i * n + i, share, row + i, n - i);
    }
  }
  return mkt_is_nan(total) ? MKT_INFINITY : total;
}

// check: each channel has `a` descriptors, and `b` channels must be good.
//
// With P the precision and r the residuals, the pull g = P r gives a channel's squared distance
// from what the others predict as g' inv(P) g over its own block. Leaving a descriptor out takes l
// l' from P, where l is its column over the root of its diagonal entry. Only those columns are
// kept.

typedef struct {
  uint32_t channels, each, all, removed;
  const float* precision;
  float *pull, *block, *columns;
} mkt_gaussian_fit;

static void leave_out(mkt_gaussian_fit* g, uint32_t channel) {
  for (uint32_t v = channel; v < g->all; v += g->channels, ++g->removed) {
    float* column = g->columns + g->removed * g->all;
    for (uint32_t i = 0; i < g->all; ++i) column[i] = g->precision[v * g->all + i];
    for (const float* other = g->columns; other != column; other += g->all) {
      mkt_add_scaled(column, -other[v], other, g->all);
    }
    const float scale = 1 / mkt_sqrt(column[v]);
    for (uint32_t i = 0; i < g->all; ++i) column[i] *= scale;
    mkt_add_scaled(g->pull, -g->pull[v] * scale, column, g->all);
  }
}

static float distance(const mkt_gaussian_fit* g, uint32_t channel) {
  float* pull = g->block + g->each * g->each;
  for (uint32_t i = 0, u = channel; i < g->each; ++i, u += g->channels) {
    pull[i] = g->pull[u];
    for (uint32_t j = i, v = u; j < g->each; ++j, v += g->channels) {
      float entry = g->precision[u * g->all + v];
      for (uint32_t k = 0; k < g->removed; ++k) {
        entry -= g->columns[k * g->all + u] * g->columns[k * g->all + v];
      }
      g->block[i * g->each + j] = entry;
    }
  }
  return eliminate(g->block, pull, g->each);
}

static bool fits_check(const mkt_step* step, const mkt_header* h) {
  const uint64_t each = step->a, all = step->inputs;
  return all == each * h->channels && step->b > 0 && step->b <= h->channels &&
         step->words == 1 + all * (3 + all) &&
         h->scratch >= 2 * all + each * (each + 1) + (uint32_t)(h->channels - step->b) * each * all;
}

static mk_tiny_status run_check(const mkt_step* step, mk_tiny* s) {
  const uint32_t each = step->a, all = step->inputs, channels = s->channels;
  const float *x = s->work + step->in, *mean = mkt_data(step) + 1, *low = mean + all,
              *high = low + all;
  float *residuals = s->scratch, *pull = residuals + all, *block = pull + all;
  mkt_gaussian_fit g = {channels, each, all, 0, high + all, pull, block, block + each * (each + 1)};
  uint32_t good = 0;
  for (uint32_t i = 0; i < all; ++i) s->bad[i % channels] |= !(x[i] >= low[i] && x[i] <= high[i]);
  for (uint32_t c = 0; c < channels; ++c) good += !s->bad[c];
  if (good < step->b) return MK_TINY_BAD_CHANNELS;
  for (uint32_t i = 0; i < all; ++i) residuals[i] = s->bad[i % channels] ? 0 : x[i] - mean[i];
  for (uint32_t i = 0; i < all; ++i) pull[i] = mkt_dot(g.precision + i * all, residuals, all);
  for (uint32_t c = 0; c < channels; ++c) {
    if (s->bad[c]) leave_out(&g, c);
  }
  for (;;) {
    uint32_t worst = channels;
    float farthest = *mkt_data(step);
    for (uint32_t c = 0; c < channels; ++c) {
      if (s->bad[c]) continue;
      const float far_off = distance(&g, c);
      if (far_off > farthest) farthest = far_off, worst = c;
    }
    if (worst == channels) return MK_TINY_OK;
    s->bad[worst] = 1;
    if (--good < step->b) return MK_TINY_BAD_CHANNELS;
    leave_out(&g, worst);
  }
}

const mkt_kind mkt_check = {fits_check, run_check};

// impute: in place, on a standardised row, from `a` factors whose weights have `b` bytes.

static bool fits_impute(const mkt_step* step, const mkt_header* h) {
  const uint64_t factors = step->a, columns = step->inputs;
  return step->in == step->out && step->outputs == columns && factors > 0 &&
         step->words == factors * factors + mkt_matrix_words(h->channels, step->inputs, step->b) +
                            mkt_matrix_words(step->inputs, step->a, step->b) &&
         h->scratch >= factors * (factors + 2) && h->scratch >= columns;
}

static mk_tiny_status run_impute(const mkt_step* step, mk_tiny* s) {
  const uint32_t n = step->a, columns = step->inputs;
  const mkt_matrix shifts = {mkt_data(step) + n * n, s->channels, columns, step->b};
  const mkt_matrix factors = {shifts.data + mkt_matrix_words(s->channels, columns, step->b),
                              columns, n, step->b};
  float *z = s->work + step->in, *gram = s->scratch, *scores = gram + n * n, *buffer = scores + n;
  bool whole = true;
  for (uint32_t c = 0; c < s->channels; ++c) {
    if (s->bad[c]) mkt_add_scaled(z, 1, mkt_row(&shifts, c, s->scratch), columns);
  }
  for (uint32_t i = 0; i < columns; ++i) whole &= !mkt_is_nan(z[i]);
  if (whole) return MK_TINY_OK;

  // The image has I + F'F over all columns, from which the missing ones are taken.
  for (uint32_t i = 0; i < n * n; ++i) gram[i] = mkt_data(step)[i];
  mkt_fill(scores, 0, n);
  for (uint32_t i = 0; i < columns; ++i) {
    const float* f = mkt_row(&factors, i, buffer);
    if (mkt_is_nan(z[i])) {
      for (uint32_t k = 0; k < n; ++k) mkt_add_scaled(gram + k * n + k, -f[k], f + k, n - k);
    } else {
      mkt_add_scaled(scores, z[i], f, n);
    }
  }
  if (!mkt_is_finite(eliminate(gram, scores, n))) return MK_TINY_NOT_FINITE;
  for (uint32_t k = n; k-- > 0;) {
    const float* row = gram + k * n + k;
    scores[k] = (scores[k] - mkt_dot(row + 1, scores + k + 1, n - 1 - k)) / row[0];
  }
  for (uint32_t i = 0; i < columns; ++i) {
    if (mkt_is_nan(z[i])) z[i] = mkt_row_dot(&factors, i, scores, buffer);
  }
  return MK_TINY_OK;
}

const mkt_kind mkt_impute = {fits_impute, run_impute};
