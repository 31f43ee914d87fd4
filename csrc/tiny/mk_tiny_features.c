// The steps that sum over each channel's samples. `a` is the span, and a `b` of 1 removes the mean.
#include "mk_tiny_private.h"

bool mkt_fits_channels(const mkt_step* step, const mkt_header* h, uint32_t statistics) {
  return step->a > 0 && step->a <= h->window && step->b < 2 && step->inputs == h->channels &&
         step->outputs == statistics * h->channels;
}

mk_tiny_status mkt_each_channel(const mkt_step* step, mk_tiny* s,
                                void (*kernel)(const mkt_step*, const mkt_channel*)) {
  for (uint32_t c = 0; c < s->channels; ++c) {
    const mkt_channel channel = {
        mkt_last_samples(s, c, step->a), step->a,     s->work[step->in + c],
        s->work + step->out + c,         s->channels, s->scratch};
    if (mkt_is_nan(channel.mean)) {
      for (uint32_t i = c; i < step->outputs; i += s->channels) s->work[step->out + i] = MKT_NAN;
    } else {
      kernel(step, &channel);
    }
  }
  return MK_TINY_OK;
}

#define DEFINE_KIND(name, condition)                                                       \
  static bool fits_##name(const mkt_step* step, const mkt_header* h) { return condition; } \
  static mk_tiny_status run_##name(const mkt_step* step, mk_tiny* stream) {                \
    return mkt_each_channel(step, stream, name);                                           \
  }                                                                                        \
  const mkt_kind mkt_##name = {fits_##name, run_##name}

// mean: NaN for a channel that is bad or not finite, which all the steps below pass on.

static bool fits_mean(const mkt_step* step, const mkt_header* h) {
  return mkt_fits_channels(step, h, 1) && step->words == 0;
}

static mk_tiny_status run_mean(const mkt_step* step, mk_tiny* s) {
  for (uint32_t c = 0; c < s->channels; ++c) {
    const float* x = mkt_last_samples(s, c, step->a);
    // About the first sample, so that an offset costs no digits and a constant is its own mean.
    const float first = x[0], eight = 8 * first;
    float sum = 0;
    for (const float* end = x + (step->a & ~7u); x != end; x += 8) {
      sum += ((x[0] + x[1]) + (x[2] + x[3])) + ((x[4] + x[5]) + (x[6] + x[7])) - eight;
    }
    for (uint32_t t = 0; t < step->a % 8u; ++t) sum += x[t] - first;
    const float mean = first + sum / (float)step->a;
    s->work[step->out + c] = mkt_is_finite(mean) && !s->bad[c] ? mean : MKT_NAN;
  }
  return MK_TINY_OK;
}

const mkt_kind mkt_mean = {fits_mean, run_mean};

// hudgins: the sums of |x| and |d|, and the zero crossings and slope sign changes.

/// a * b < 0, in fewer instructions than a comparison of floats takes on a Cortex-M.
MKT_INLINE uint32_t opposed(float a, float b) { return mkt_bits(a * b + 0.f) >> 31; }

static void hudgins(const mkt_step* step, const mkt_channel* ch) {
  const float offset = step->b ? ch->mean : 0, *x = ch->x + 1;
  float value = ch->x[0] - offset, slope = 0, level = mkt_abs(value), length = 0;
  uint32_t crossings = 0, turns = 0;
#define ADVANCE(t)                                                    \
  {                                                                   \
    const float next = x[t] - offset, rise = next - value;            \
    level += mkt_abs(next), length += mkt_abs(rise);                  \
    crossings += opposed(next, value), turns += opposed(rise, slope); \
    value = next, slope = rise;                                       \
  }
  MKT_REPEAT(ch->n - 1, ADVANCE, x += 4)
#undef ADVANCE
  ch->out[0] = level;
  ch->out[ch->stride] = length;
  ch->out[2 * ch->stride] = (float)crossings;
  ch->out[3 * ch->stride] = (float)turns;
}

DEFINE_KIND(hudgins, mkt_fits_channels(step, h, 4) && step->words == 0);

// counts: ZC, SSC, WAMP and MYOP's count, at one threshold.

static void counts(const mkt_step* step, const mkt_channel* ch) {
  const float offset = step->b ? ch->mean : 0, threshold = *mkt_data(step), *x = ch->x;
  uint32_t found[4] = {0, 0, 0, mkt_abs(x[0] - offset) > threshold};
  float before = 0;
  for (uint32_t t = 1; t < ch->n; ++t) {
    const float slope = x[t] - x[t - 1];
    found[0] += opposed(x[t] - offset, x[t - 1] - offset) && mkt_abs(slope) >= threshold;
    found[1] += slope * before < -threshold;
    found[2] += mkt_abs(slope) > threshold;
    found[3] += mkt_abs(x[t] - offset) > threshold;
    before = slope;
  }
  for (uint32_t i = 0; i < 4; ++i) ch->out[i * ch->stride] = (float)found[i];
}

DEFINE_KIND(counts, mkt_fits_channels(step, h, 4) && step->words == 1);

// moments: the energies of x and of its first and second differences, skewness and kurtosis.

static void moments(const mkt_step* step, const mkt_channel* ch) {
  const float mean = ch->mean, n = (float)ch->n, *x = ch->x;
  float last = x[0], slope = ch->n > 1 ? x[1] - x[0] : 0;  // The first bend is then 0.
  float m2 = (last - mean) * (last - mean), m3 = m2 * (last - mean), m4 = m2 * m2, e1 = 0, e2 = 0;
  for (uint32_t t = 1; t < ch->n; ++t) {
    const float value = x[t] - mean, square = value * value, next = x[t] - last;
    m2 += square;
    m3 += square * value;
    m4 += square * square;
    e1 += next * next;
    e2 += (next - slope) * (next - slope);
    last = x[t], slope = next;
  }
  const float variance = m2 / n;
  ch->out[0] = step->b ? m2 : m2 + n * mean * mean;
  ch->out[ch->stride] = e1;
  ch->out[2 * ch->stride] = e2;
  ch->out[3 * ch->stride] = mkt_ratio(m3, m2 * mkt_sqrt(variance));
  ch->out[4 * ch->stride] = mkt_ratio(m4, m2 * variance);
}

DEFINE_KIND(moments, mkt_fits_channels(step, h, 5) && step->words == 0);

// cumulants: the first `c`, 9 or 19, of those at lags 0 to 2. Here a `b` of 1 makes them
// scale-free.

static void cumulants(const mkt_step* step, const mkt_channel* ch) {
  const uint32_t n = ch->n;
  float *x = ch->scratch, m[19] = {0};
  for (uint32_t t = 0; t < n; ++t) x[t] = ch->x[t] - ch->mean;
  x[n] = x[n + 1] = 0;
#define ADD(t)                                                                               \
  {                                                                                          \
    const float a = at[t], b = at[t + 1], c = at[t + 2], aa = a * a, ab = a * b, ac = a * c; \
    m[0] += aa, m[1] += ab, m[2] += ac, m[3] += aa * a, m[4] += aa * b, m[5] += aa * c;      \
    m[6] += ab * b, m[7] += ab * c, m[8] += ac * c;                                          \
  }
  const float* at = x;
  MKT_REPEAT(n, ADD, at += 4)
#undef ADD
  for (uint32_t t = 0; t < n && step->c == 19; ++t) {
    const float a = x[t], b = x[t + 1], c = x[t + 2], aa = a * a, ab = a * b, ac = a * c;
    m[9] += aa * aa, m[10] += aa * ab, m[11] += aa * ac, m[12] += ab * ab, m[13] += ab * ac;
    m[14] += ac * ac, m[15] += ab * (b * b), m[16] += ac * (b * b), m[17] += ab * (c * c);
    m[18] += ac * (c * c);
  }
  for (uint32_t i = 0; i < 19; ++i) m[i] /= (float)n;
  for (uint32_t a = 0, i = 9; a < 3; ++a) {
    for (uint32_t b = a; b < 3; ++b) {
      for (uint32_t c = b; c < 3; ++c)
        m[i++] -= m[a] * m[c - b] + m[b] * m[c - a] + m[c] * m[b - a];
    }
  }
  const float power = m[0], root = mkt_sqrt(power);
  for (uint32_t i = 0; i < step->c; ++i) {
    const float scaled = mkt_ratio(mkt_ratio(m[i], power), i < 3 ? 1 : i < 9 ? root : power);
    ch->out[i * ch->stride] = step->b ? scaled : m[i];
  }
  if (step->b) ch->out[0] = mkt_log(mkt_at_least(power, MKT_LEAST));
}

DEFINE_KIND(cumulants, (step->c == 9 || step->c == 19) && mkt_fits_channels(step, h, step->c) &&
                           step->words == 0 && h->scratch >= step->a + 2u);

// burg: `c` reflection coefficients.

static void burg(const mkt_step* step, const mkt_channel* ch) {
  const float offset = step->b ? ch->mean : 0;
  // Each forward error lies beside the backward error that it is paired with.
  float *errors = ch->scratch, cross = 0, energy = 0;
  uint32_t n = ch->n - 1;
  for (uint32_t t = 0; t < n; ++t) {
    const float ahead = ch->x[t + 1] - offset, behind = ch->x[t] - offset;
    errors[2 * t] = ahead, errors[2 * t + 1] = behind;
    cross += ahead * behind;
    energy += ahead * ahead + behind * behind;
  }
  for (uint32_t order = 1;; ++order) {
    const float k = -2 * mkt_ratio(cross, energy);
    ch->out[(order - 1) * ch->stride] = k;
    if (order == step->c) return;
    cross = energy = 0;
    float* e = errors;
    --n;
#define ADVANCE(t)                                                                             \
  {                                                                                            \
    const float ahead = e[2 * t + 2] + k * e[2 * t + 3], behind = e[2 * t + 1] + k * e[2 * t]; \
    e[2 * t] = ahead, e[2 * t + 1] = behind;                                                   \
    cross += ahead * behind, energy += ahead * ahead + behind * behind;                        \
  }
    MKT_REPEAT(n, ADVANCE, e += 8)
#undef ADVANCE
  }
}

DEFINE_KIND(burg, mkt_fits_channels(step, h, step->c) && step->c < step->a && step->words == 0 &&
                      h->scratch >= 2u * step->a);

// predictor: from `c` reflection coefficients to AR's, or with a `b` of 1 to LPCC's.

static bool fits_predictor(const mkt_step* step, const mkt_header* h) {
  return step->inputs == (uint32_t)step->c * h->channels && step->outputs == step->inputs &&
         step->b < 2 && step->words == 0 && h->scratch >= step->c;
}

static mk_tiny_status run_predictor(const mkt_step* step, mk_tiny* s) {
  const uint32_t stride = s->channels;
  for (uint32_t c = 0; c < s->channels; ++c) {
    float *a = s->scratch, *out = s->work + step->out + c;
    for (uint32_t m = 0; m < step->c; ++m) {
      const float k = a[m] = s->work[step->in + m * stride + c];
      for (uint32_t i = 0; 2 * i < m; ++i) {
        const float low = a[i], high = a[m - 1 - i];
        a[i] = low + k * high, a[m - 1 - i] = high + k * low;
      }
    }
    for (uint32_t p = 0; p < step->c; ++p) {
      float sum = 0;
      for (uint32_t k = 0; k < p && step->b; ++k)
        sum += out[k * stride] * a[p - 1 - k] * (float)(k + 1);
      out[p * stride] = step->b ? -a[p] - sum / (float)(p + 1) : a[p];
    }
  }
  return MK_TINY_OK;
}

const mkt_kind mkt_predictor = {fits_predictor, run_predictor};
