// From a window's scores to a label, a command with its strength, and events.
#include "mk_tiny_private.h"

static uint32_t highest(const float* x, uint32_t n, float* lead) {
  uint32_t best = 0;
  float second = -MKT_INFINITY;
  for (uint32_t i = 1; i < n; ++i) {
    second = mkt_at_least(second, x[i] > x[best] ? x[best] : x[i]);
    if (x[i] > x[best]) best = i;
  }
  *lead = x[best] - second;
  return best;
}

/// Sets the window's own label and confidence.
static void classify(const mk_tiny* s, mk_tiny_decision* d) {
  const mkt_header* h = mkt_header_of(s);
  float lead, sum = 0;
  d->label = (int32_t)highest(d->outputs, h->outputs, &lead);
  const float top = d->outputs[d->label];
  if (h->ending == MKT_END_MARGIN) {
    d->confidence = lead < 2 ? lead / 2 : 1;
  } else if (h->ending == MKT_END_POSTERIOR) {
    for (uint32_t k = 0; k < h->outputs; ++k) sum += mkt_exp(d->outputs[k] - top);
    d->confidence = 1 / sum;
  } else {
    if (s->voted >= 0 && s->voted < h->outputs) d->label = s->voted;  // It broke any tie.
    d->confidence = top;
  }
}

/// A class's score, or its probability. A doubt speaks for rest alone.
static float evidence(const mkt_header* h, const mk_tiny_decision* d, uint32_t k) {
  if (d->status == MK_TINY_UNSURE) return k == h->rest ? 1 : -1;
  if (h->ending != MKT_END_POSTERIOR) return d->outputs[k];
  return d->confidence * mkt_exp(d->outputs[k] - d->outputs[d->label]);
}

/// Page's CUSUM: each class sums its lead over the present one, and takes over by a margin.
static uint32_t next_command(mk_tiny* s, const mk_tiny_decision* d) {
  const mkt_header* h = mkt_header_of(s);
  if (h->start + h->release + h->change == 0) return d->label < 0 ? h->rest : (uint32_t)d->label;
  const bool resting = s->command == h->rest;
  const float held = evidence(h, d, s->command) + (resting ? 0 : h->slack);
  for (uint32_t k = 0; k < h->outputs; ++k) {
    s->totals[k] = mkt_at_least(s->totals[k] + (evidence(h, d, k) - held), 0);
  }
  float lead;
  const uint32_t best = highest(s->totals, h->outputs, &lead);
  const float margin = resting ? h->start : best == h->rest ? h->release : h->change;
  return lead > margin ? best : s->command;
}

static void follow_command(mk_tiny* s, mk_tiny_decision* d, bool decided) {
  const mkt_header* h = mkt_header_of(s);
  const uint32_t next = decided ? next_command(s, d) : h->rest;
  if (next != s->command || !decided) mkt_fill(s->totals, 0, h->outputs);
  if (next != s->command) {
    if (s->command != h->rest) d->ended = (int32_t)s->command, d->ended_strength = s->mean_strength;
    if (next != h->rest) d->started = (int32_t)next;
    s->command = next, s->held = 0, s->mean_strength = 0;
  }
  d->label = (int32_t)next;
  if (next == h->rest) return;
  d->strength = s->work[h->strengths + next];
  s->held += s->held < UINT32_MAX;
  s->mean_strength += (d->strength - s->mean_strength) / (float)s->held;
}

void mkt_conclude(mk_tiny* s, mk_tiny_status status, mk_tiny_decision* d) {
  const mkt_header* h = mkt_header_of(s);
  const bool is_steady = h->flags & MKT_STEADY;
  float* outputs = s->work + h->out;
  for (uint32_t i = 0; i < h->outputs && status == MK_TINY_OK; ++i) {
    if (!mkt_is_finite(outputs[i])) status = MK_TINY_NOT_FINITE;
  }
  if (is_steady && s->flat_for > 0) status = MK_TINY_FLAT;
  *d = (mk_tiny_decision){-1, -1, -1, (int32_t)status, s->sample, s->dropped,
                          0,  0,  0,  outputs,         s->bad};
  if (status != MK_TINY_OK) {
    mkt_fill(outputs, MKT_NAN, h->outputs);
  } else if (h->ending != MKT_END_VALUES) {
    classify(s, d);
    if (d->confidence < h->min_confidence) d->status = MK_TINY_UNSURE, d->label = -1;
  }
  if (is_steady) follow_command(s, d, status == MK_TINY_OK);
}

// strength: for each class, the channels' amplitudes above the noise, projected on its pattern.

static bool fits_strength(const mkt_step* step, const mkt_header* h) {
  return step->inputs == h->channels && step->words == h->channels * (step->outputs + 1u);
}

static mk_tiny_status run_strength(const mkt_step* step, mk_tiny* s) {
  const float *levels = s->work + step->in, *noise = mkt_data(step), *pattern = noise;
  for (uint32_t k = 0; k < step->outputs; ++k) {
    float along = 0, length = 0;
    pattern += s->channels;
    for (uint32_t c = 0; c < s->channels; ++c) {
      if (!mkt_is_finite(levels[c])) continue;
      along += pattern[c] * mkt_sqrt(mkt_at_least(levels[c] * levels[c] - noise[c] * noise[c], 0));
      length += pattern[c] * pattern[c];
    }
    s->work[step->out + k] = mkt_ratio(along, length);
  }
  return MK_TINY_OK;
}

const mkt_kind mkt_strength = {fits_strength, run_strength};
