// A stream's samples: from a push into the queue, and from there through the filters to the window.
#include "mk_tiny_private.h"

/// What a swap keeps comes first.
static void lay_out(mk_tiny* s, const mkt_header* h) {
  s->image = h;
  s->delays = s->window + h->channels * h->window;
  s->last_frame = s->delays + h->channels * 4u * h->sections;
  s->totals = s->last_frame + h->channels;
  float* after = s->totals + (h->ending == MKT_END_VALUES ? 0 : h->outputs);
  s->bad = (uint8_t*)after;
  s->work = after + (h->channels + 3) / 4;
  s->scratch = s->work + h->work;
  mkt_fill(s->work, 0, (uint32_t)h->work + h->scratch);
}

mk_tiny_error mk_tiny_start(mk_tiny* s, const void* image, size_t size, void* memory,
                            size_t memory_size) {
  *s = (mk_tiny){0};
  mk_tiny_info info;
  const mk_tiny_error error = mk_tiny_inspect(image, size, &info);
  if (error) return error;
  if ((uintptr_t)memory % 4) return MK_TINY_MISALIGNED;
  if (!memory || memory_size < info.memory) return MK_TINY_TOO_LITTLE_MEMORY;
  s->queue = (float*)memory;
  s->window = (float*)memory + info.queue * info.channels;
  s->channels = info.channels;
  s->capacity = info.queue;
  s->memory_size = memory_size;
  lay_out(s, (const mkt_header*)image);
  mk_tiny_reset(s);
  return MK_TINY_SUCCESS;
}

void mk_tiny_reset(mk_tiny* s) {
  const mkt_header* h = mkt_header_of(s);
  if (!h) return;
  // NaN in the delays marks a filter that has not started, and equals no frame.
  mkt_fill(s->window, MKT_NAN, (uint32_t)(s->totals - s->window));
  mkt_fill(s->totals, 0, (uint32_t)(s->work - s->totals));
  s->taken = s->pushed;
  s->wanted = h->first;
  s->sample = s->decided = s->equal_frames = s->flat_for = s->held = 0;
  s->command = h->rest;
}

// The queue. Only a push writes `pushed` and `dropped`, and only a decision writes `taken`.

static uint32_t waiting(const mk_tiny* s) {
  const uint32_t pushed = s->pushed, taken = s->taken;
  return pushed - taken + (pushed < taken ? 2 * s->capacity : 0);
}

MKT_INLINE volatile float* frame_at(const mk_tiny* s, uint32_t count) {
  return s->queue + (count < s->capacity ? count : count - s->capacity) * s->channels;
}

/// Of n frames from `count` on, those that lie side by side.
MKT_INLINE uint32_t before_the_end(const mk_tiny* s, uint32_t count, uint32_t n) {
  const uint32_t left = (count < s->capacity ? 1 : 2) * s->capacity - count;
  return n < left ? n : left;
}

MKT_INLINE uint32_t advanced(const mk_tiny* s, uint32_t count, uint32_t n) {
  return count + n == 2 * s->capacity ? 0 : count + n;
}

#define DEFINE_PUSH(name, type)                                                                  \
  size_t name(mk_tiny* s, const type* frames, size_t count) {                                    \
    const size_t room = s->capacity - waiting(s), fit = count < room ? count : room;             \
    for (uint32_t left = (uint32_t)fit, n; left > 0; left -= n) {                                \
      const uint32_t pushed = s->pushed;                                                         \
      volatile float* to = frame_at(s, pushed);                                                  \
      n = before_the_end(s, pushed, left);                                                       \
      for (const type* end = frames + n * s->channels; frames != end;) *to++ = (float)*frames++; \
      s->pushed = advanced(s, pushed, n);                                                        \
    }                                                                                            \
    if (fit < count) s->dropped = s->dropped + (uint32_t)(count - fit);                          \
    return fit;                                                                                  \
  }

DEFINE_PUSH(mk_tiny_push_i16, int16_t)
DEFINE_PUSH(mk_tiny_push_i32, int32_t)
DEFINE_PUSH(mk_tiny_push_f32, float)

/// One section in direct form I, in place: c is b0 b1 b2 -a1 -a2, and d is x1 x2 y1 y2. In this
/// form a high-pass cancels an offset exactly. `monic` promises b0 = b2 = 1, and changes no bit.
MKT_INLINE void run_section(const float* c, float* d, float* x, uint32_t n, bool monic) {
  const float b0 = monic ? 1 : c[0], b1 = c[1], b2 = monic ? 1 : c[2], a1 = c[3], a2 = c[4];
  float x1 = d[0], x2 = d[1], y1 = d[2], y2 = d[3];
#define ADVANCE(t)                                                               \
  {                                                                              \
    const float x0 = x[t], y0 = b0 * x0 + b1 * x1 + b2 * x2 + a2 * y2 + a1 * y1; \
    x2 = x1, x1 = x0, y2 = y1, x[t] = y1 = y0;                                   \
  }
  MKT_REPEAT(n, ADVANCE, x += 4)
#undef ADVANCE
  d[0] = x1, d[1] = x2, d[2] = y1, d[3] = y2;
}

/// Filters finite samples. A filter starts from rest, or as if x[0] had always been there.
static void filter(const mkt_header* h, float* delays, float* x, uint32_t n) {
  const float* c = mkt_sections(h);
  const bool starting = mkt_is_nan(delays[0]);
  float level = h->flags & MKT_SETTLED ? x[0] : 0;
  for (uint32_t i = 0; i < h->sections; ++i, c += 5, delays += 4) {
    if (starting) {
      delays[0] = delays[1] = level;
      delays[2] = delays[3] = level *= (c[0] + c[1] + c[2]) / (1 - c[3] - c[4]);
    }
    if (c[0] == 1 && c[2] == 1) {
      run_section(c, delays, x, n, true);
    } else {
      run_section(c, delays, x, n, false);
    }
  }
  if (!mkt_is_finite(delays[-2])) *(delays - 4 * h->sections) = MKT_NAN;  // Restart on overflow.
}

/// A sample that is not finite stays so, and the filter goes on as if the one before had repeated.
static void filter_with_gaps(const mkt_header* h, float* delays, float* x, uint32_t n) {
  for (uint32_t t = 0; t < n; ++t) {
    float repeated = delays[0];
    if (mkt_is_finite(x[t])) {
      filter(h, delays, x + t, 1);
    } else if (!mkt_is_nan(repeated)) {
      filter(h, delays, &repeated, 1);
    }
  }
}

/// Multiplies the window's frames from `start` to `end` by a matrix.
static void mix(mk_tiny* s, const float* matrix, uint32_t start, uint32_t end) {
  const uint32_t channels = s->channels, size = mkt_header_of(s)->window;
  for (float* x = s->window + start; x != s->window + end; ++x) {
    for (uint32_t c = 0; c < channels; ++c) s->scratch[c] = x[c * size];
    for (uint32_t c = 0; c < channels; ++c) {
      x[c * size] = mkt_dot(matrix + c * channels, s->scratch, channels);
    }
  }
}

/// `flat_for` counts down the frames for which a long run of equal ones stays in view.
static void watch_for_flat(mk_tiny* s, const volatile float* frames, uint32_t n) {
  const mkt_header* h = mkt_header_of(s);
  const volatile float* before = s->last_frame;
  for (; n > 0; --n, before = frames, frames += s->channels) {
    uint32_t c = 0;
    while (c < s->channels && frames[c] == before[c]) ++c;
    s->equal_frames = c < s->channels ? 1 : s->equal_frames + (s->equal_frames < h->flat_run);
    s->flat_for -= s->flat_for > 0;
    if (s->equal_frames >= h->flat_run) s->flat_for = h->first + 1u - h->flat_run;
  }
  for (uint32_t c = 0; c < s->channels; ++c) s->last_frame[c] = before[c];
}

/// Moves up to n frames from the queue to the window: as many as lie side by side.
static void take(mk_tiny* s, uint32_t n) {
  const mkt_header* h = mkt_header_of(s);
  const uint32_t channels = s->channels, taken = s->taken, start = h->window - s->wanted;
  n = before_the_end(s, taken, n);
  const volatile float* frames = frame_at(s, taken);
  for (uint32_t c = 0; c < channels; ++c) {
    float *x = s->window + c * h->window + start, *delays = s->delays + c * 4 * h->sections;
    float sum = 0;
    for (uint32_t t = 0; t < n; ++t) sum += x[t] = frames[t * channels + c];
    if (h->sections) (mkt_is_finite(sum) ? filter : filter_with_gaps)(h, delays, x, n);
  }
  if (h->flags & MKT_STEADY) watch_for_flat(s, frames, n);
  s->taken = advanced(s, taken, n);
  if (h->flags & MKT_MIXED) mix(s, mkt_mix(h), start, start + n);
  s->wanted -= n;
  s->sample += n;
}

typedef struct {
  float values[4];
} mkt_four;

/// Drops the oldest hop from each channel.
static void slide(mk_tiny* s) {
  const mkt_header* h = mkt_header_of(s);
  const uint32_t kept = (uint32_t)(h->window - h->hop);
  for (uint32_t c = 0; c < s->channels; ++c) {
    float* to = s->window + c * h->window;
    const float* from = to + h->hop;
    for (const float* end = to + (kept & ~3u); to != end; to += 4, from += 4) {
      const mkt_four moved = *(const mkt_four*)from;  // Two instructions move all four.
      *(mkt_four*)to = moved;
    }
    for (uint32_t t = 0; t < kept % 4; ++t) to[t] = from[t];
  }
  s->wanted = h->hop;
}

int mk_tiny_decide(mk_tiny* s, mk_tiny_decision* decision) {
  const mkt_header* h = mkt_header_of(s);
  if (!h) return 0;
  while (s->wanted > 0) {
    // Whole hops, since the filters are much cheaper on a block than on a frame.
    const uint32_t n = s->wanted < h->hop ? s->wanted : h->hop;
    if (waiting(s) < n) return 0;
    take(s, n);
  }
  for (uint32_t c = 0; c < s->channels; ++c) {
    // A first decision that comes early sees its samples repeated into the past.
    float* x = s->window + c * h->window;
    for (uint32_t t = s->decided ? 0 : h->window - h->first; t-- > 0;) x[t] = x[t + h->first];
    s->bad[c] = 0;
  }
  s->decided = 1;
  s->voted = -1;
  mkt_conclude(s, mkt_run_steps(s), decision);
  slide(s);
  return 1;
}

static bool same_bytes(const void* a, const void* b, uint32_t n) {
  while (n > 0 && ((const char*)a)[n - 1] == ((const char*)b)[n - 1]) --n;
  return n == 0;
}

/// Whether the classes agree, and the channels and units where both images tell them.
static bool same_names(const mkt_header* h, const char* a, const char* b) {
  const uint32_t classes = h->ending == MKT_END_VALUES ? 0 : h->outputs;
  for (uint32_t i = 0; i < classes + 2u * h->channels; ++i) {
    const bool untold = i >= classes && (!*a || !*b);
    while (*a && *a == *b) ++a, ++b;
    if (*a != *b && !untold) return false;
    while (*a++) continue;
    while (*b++) continue;
  }
  return true;
}

mk_tiny_error mk_tiny_swap(mk_tiny* s, const void* image, size_t size) {
  mk_tiny_info info;
  const mk_tiny_error error = mk_tiny_inspect(image, size, &info);
  if (error) return error;
  const mkt_header *old = mkt_header_of(s), *h = (const mkt_header*)image;
  if (!old || h->fs != old->fs || h->channels != old->channels || h->window != old->window ||
      h->first != old->first || h->hop != old->hop || h->queue != old->queue ||
      h->sections != old->sections || h->outputs != old->outputs ||
      (h->ending == MKT_END_VALUES) != (old->ending == MKT_END_VALUES) || h->rest != old->rest ||
      (h->flags ^ old->flags) & MKT_STEADY ||
      !same_bytes(mkt_sections(h), mkt_sections(old), 20u * h->sections) ||
      !same_names(h, mkt_names(h), mkt_names(old))) {
    return MK_TINY_OTHER_SHAPE;
  }
  if (info.memory > s->memory_size) return MK_TINY_TOO_LITTLE_MEMORY;
  // The window holds mixed samples, which saves a second one.
  if (old->flags & MKT_MIXED) mix(s, mkt_mix(old) + h->channels * h->channels, 0, h->window);
  lay_out(s, h);
  if (h->flags & MKT_MIXED) mix(s, mkt_mix(h), 0, h->window);
  return MK_TINY_SUCCESS;
}
