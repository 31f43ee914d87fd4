/* Burg's lattice, shared by the channels; prediction from the channel before; adaptive prefix
 * codes. All arithmetic on samples wraps, so that any 32-bit input comes back exactly. */
#include "mk_packet.h"

/* The encoder's choices, from trials on surface EMG at 200 to 2048 Hz in packets of 20 to 250 ms.
 * A decoder depends on none of them. */
enum {
  STAGE_BITS = 7,     /* what a stage must save, over the whole packet */
  WEIGHT_BITS = 5,    /* what a weight on the channel before must save */
  CENTRE_SCORE = 600, /* see wants_centres */
  SCALE_WINDOW = 32   /* the residuals from which a channel's first scale is taken */
};
/* The format's. */
enum { TAG = 0xD0, ESCAPE = 12, MAX_COUNTED = 1 << 26 };

typedef struct {
  uint32_t channels, samples;
  int32_t *forward, *backward; /* the lattice's errors, [channels][samples] each */
  int32_t* notes;              /* a number for each channel, from one pass to the next */
} block;

/* ---- Bits, the lowest first. */

typedef struct {
  uint8_t* out;
  size_t size, capacity; /* the size counts on past the capacity */
  uint32_t bits, count;
} writer;

/* `count` is at most 24. */
static inline void put(writer* w, uint32_t value, uint32_t count) {
  w->bits |= value << w->count;
  for (w->count += count; w->count >= 8; w->count -= 8, w->bits >>= 8, ++w->size) {
    if (w->size < w->capacity) w->out[w->size] = (uint8_t)w->bits;
  }
}

/* The low `count` bits of any value. */
static void put_low(writer* w, uint32_t value, uint32_t count) {
  for (; count > 16; count -= 16, value >>= 16) put(w, value & 0xFFFF, 16);
  put(w, value & ((1u << count) - 1), count);
}

static inline uint32_t length_of(uint32_t value) {
#ifdef __GNUC__
  return value ? 8 * (uint32_t)sizeof(long) - (uint32_t)__builtin_clzl(value) : 0;
#else
  uint32_t length = 0;
  for (; value; value >>= 1) ++length;
  return length;
#endif
}

/* Exponential Golomb, of order k. */
static void put_code(writer* w, uint32_t value, uint32_t k) {
  const uint32_t zeros = length_of(value >> k);
  const uint32_t rest = zeros ? k + zeros - 1 : k;
  if (zeros + rest < 24) {
    put(w, ((value & ((1u << rest) - 1)) << 1 | 1) << zeros, zeros + 1 + rest);
    return;
  }
  put_low(w, 0, zeros);
  put_low(w, 1, 1);
  put_low(w, value, rest);
}

/* ---- Arithmetic. */

static inline int32_t minus(int32_t a, int32_t b) { return (int32_t)((uint32_t)a - (uint32_t)b); }
static inline uint32_t magnitude(int32_t a) { return a < 0 ? 0 - (uint32_t)a : (uint32_t)a; }
static inline uint32_t least(uint32_t a, uint32_t b) { return a < b ? a : b; }
/* 0, -1, 1, -2, ... become 0, 1, 2, 3, ... */
static inline uint32_t folded(int32_t a) { return (uint32_t)a << 1 ^ (uint32_t)(a >> 31); }

/* a * weight / 2^shift, rounded. */
static inline int32_t weighted(int32_t a, int32_t weight, int shift) {
  return (int32_t)((uint32_t)a * (uint32_t)weight + (1u << (shift - 1))) >> shift;
}

typedef struct {
  uint64_t xy, xx, yy;
} sums;

static void correlate(const int32_t* x, const int32_t* y, uint32_t count, sums* s) {
  uint64_t xy = 0, xx = 0, yy = 0;
  for (const int32_t* end = x + count; x != end; ++x, ++y) {
    xy += (uint64_t)((int64_t)*x * *y);
    xx += (uint64_t)((int64_t)*x * *x);
    yy += (uint64_t)((int64_t)*y * *y);
  }
  s->xy = xy;
  s->xx = xx;
  s->yy = yy;
}

/* A signed sum over an unsigned one, in 1024ths up to 8, without a 64-bit division. */
static int32_t ratio(uint64_t above, uint64_t below) {
  const int negative = (int)(above >> 63);
  if (negative) above = 0 - above;
  while ((above | below) >> 22) above >>= 6, below >>= 6;
  const int32_t r = (int32_t)least(((uint32_t)above << 10) / ((uint32_t)below + !below), 8191);
  return negative ? -r : r;
}

/* What removing a share of a signal's energy, in 1024ths, saves on `count` samples, in bits:
 * about 0.72 times both. */
static uint32_t bits_saved(uint32_t share, uint32_t count) {
  return least(share, 1024) * least(count, 1 << 20) / 1420;
}

/* ---- The steps. Each writes its own fields. */

/* Leaves each channel's mean in its note, and in `shift` the size of a usual step between samples.
 * Centres pay once the means stand out against those steps, the sooner the longer the packet. */
static int wants_centres(const block* b, uint32_t* shift) {
  uint32_t lengths = 0, score = 0;
  for (uint32_t c = 0; c < b->channels; ++c) {
    const int32_t* x = b->forward + (size_t)c * b->samples;
    uint32_t sum = 0, steps = 0;
    for (uint32_t t = 1; t < b->samples; ++t) {
      sum += (uint32_t)minus(x[t], x[0]);
      steps += magnitude(minus(x[t], x[t - 1]));
    }
    b->notes[c] = (int32_t)((uint32_t)x[0] + (uint32_t)((int32_t)sum / (int32_t)b->samples));
    const uint32_t step = steps / b->samples;
    const uint32_t quarters = least(magnitude(b->notes[c]) / (step / 4 + 1), 16);
    lengths += length_of(step);
    score = least(score + quarters * quarters, 1 << 30);
  }
  *shift = least((lengths + b->channels / 2) / b->channels, 24);
  return score / b->channels * least(b->samples, 256) > CENTRE_SCORE;
}

static void remove_centres(const block* b, writer* w) {
  uint32_t shift;
  const int wanted = wants_centres(b, &shift);
  put_low(w, (uint32_t)wanted, 1);
  if (!wanted) return;
  /* Offsets may be alike, or as far apart as a DC-coupled converter's. */
  uint32_t lengths = 0;
  for (uint32_t c = 0; c < b->channels; ++c) {
    if (shift) b->notes[c] = weighted(b->notes[c], 1, (int)shift);
    if (c) lengths += length_of(folded(minus(b->notes[c], b->notes[c - 1])) >> 1);
  }
  const uint32_t order = least(lengths / (b->channels - (b->channels > 1)), 29);
  put_code(w, shift, 3);
  put_code(w, order, 0);
  for (uint32_t c = 0; c < b->channels; ++c) {
    const int32_t centre = (int32_t)((uint32_t)b->notes[c] << shift);
    int32_t* x = b->forward + (size_t)c * b->samples;
    put_code(w, folded(minus(b->notes[c], c ? b->notes[c - 1] : 0)), c ? order : order + 2);
    for (uint32_t t = 0; t < b->samples; ++t) x[t] = minus(x[t], centre);
  }
}

/* A channel's own reflection coefficient at this stage, in 1024ths. */
static int32_t reflection(const block* b, uint32_t channel, uint32_t stage) {
  const size_t row = (size_t)channel * b->samples;
  const int32_t* backward = stage == 1 ? b->forward : b->backward;
  sums s;
  correlate(b->forward + row + stage, backward + row, b->samples - stage, &s);
  return ratio(2 * s.xy, s.xx + s.yy);
}

/* Leaves 1 in the note of each channel that the lattice is to run on, and returns their mean first
 * coefficient. A noisy or loose electrode is better left out. */
static int32_t choose_channels(const block* b, int* all) {
  int64_t sum = 0, kept_sum = 0;
  uint32_t kept = 0;
  for (uint32_t c = 0; c < b->channels; ++c) sum += b->notes[c] = reflection(b, c, 1);
  const int32_t mean = ratio((uint64_t)sum, (uint64_t)b->channels << 10);
  for (uint32_t c = 0; c < b->channels; ++c) {
    if (2 * b->notes[c] * mean >= mean * mean) kept_sum += b->notes[c], ++kept;
  }
  const int32_t kept_mean = ratio((uint64_t)kept_sum, (uint64_t)kept << 10);
  const int64_t gain = kept_sum * kept_mean - sum * mean;
  *all = gain / 512 * least(b->samples, 4096) <= (int64_t)1420 * (b->channels + 2);
  for (uint32_t c = 0; c < b->channels; ++c) {
    b->notes[c] = *all || 2 * b->notes[c] * mean >= mean * mean;
  }
  return *all ? mean : kept_mean;
}

/* The coefficient of a level from -15 to 15, in 256ths. They lie closest near 1. */
static int32_t coefficient(int32_t level) { return level * (32 - (int32_t)magnitude(level)); }

static void run_stage(const block* b, uint32_t stage, int32_t k) {
  for (uint32_t c = 0; c < b->channels; ++c) {
    if (!b->notes[c]) continue;
    int32_t* forward = b->forward + (size_t)c * b->samples + stage;
    int32_t* backward = b->backward + (size_t)c * b->samples;
    int32_t* const end = forward + (b->samples - stage);
    if (stage == 1) {
      for (int32_t g = forward[-1]; forward != end; ++forward, ++backward) {
        const int32_t f = *forward;
        *forward = minus(f, weighted(g, k, 8));
        *backward = minus(g, weighted(f, k, 8));
        g = f;
      }
    }
    for (; forward != end; ++forward, ++backward) {
      const int32_t f = *forward, g = *backward;
      *forward = minus(f, weighted(g, k, 8));
      *backward = minus(g, weighted(f, k, 8));
    }
  }
}

/* A stage takes 19 instructions per sample and more per channel. These keep a Cortex-M4 within 200
 * per sample in all, and further ones would gain under 0.1 bits per sample. */
static uint32_t most_stages(uint32_t samples) { return samples < 8 ? 1 : samples < 64 ? 2 : 3; }

/* Returns how much larger a first residual is, in half octaves, for having had no prediction. */
static uint32_t predict_in_time(const block* b, writer* w) {
  uint32_t boost = 0;
  int all = 1;
  for (uint32_t stage = 1; stage <= most_stages(b->samples) && stage < b->samples; ++stage) {
    int32_t mean;
    uint32_t kept = b->channels;
    if (stage == 1) {
      mean = choose_channels(b, &all);
    } else {
      int64_t sum = 0;
      kept = 0;
      for (uint32_t c = 0; c < b->channels; ++c) {
        if (b->notes[c]) sum += reflection(b, c, stage), ++kept;
      }
      mean = ratio((uint64_t)sum, (uint64_t)kept << 10);
    }
    /* A weak first stage may still lead to a strong second one. */
    const int optional = stage > 1 || most_stages(b->samples) == 1;
    const uint32_t saved = bits_saved((uint32_t)(mean * mean) >> 10, kept * (b->samples - stage));
    if (optional && saved < STAGE_BITS) {
      all |= stage == 1;
      break;
    }
    int32_t level = 0;
    while (level < 15 &&
           2 * (coefficient(level) + coefficient(level + 1)) < (int32_t)magnitude(mean))
      ++level;
    if (stage == 1) boost = (uint32_t)level / 4;
    if (mean < 0) level = -level;
    put_low(w, folded(level) << 1 | 1, 6);
    run_stage(b, stage, coefficient(level));
  }
  put_low(w, (uint32_t)!all << 1, 2);
  for (uint32_t c = 0; !all && c < b->channels; ++c) put_low(w, (uint32_t)b->notes[c], 1);
  return boost;
}

/* Leaves in each note the weight of the channel before, in eighths. Returns whether they pay. */
static int choose_weights(const block* b) {
  uint32_t saved = 0;
  if (bits_saved(1024, b->samples) <= WEIGHT_BITS) return 0;
  b->notes[0] = 0;
  for (uint32_t c = 1; c < b->channels; ++c) {
    const int32_t* y = b->forward + (size_t)c * b->samples;
    sums s;
    correlate(y - b->samples, y, b->samples, &s);
    const int32_t weight = ratio(s.xy, s.xx);
    const uint32_t bits = bits_saved((uint32_t)(weight * ratio(s.xy, s.yy)) >> 10, b->samples);
    b->notes[c] = bits > WEIGHT_BITS ? weighted(weight, 1, 7) : 0;
    if (b->notes[c]) saved = least(saved + bits - WEIGHT_BITS, 1 << 30);
  }
  return saved > b->channels;
}

/* Three prefix codes for a quotient: Rice's, and two with flatter tops, as residuals are closer to
 * Gaussian than to Laplacian. A row has how many short words there are, the ones that start each
 * longer word, and then each short word's bits below its length. */
#define WORD(bits, length) ((bits) | (length) << 4)
static const uint8_t kCodes[3][8] = {
    {0, 0},
    {3, 2, WORD(0, 2), WORD(1, 2), WORD(2, 2)},
    {5, 3, WORD(0, 2), WORD(2, 2), WORD(1, 3), WORD(5, 3), WORD(3, 3)},
};

static void put_residuals(writer* shared, const uint32_t* u, uint32_t count, uint32_t scale,
                          uint32_t boost) {
  writer w = *shared; /* so that it stays in registers */
  int32_t mean = (int32_t)(8u << scale);
  for (const uint32_t* end = u + count; u != end; ++u, boost = 0) {
    /* Half octaves of the mean, from 0. */
    const uint32_t m = (uint32_t)mean + 4, top = length_of(m) - 2;
    const uint32_t context = 2 * top + (m >> top) - 4 + boost;
    const uint32_t k = context < 7 ? 0 : (context - 5) / 2, q = *u >> k;
    const uint8_t* code = kCodes[context < 4 ? 0 : context < 5 ? 1 : 2 - context % 2];
    uint32_t word, length;
    if (q < code[0]) {
      word = code[2 + q] & 15u, length = code[2 + q] >> 4u;
    } else {
      length = code[1] + least(q - code[0], ESCAPE) + 1, word = (1u << (length - 1)) - 1;
    }
    if (q < code[0] + (uint32_t)ESCAPE && length + k <= 24) {
      put(&w, word | (*u ^ q << k) << length, length + k);
    } else {
      const uint32_t escapes = q >= code[0] + (uint32_t)ESCAPE;
      *shared = w;
      put_low(shared, word, length - escapes);
      if (escapes) put_code(shared, q - code[0] - ESCAPE, 3);
      put_low(shared, *u, k);
      w = *shared;
    }
    mean += ((int32_t)(16 * least(*u, MAX_COUNTED)) - mean) >> 4;
  }
  *shared = w;
}

static void put_channels(const block* b, writer* w, uint32_t boost) {
  const int weighed = choose_weights(b);
  const uint32_t window = least(b->samples, SCALE_WINDOW);
  uint32_t* const u = (uint32_t*)b->backward;
  int32_t last_weight = 4, last_scale = 6;
  put_low(w, (uint32_t)weighed, 1);
  for (uint32_t c = 0; c < b->channels; ++c) {
    const int32_t* x = b->forward + (size_t)c * b->samples;
    const int32_t weight = weighed ? b->notes[c] : 0;
    if (weighed && c) put_low(w, weight != 0, 1);
    if (weight) {
      const int32_t* before = x - b->samples;
      put_code(w, folded(weight - last_weight), 2);
      last_weight = weight;
      for (uint32_t t = 0; t < b->samples; ++t)
        u[t] = folded(minus(x[t], weighted(before[t], weight, 3)));
    } else {
      for (uint32_t t = 0; t < b->samples; ++t) u[t] = folded(x[t]);
    }
    /* The first residual has had no prediction, so it says little of the others. */
    const uint32_t first = window > 4;
    uint32_t sum = 0;
    for (uint32_t t = first; t < window; ++t) sum += least(u[t], MAX_COUNTED);
    const int32_t scale = (int32_t)length_of((sum + sum / 4) / (window - first));
    put_code(w, folded(scale - last_scale), c ? 1 : 3);
    last_scale = scale;
    put_residuals(w, u, b->samples, (uint32_t)scale, boost);
  }
}

size_t mk_packet_payload(uint32_t channels, uint32_t samples, int32_t* work, uint8_t* out,
                         size_t capacity) {
  const size_t count = (size_t)channels * samples;
  const block b = {channels, samples, work, work + count, work + 2 * count};
  writer w = {out, 0, capacity, 0, 0};
  if (count == 0) return 0;
  remove_centres(&b, &w);
  put_channels(&b, &w, predict_in_time(&b, &w));
  put_low(&w, 0, 7);
  return w.size <= capacity ? w.size : 0;
}

/* ---- Framing. */

static uint32_t item_size(const mk_packet_layout* layout) { return 1u << layout->dtype / 2; }

size_t mk_packet_head_size(const mk_packet_layout* layout) {
  if ((uint32_t)layout->dtype > MK_PACKET_U32 || !layout->channels || !layout->samples) return 0;
  const uint32_t item = item_size(layout);
  if (layout->samples > MK_PACKET_MAX_BYTES / item / layout->channels) return 0;
  return layout->channels * layout->samples * item < 4096 ? 4 : 5;
}

/* CRC-16 with the polynomial 0x1021, a byte at a time without a table. */
static inline uint32_t crc16(uint32_t crc, uint32_t byte) {
  uint32_t x = (crc >> 8 ^ byte) & 0xFF;
  x ^= x >> 4;
  return crc << 8 ^ x << 12 ^ x << 5 ^ x;
}

uint16_t mk_packet_check(const mk_packet_layout* layout, const uint8_t* packet, size_t size) {
  /* The layout counts too, so that the packets of a sender with another one fail. */
  const uint32_t shape[] = {layout->dtype, layout->channels, layout->channels >> 8, layout->samples,
                            layout->samples >> 8};
  uint32_t crc = 0xFFFF;
  for (size_t i = 0; i < 5; ++i) crc = crc16(crc, shape[i]);
  for (size_t i = 0; i < size; ++i) crc = crc16(crc, packet[i]);
  return (uint16_t)crc;
}

static uint8_t* put_bytes(uint8_t* out, uint32_t value, size_t count) {
  for (; count; --count, value >>= 8) *out++ = (uint8_t)value;
  return out;
}

size_t mk_packet_frame(const mk_packet_layout* layout, uint16_t counter, size_t size,
                       uint8_t* out) {
  const size_t head = mk_packet_head_size(layout);
  out[0] = (uint8_t)(TAG | (size & 15));
  put_bytes(put_bytes(out + 1, (uint32_t)size >> 4, head - 3), counter, 2);
  put_bytes(out + head + size, mk_packet_check(layout, out, head + size), 2);
  return head + size + 2;
}

#define LOAD(type)                                           \
  for (uint32_t t = 0; t < layout->samples; ++t, at += step) \
    *work++ = (int32_t)((const type*)x)[at];                 \
  break

static void load(const mk_packet_layout* shared, const void* x, int32_t* work) {
  const mk_packet_layout own = *shared, *const layout = &own;
  const size_t step = layout->interleaved ? layout->channels : 1;
  for (uint32_t c = 0; c < layout->channels; ++c) {
    size_t at = layout->interleaved ? c : c * layout->samples;
    switch (layout->dtype) {
      case MK_PACKET_I8:
        LOAD(int8_t);
      case MK_PACKET_U8:
        LOAD(uint8_t);
      case MK_PACKET_I16:
        LOAD(int16_t);
      case MK_PACKET_U16:
        LOAD(uint16_t);
      default:
        LOAD(int32_t);
    }
  }
}

size_t mk_packet_encode(const mk_packet_layout* layout, const void* x, uint16_t counter,
                        int32_t* work, uint8_t* out) {
  const size_t head = mk_packet_head_size(layout);
  if (!head) return 0;
  const size_t count = layout->channels * layout->samples, item = item_size(layout);
  load(layout, x, work);
  size_t size =
      mk_packet_payload(layout->channels, layout->samples, work, out + head, count * item - 1);
  if (!size) { /* They do not compress, and go as they are. */
    load(layout, x, work);
    for (size_t i = 0; i < count; ++i) put_bytes(out + head + i * item, (uint32_t)work[i], item);
    size = count * item;
  }
  return mk_packet_frame(layout, counter, size, out);
}

static uint8_t* put_varint(uint8_t* out, uint32_t value) {
  for (; value >= 128; value >>= 7) *out++ = (uint8_t)(value | 128);
  return put_bytes(out, value, 1);
}

size_t mk_packet_header(const mk_packet_layout* layout, uint32_t rate, uint8_t* out) {
  enum { VERSION = 2, METHOD = 9, HAS_RATE = 2 };
  if (!mk_packet_head_size(layout)) return 0;
  uint8_t* at = put_bytes(out + 8, layout->dtype | METHOD << 8 | (rate ? HAS_RATE << 16 : 0), 3);
  at = put_varint(put_varint(put_varint(at, layout->samples), 1), layout->channels);
  if (rate) { /* as a float64 */
    const uint32_t length = length_of(rate), fraction = rate << (32 - length) << 1;
    at = put_bytes(put_bytes(at, fraction << 20, 4), (1022 + length) << 20 | fraction >> 12, 4);
  }
  put_bytes(put_bytes(out, 0x4F594D89, 4), VERSION | (uint32_t)(at - out - 8) << 8, 4);
  uint32_t crc = 0xFFFFFFFF; /* CRC-32C */
  for (const uint8_t* byte = out; byte != at; ++byte) {
    crc ^= *byte;
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ (crc & 1 ? 0x82F63B78 : 0);
  }
  return (size_t)(put_bytes(at, ~crc, 4) - out);
}
