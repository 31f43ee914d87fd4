/* A control loop: it reads int16 frames from standard input, as from a device. With a model that
 * gives commands, as the control recipe does, it starts and stops a motor at each event; with any
 * other it prints each label. A channel that stays bad is reported on standard error.
 *     loop MODEL [HOP] < frames */
#include <myokern.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

enum { FRAMES = 20 };  /* in one packet of the device */
enum { PATIENCE = 8 }; /* checks in a row before the wearer is told: one bad window means little */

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

typedef struct {
  uint8_t told_bad; /* what the wearer last heard */
  uint8_t against;  /* checks in a row that said otherwise */
} channel_state;

static void report(const uint8_t* bad, channel_state* states, size_t channels) {
  for (size_t c = 0; c < channels; ++c) {
    channel_state* state = &states[c];
    state->against = bad[c] == state->told_bad ? 0 : state->against + 1;
    if (state->against < PATIENCE) continue;
    state->told_bad = bad[c];
    state->against = 0;
    fprintf(stderr, "channel %u is %s\n", (unsigned)c, bad[c] ? "bad" : "good again");
  }
}

/* Stand-ins for a device's own functions. */
static volatile double motor_speed;
static void run_motor(const char* gesture, double seconds) {
  printf("%.2f s: start %s\n", seconds, gesture);
}
static void stop_motor(double seconds, mk_input_status why) {
  printf("%.2f s: stop%s\n", seconds, why == MK_INPUT_OK ? "" : ", check the electrodes");
}

static void act(mk_stream* stream, const mk_model* model) {
  mk_event event;
  size_t count;
  while (mk_stream_events(stream, &event, 1, &count, NULL) == MK_OK && count > 0) {
    const double seconds = (double)event.sample / mk_model_rate(model);
    if (event.kind == MK_EVENT_START) {
      run_motor(mk_model_label(model, event.index), seconds);
    } else {
      stop_motor(seconds, event.reason);
    }
  }
  mk_command now; /* Between events, the speed follows the wearer's effort. */
  if (mk_stream_command(stream, &now) == MK_OK) motor_speed = now.strength;
}

int main(int argc, char** argv) {
  if (argc < 2) stop("usage: loop MODEL [HOP] < frames");
#ifdef _WIN32
  if (_setmode(_fileno(stdin), _O_BINARY) == -1) stop("cannot read standard input as bytes");
#endif
  mk_model* model = load(argv[1]);
  const mk_stream_options options = {.hop = argc > 2 ? strtoul(argv[2], NULL, 10) : 0};
  mk_stream* stream;
  if (mk_stream_create(model, &options, &stream) != MK_OK) stop(mk_last_error());

  const size_t channels = mk_model_channels(model), frame_size = channels * sizeof(int16_t);
  int16_t* packet = malloc(FRAMES * frame_size);
  uint8_t* bad = malloc(channels);
  channel_state* states = calloc(channels, sizeof *states);
  if (!packet || !bad || !states) stop("out of memory");
  int32_t classes[FRAMES];
  const mk_decisions decisions = {.capacity = FRAMES, .classes = classes};

  size_t frames, count;
  while ((frames = fread(packet, frame_size, FRAMES, stdin)) > 0) {
    const mk_status status =
        mk_stream_push_interleaved(stream, packet, MK_I16, frames, &decisions, &count);
    if (status != MK_OK) stop(mk_status_text(status));
    if (mk_model_rest(model) >= 0) {
      act(stream, model);
    } else {
      for (size_t i = 0; i < count; ++i) {
        puts(classes[i] < 0 ? "none" : mk_model_label(model, classes[i]));
      }
    }
    if (count > 0 && mk_model_checks_channels(model)) {
      if (mk_stream_bad_channels(stream, bad) != MK_OK) stop("cannot ask for the bad channels");
      report(bad, states, channels);
    }
  }

  free(states);
  free(bad);
  free(packet);
  mk_stream_free(stream);
  mk_model_free(model);
  return 0;
}
