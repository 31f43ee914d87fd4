// spectrum: `c` sums over bands of each channel's periodogram, for a span `a` of any length.
#include "mk_tiny_private.h"

typedef struct {
  float re, im;
} mkt_complex;

/// The sum of P[k] over the bins from `low` to below `high`; tapered, or else perhaps times k.
typedef struct {
  uint16_t low, high, moment, hann;
} mkt_band;

MKT_INLINE mkt_complex times(mkt_complex a, mkt_complex b) {
  return (mkt_complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/// Item k of n, of which `half` holds those up to n / 2, and the others are their conjugates.
MKT_INLINE mkt_complex mirrored(const mkt_complex* half, uint32_t n, uint32_t k) {
  return 2 * k <= n ? half[k] : (mkt_complex){half[n - k].re, -half[n - k].im};
}

/// An even number of real samples is transformed as half as many complex ones.
static uint32_t points(uint32_t n) { return n % 2 ? n : n / 2; }

MKT_INLINE void butterfly(mkt_complex p, mkt_complex q, mkt_complex root, mkt_complex* sum,
                          mkt_complex* gap) {
  *sum = (mkt_complex){p.re + q.re, p.im + q.im};
  *gap = times((mkt_complex){p.re - q.re, p.im - q.im}, root);
}

/// A pass of radix 2. After the first, the runs are of even length, and go two items at a time.
static void halve(const mkt_complex* a, mkt_complex* sum, const mkt_complex* roots, uint32_t turn,
                  uint32_t part, uint32_t runs) {
  const mkt_complex *b = a + part * runs, *end = b;
  for (; runs == 1 && a != end; roots += turn, sum += 2)
    butterfly(*a++, *b++, *roots, sum, sum + 1);
  for (; a != end; roots += turn, sum += runs) {
    const mkt_complex root = *roots, *stop = a + runs;
    for (mkt_complex* gap = sum + runs; a != stop; a += 2, b += 2, sum += 2, gap += 2) {
      butterfly(a[0], b[0], root, sum, gap);
      butterfly(a[1], b[1], root, sum + 1, gap + 1);
    }
  }
}

/// Stockham's FFT, to and fro between x and y; it returns the one that holds the result.
/// roots[k] is exp(-2 pi i k / n).
static mkt_complex* transform(mkt_complex* x, mkt_complex* y, const mkt_complex* roots,
                              uint32_t n) {
  for (uint32_t length = points(n), runs = 1, radix = 2; length > 1;
       length /= radix, runs *= radix) {
    while (length % radix) ++radix;
    const uint32_t part = length / radix, turn = n / length;
    if (radix == 2) halve(x, y, roots, turn, part, runs);
    for (uint32_t i = 0; i < length && radix > 2; ++i) {
      mkt_complex* to = y + i * runs;
      mkt_fill(&to->re, 0, 2 * runs);
      for (uint32_t j = i / radix; j < length; j += part) {
        const mkt_complex root = mirrored(roots, n, i % radix * j % length * turn);
        for (uint32_t k = 0; k < runs; ++k) {
          const mkt_complex term = times(x[j * runs + k], root);
          to[k].re += term.re, to[k].im += term.im;
        }
      }
    }
    mkt_complex* const done = y;
    y = x, x = done;
  }
  return x;
}

/// Bins 0 to n / 2 + 1 of the centred samples' transform.
static const mkt_complex* real_transform(const mkt_channel* ch, const mkt_complex* roots) {
  const uint32_t n = ch->n, m = points(n);
  const float mean = ch->mean, *from = ch->x;
  mkt_complex *x = (mkt_complex*)ch->scratch, *y = x + m + 2;
  if (n % 2) {
    for (uint32_t t = 0; t < m; ++t) x[t] = (mkt_complex){from[t] - mean, 0};
  } else {
    for (uint32_t t = 0; t < m; ++t, from += 2)
      x[t] = (mkt_complex){from[0] - mean, from[1] - mean};
  }
  mkt_complex* z = transform(x, y, roots, n);
  if (n % 2) return z;
  z[m] = z[0];
  for (uint32_t k = 0; 2 * k <= m; ++k) {
    const mkt_complex p = z[k], q = z[m - k], even = {(p.re + q.re) / 2, (p.im - q.im) / 2};
    const mkt_complex odd = times((mkt_complex){(p.im + q.im) / 2, (q.re - p.re) / 2}, roots[k]);
    z[k] = (mkt_complex){even.re + odd.re, even.im + odd.im};
    z[m - k] = (mkt_complex){even.re - odd.re, odd.im - even.im};
  }
  z[m + 1] = mirrored(z, n, m + 1);
  return z;
}

/// Hann's taper is three taps in frequency, so one transform serves both. These are twice Hann's.
MKT_INLINE float power_at(const mkt_complex* x, bool hann) {
  const float re = hann ? x->re - (x[-1].re + x[1].re) / 2 : x->re;
  const float im = hann ? x->im - (x[-1].im + x[1].im) / 2 : x->im;
  return re * re + im * im;
}

static void spectrum(const mkt_step* step, const mkt_channel* ch) {
  const mkt_band* bands = (const mkt_band*)mkt_data(step);
  const mkt_complex* x = real_transform(ch, (const mkt_complex*)(bands + step->c));
  for (uint32_t i = 0; i < step->c; ++i) {
    const mkt_band band = bands[i];
    const mkt_complex *bin = x + band.low, *end = x + band.high;
    float sum = 0, term = 0, k = band.low;
    if (band.hann) {
      while (bin < end) sum += term = power_at(bin++, true);
    } else if (band.moment) {
      while (bin < end) sum += term = power_at(bin++, false) * k++;
    } else {
      while (bin < end) sum += term = power_at(bin++, false);
    }
    if (2u * band.high == ch->n + 2) sum -= term / 2;  // Nyquist's bin has no mirror image.
    // The taper's mean square is 3/8.
    ch->out[i * ch->stride] = sum * (band.hann ? 4 / 3.f : 2) / ((float)ch->n * (float)ch->n);
  }
}

static bool fits_spectrum(const mkt_step* step, const mkt_header* h) {
  const uint32_t bins = step->a / 2u + 1;
  bool fits = mkt_fits_channels(step, h, step->c) && step->a >= 4 &&
              step->words == 2 * (step->c + bins) && h->scratch >= 4 * (points(step->a) + 2);
  const mkt_band* bands = (const mkt_band*)mkt_data(step);
  for (uint32_t i = 0; fits && i < step->c; ++i) {
    fits = bands[i].low > 0 && bands[i].low <= bands[i].high && bands[i].high <= bins &&
           bands[i].moment + bands[i].hann < 2;
  }
  return fits;
}

static mk_tiny_status run_spectrum(const mkt_step* step, mk_tiny* stream) {
  return mkt_each_channel(step, stream, spectrum);
}

const mkt_kind mkt_spectrum = {fits_spectrum, run_spectrum};
