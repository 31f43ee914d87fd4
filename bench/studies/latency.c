/* Times pushes from C, for latency.py, which loads this as a library. */
#define _POSIX_C_SOURCE 199309L
#include <myokern.h>
#include <time.h>

static int64_t now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec * 1000000000LL + t.tv_nsec;
}

/* Pushes `count` chunks, each [channels][hop], through a new stream of the model in `file`, and
 * writes the nanoseconds that each took. */
mk_status time_pushes(const uint8_t* file, size_t size, const double* chunks, size_t count,
                      size_t hop, int with_confidence, int64_t* took) {
  const mk_stream_options options = {.hop = hop};
  mk_model* model = NULL;
  mk_stream* stream = NULL;
  mk_status status = mk_model_load(file, size, 0, &model);
  if (!status) status = mk_stream_create(model, &options, &stream);

  int32_t label;
  double confidence, outputs[mk_model_outputs(model) + 1];
  const mk_decisions out = {1, &label, with_confidence ? &confidence : NULL,
                            mk_model_outputs(model) ? outputs : NULL};
  const size_t step = hop * mk_model_channels(model);
  for (size_t i = 0, due; i < count && !status; ++i) {
    const int64_t start = now();
    status = mk_stream_push(stream, chunks + i * step, MK_F64, hop, &out, &due);
    took[i] = now() - start;
  }
  mk_stream_free(stream);
  mk_model_free(model);
  return status;
}
