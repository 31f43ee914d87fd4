/* A control loop: it reads int16 frames from standard input, as from a device, and prints a label
 * for each decision.    loop MODEL [HOP] < frames */
#include <myokern.h>
#include <stdio.h>
#include <stdlib.h>

enum { FRAMES = 20 }; /* in one packet of the device */

static void stop(const char* why) {
  fprintf(stderr, "loop: %s\n", why);
  exit(1);
}

static mk_model* load(const char* path) {
  FILE* file = fopen(path, "rb");
  if (!file || fseek(file, 0, SEEK_END) != 0) stop("cannot read the model file");
  const size_t size = (size_t)ftell(file);
  uint8_t* bytes = malloc(size + 1);
  rewind(file);
  if (!bytes || fread(bytes, 1, size, file) != size) stop("cannot read the model file");
  fclose(file);

  mk_model* model;
  if (mk_model_load(bytes, size, 0, &model) != MK_OK) stop(mk_last_error());
  free(bytes);
  return model;
}

int main(int argc, char** argv) {
  if (argc < 2) stop("usage: loop MODEL [HOP] < frames");
  mk_model* model = load(argv[1]);
  const mk_stream_options options = {.hop = argc > 2 ? strtoul(argv[2], NULL, 10) : 64};
  mk_stream* stream;
  if (mk_stream_create(model, &options, &stream) != MK_OK) stop(mk_last_error());

  const size_t frame_size = mk_model_channels(model) * sizeof(int16_t);
  int16_t* packet = malloc(FRAMES * frame_size);
  if (!packet) stop("out of memory");
  int32_t classes[FRAMES];
  const mk_decisions decisions = {.capacity = FRAMES, .classes = classes};

  size_t frames, count;
  while ((frames = fread(packet, frame_size, FRAMES, stdin)) > 0) {
    const mk_status status =
        mk_stream_push_interleaved(stream, packet, MK_I16, frames, &decisions, &count);
    if (status != MK_OK) stop(mk_status_text(status));
    for (size_t i = 0; i < count; ++i) {
      puts(classes[i] < 0 ? "none" : mk_model_label(model, classes[i]));
    }
  }

  free(packet);
  mk_stream_free(stream);
  mk_model_free(model);
  return 0;
}
