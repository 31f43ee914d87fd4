// logcov: the matrix logarithm of the covariance of the channels' differences of order `b`.
#include "mk_tiny_private.h"

#define BLOCK 32           // samples of each channel that are centred at a time
#define MOST_SWEEPS 14     // EMG takes about 8; this bounds a decision's cost
#define NEGLIGIBLE 1e-10f  // a squared correlation; the logarithm's error is about its root

MKT_INLINE float difference(const float* x, uint32_t order) {
  return order == 0 ? x[0] : order == 1 ? x[1] - x[0] : (x[2] - x[1]) - (x[1] - x[0]);
}

/// `count` centred differences from `start` on. Their mean follows from the span's two ends.
MKT_INLINE void centre(const float* x, uint32_t order, uint32_t n, float mean, uint32_t start,
                       uint32_t count, float* restrict to) {
  if (order > 0) mean = (difference(x + n, order - 1) - difference(x, order - 1)) / (float)n;
  x += start;
#define WRITE(t) to[t] = difference(x + t, order) - mean;
  MKT_REPEAT(count, WRITE, (x += 4, to += 4))
#undef WRITE
}

/// Adds the products of a block's rows to the upper triangle of `a`, two by two to save loads.
/// `size` is even.
static void add_products(const float* block, uint32_t size, float* a) {
  for (uint32_t i = 0; i < size; i += 2) {
    for (uint32_t j = i; j < size; j += 2) {
      const float *p = block + i * BLOCK, *q = block + j * BLOCK;
      float s00 = 0, s01 = 0, s10 = 0, s11 = 0;
#define ADD(t)                                                                \
  s00 += p[t] * q[t], s01 += p[t] * q[BLOCK + t], s10 += p[BLOCK + t] * q[t], \
      s11 += p[BLOCK + t] * q[BLOCK + t];
      MKT_REPEAT(BLOCK, ADD, (p += 4, q += 4))
#undef ADD
      float* to = a + i * size + j;
      to[0] += s00, to[1] += s01, to[size] += s10, to[size + 1] += s11;
    }
  }
}

/// The sums of products. A channel whose mean is NaN counts as silent, like the one that pads.
static void scatter(const mkt_step* step, const mk_tiny* s, uint32_t size, float* a, float* block) {
  const uint32_t n = (uint32_t)(step->a - step->b);
  mkt_fill(a, 0, size * size);
  for (uint32_t start = 0; start < n; start += BLOCK) {
    const uint32_t count = n - start < BLOCK ? n - start : BLOCK;
    if (start == 0 || count < BLOCK) mkt_fill(block, 0, size * BLOCK);
    for (uint32_t c = 0; c < s->channels; ++c) {
      const float *x = mkt_last_samples(s, c, step->a), mean = s->work[step->in + c];
      if (mkt_is_nan(mean)) continue;
      if (step->b == 0) centre(x, 0, n, mean, start, count, block + c * BLOCK);
      if (step->b == 1) centre(x, 1, n, mean, start, count, block + c * BLOCK);
      if (step->b == 2) centre(x, 2, n, mean, start, count, block + c * BLOCK);
    }
    add_products(block, size, a);
  }
}

/// Jacobi's method, which keeps the digits of a quiet channel's eigenvalue beside a loud one's.
/// The eigenvalues end on the diagonal of `a`, and the eigenvectors in the rows of `v`.
static void diagonalise(float* a, float* v, uint32_t size) {
  mkt_fill(v, 0, size * size);
  for (uint32_t i = 0; i < size; ++i) v[i * size + i] = 1;
  // Early sweeps pass over small entries, which the large ones' rotations would only fill again.
  float least = 1;
  for (uint32_t sweep = 0, turned = 1; sweep < MOST_SWEEPS && turned; ++sweep) {
    least = mkt_at_least(least / 32, NEGLIGIBLE);
    turned = least > NEGLIGIBLE;
    for (uint32_t p = 0; p < size; ++p) {
      for (uint32_t q = p + 1; q < size; ++q) {
        float *ap = a + p * size, *aq = a + q * size, *vp = v + p * size, *vq = v + q * size;
        const float pp = ap[p], qq = aq[q], pq = ap[q];
        if (!(pq * pq > least * mkt_abs(pp * qq))) continue;
        const float gap = (qq - pp) / 2, radius = mkt_sqrt(gap * gap + pq * pq);
        const float tangent = pq / (gap < 0 ? gap - radius : gap + radius);
        const float cosine = 1 / mkt_sqrt(1 + tangent * tangent), sine = tangent * cosine;
        for (uint32_t k = 0; k < size; ++k) {
          const float x = ap[k], y = aq[k], u = vp[k], w = vq[k];
          a[k * size + p] = ap[k] = cosine * x - sine * y;
          a[k * size + q] = aq[k] = sine * x + cosine * y;
          vp[k] = cosine * u - sine * w;
          vq[k] = sine * u + cosine * w;
        }
        ap[p] = pp - tangent * pq;
        aq[q] = qq + tangent * pq;
        ap[q] = aq[p] = 0;
        turned = 1;
      }
    }
  }
}

static bool fits_logcov(const mkt_step* step, const mkt_header* h) {
  const uint32_t channels = h->channels, size = channels + channels % 2;
  return step->b < 3 && step->a > step->b && step->a <= h->window && step->inputs == channels &&
         step->outputs == channels * (channels + 1) / 2 && step->words == 1 &&
         h->scratch >= size * (size + (size + 1 > BLOCK ? size + 1 : BLOCK));
}

static mk_tiny_status run_logcov(const mkt_step* step, mk_tiny* s) {
  const uint32_t channels = s->channels, size = channels + channels % 2;
  float *a = s->scratch, *v = a + size * size, *logs = v + size * size, trace = 0;
  scatter(step, s, size, a, v);
  // A trace of 1 keeps the squares above within range, whatever the signal's units.
  for (uint32_t i = 0; i < size; ++i) trace += a[i * size + i];
  for (uint32_t i = 0; i < size; ++i) {
    for (uint32_t j = i; j < size; ++j) {
      a[j * size + i] = a[i * size + j] = mkt_ratio(a[i * size + j], trace);
    }
  }
  diagonalise(a, v, size);
  const float variance = trace / (float)(step->a - step->b),
              ridge = *mkt_data(step) / (float)channels;
  for (uint32_t k = 0; k < size; ++k) {
    logs[k] = mkt_log((mkt_at_least(a[k * size + k], 0) + ridge) * variance + MKT_LEAST);
  }
  const float* means = s->work + step->in;
  float* out = s->work + step->out;
  for (uint32_t i = 0; i < channels; ++i) {
    for (uint32_t j = i; j < channels; ++j) {
      // About logs[0], so that the vectors' rounding does not grow with the units' logarithm.
      float sum = 0;
      for (uint32_t k = 1; k < size; ++k)
        sum += v[k * size + i] * v[k * size + j] * (logs[k] - logs[0]);
      const bool missing = mkt_is_nan(means[i]) || mkt_is_nan(means[j]);
      *out++ = missing ? MKT_NAN : i == j ? sum + logs[0] : sum * 1.41421356f;
    }
  }
  return MK_TINY_OK;
}

const mkt_kind mkt_logcov = {fits_logcov, run_logcov};
