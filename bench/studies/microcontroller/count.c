// Runs image.mkt on frames.i16, and writes each decision with its cost to decisions.bin.
// With -DCMSIS it runs cmsis.c instead.
#include "board.h"
#include "mk_tiny.h"

#ifdef CMSIS
#include "cmsis.c"
#endif

static uint32_t image[1 << 18], results[1 << 19];
static float memory[1 << 17];
static int16_t frames[1 << 21];
static mk_tiny stream;
static mk_tiny_info info;
static mk_tiny_decision decision;

static uint32_t* put(uint32_t* to, const void* from, uint32_t words) {
  __builtin_memcpy(to, from, 4 * words);
  return to + words;
}

int main(void) {
  const size_t size = board_read("image.mkt", image, sizeof image);
  uint32_t block;  // frames in a push
  board_read("block.u32", &block, sizeof block);
  const uint32_t before_start = board_ticks();
  const mk_tiny_error error = mk_tiny_start(&stream, image, size, memory, sizeof memory);
  results[0] = board_ticks() - before_start;
  if (error) {
    board_print(mk_tiny_error_text(error));
    return 1;
  }
  mk_tiny_inspect(image, size, &info);
  const size_t count = board_read("frames.i16", frames, sizeof frames) / 2 / info.channels;

  uint32_t *at = results + 3, ticks[2] = {0, 0};
  for (size_t t = 0; t + block <= count; t += block) {
    const uint32_t before = board_ticks();
#ifdef CMSIS
    const uint32_t between = before;
    const int due = cmsis_hop(frames + t * info.channels, &decision);
#else
    mk_tiny_push_i16(&stream, frames + t * info.channels, block);
    const uint32_t between = board_ticks();
    const int due = mk_tiny_decide(&stream, &decision);
#endif
    ticks[0] += between - before;
    ticks[1] += board_ticks() - between;
    if (!due) continue;
    if (at + 11 + info.outputs > results + sizeof results / 4) return 2;
    at = put(put(put(at, ticks, 2), &decision, 9), decision.outputs, info.outputs);
    ticks[0] = ticks[1] = 0;
  }
  results[1] = board_stack_used();
  results[2] = sizeof stream;
  board_write("decisions.bin", results, 4 * (size_t)(at - results));
  return 0;
}
