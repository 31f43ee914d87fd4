// Codes frames.i16 as packets of layout.u32's channels and samples. Writes them to packets.myo, and
// to ticks.u32 the stack's bytes and each packet's cost.
#include "board.h"
#include "mk_packet.h"

static int16_t frames[1 << 18];
static int32_t work[1 << 17];
static uint8_t stream[1 << 20];
static uint32_t results[1 << 14];

int main(void) {
  uint32_t shape[2], count = 0;
  board_read("layout.u32", shape, sizeof shape);
  const mk_packet_layout layout = {shape[0], shape[1], MK_PACKET_I16, 1};
  const size_t each = shape[0] * shape[1],
               all = board_read("frames.i16", frames, sizeof frames) / 2;
  size_t size = mk_packet_header(&layout, 0, stream);
  for (; (count + 1) * each <= all; ++count) {
    const uint32_t before = board_ticks();
    size += mk_packet_encode(&layout, frames + count * each, (uint16_t)count, work, stream + size);
    results[1 + count] = board_ticks() - before;
  }
  results[0] = board_stack_used();
  board_write("packets.myo", stream, size);
  board_write("ticks.u32", results, 4 * (1 + count));
  return 0;
}
