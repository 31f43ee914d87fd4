/* Prints the nanoseconds of each decision, for latency.py.    latency MODEL HOP [filter] < frames
 */
#define _POSIX_C_SOURCE 199309L
#include <myokern.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static uint8_t file[1 << 24];
static double frames[1 << 23];

static long long now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec * 1000000000LL + t.tv_nsec;
}

int main(int argc, char** argv) {
  /* A 20 Hz high-pass at 1 kHz. */
  const double sos[] = {0.91497, -1.82994, 0.91497, 1, -1.82269, 0.83718};
  FILE* in = argc > 2 ? fopen(argv[1], "rb") : NULL;
  if (!in) return 2;
  const size_t hop = strtoul(argv[2], NULL, 10);
  const mk_stream_options options = {.hop = hop, .sos = sos, .sections = argc > 3};
  mk_model* model;
  mk_stream* stream;
  if (mk_model_load(file, fread(file, 1, sizeof file, in), 0, &model) ||
      mk_stream_create(model, &options, &stream)) {
    return fputs(mk_last_error(), stderr), 1;
  }

  const size_t step = hop * mk_model_channels(model);
  const size_t values = fread(frames, sizeof(double), sizeof frames / sizeof(double), stdin);
  static long long took[20000];
  int32_t label;
  const mk_decisions out = {.capacity = 1, .classes = &label};
  for (size_t done = 0, at = 0, count; done < 20000; done += count, at += step) {
    if (at + step > values) at = 0;
    const long long start = now();
    if (mk_stream_push_interleaved(stream, frames + at, MK_F64, hop, &out, &count)) return 1;
    took[done] = now() - start;
  }
  return fwrite(took, sizeof took, 1, stdout) != 1;
}
