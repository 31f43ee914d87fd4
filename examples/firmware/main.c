// A prosthesis's main loop. A timer's interrupt plays a recording where an ADC's would give frames.
#include "board.h"
#include "hand.h"  // from myokern export
#include "mk_tiny.h"

static mk_tiny stream;
static float memory[HAND_MEMORY / sizeof(float)];

static int16_t recording[1 << 20];
static volatile size_t played, length;

static void on_frame(void) {
  if (played == length) return;
  mk_tiny_push_i16(&stream, recording + played, 1);
  played += HAND_CHANNELS;
}

static void report(const mk_tiny_decision* decision, const char* event, int32_t label) {
  board_print_number(decision->sample);
  board_print(event);
  board_print(mk_tiny_class_name(&stream, label));
  board_print("\n");
}

int main(void) {
  const mk_tiny_error error =
      mk_tiny_start(&stream, hand_image, sizeof hand_image, memory, sizeof memory);
  if (error) {
    board_print(mk_tiny_error_text(error));
    return 1;
  }
  const size_t bytes = board_read("recording.i16", recording, sizeof recording);
  length = bytes / (HAND_CHANNELS * sizeof *recording) * HAND_CHANNELS;
  board_start_timer(HAND_FS, on_frame);

  mk_tiny_decision decision = {0};
  for (int more = 1; more; board_wait()) {
    more = played < length;
    while (mk_tiny_decide(&stream, &decision)) {
      // A hand would set its motors here, from decision.label and decision.strength.
      if (decision.ended >= 0) report(&decision, " end ", decision.ended);
      if (decision.started >= 0) report(&decision, " start ", decision.started);
    }
  }
  board_print_number(decision.dropped);
  board_print(" frames dropped\n");
  return decision.dropped > 0;
}
