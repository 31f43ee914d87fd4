/* Lossless packets for a radio or serial link, which myokern's Decoder reads. docs/links.md shows
 * them in use, and docs/format-packets.md specifies them.
 *
 * Freestanding C99 on integers alone: no heap, no globals, no state between packets. This file and
 * mk_packet.c need no other. */
#ifndef MK_PACKET_H
#define MK_PACKET_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The type of a sample. A 24-bit converter's samples go in MK_PACKET_I32. */
typedef enum {
  MK_PACKET_I8 = 0,
  MK_PACKET_U8 = 1,
  MK_PACKET_I16 = 2,
  MK_PACKET_U16 = 3,
  MK_PACKET_I32 = 4,
  MK_PACKET_U32 = 5
} mk_packet_dtype;

/* What every packet of a link holds. Its samples must take 1 to MK_PACKET_MAX_BYTES bytes. */
typedef struct {
  uint32_t channels;
  uint32_t samples; /* per channel */
  mk_packet_dtype dtype;
  int interleaved; /* 0 for [channels][samples], else [samples][channels] */
} mk_packet_layout;

#define MK_PACKET_MAX_BYTES 0xFFFFFu
/* No header is longer. */
#define MK_PACKET_HEADER_BOUND 32
/* No packet is longer, with samples of `item` bytes. */
#define MK_PACKET_BOUND(channels, samples, item) ((channels) * (samples) * (item) + 7)
/* How many int32_t the encoder works in. They need not be kept between calls. */
#define MK_PACKET_WORK(channels, samples) ((channels) * (2 * (samples) + 1))

/* Writes the header that a receiver needs before any packet, and returns its size, or 0 for a bad
 * layout. `rate` is in Hz, or 0 to state none. Sending it again now and then lets a receiver join
 * late. */
size_t mk_packet_header(const mk_packet_layout* layout, uint32_t rate, uint8_t* out);

/* Writes the samples `x` as one packet, and returns its size, or 0 for a bad layout. `counter` is 0
 * for the first packet, and rises by one with each, sent or not, wrapping at 65536. */
size_t mk_packet_encode(const mk_packet_layout* layout, const void* x, uint16_t counter,
                        int32_t* work, uint8_t* out);

/* ---- The parts of mk_packet_encode, for myokern's own use. */

/* Codes the [channels][samples] that start `work`, and returns the payload's size, or 0 if that
 * would be above `capacity`. */
size_t mk_packet_payload(uint32_t channels, uint32_t samples, int32_t* work, uint8_t* out,
                         size_t capacity);
/* The bytes before a packet's payload, 4 or 5; 0 for a bad layout. */
size_t mk_packet_head_size(const mk_packet_layout* layout);
/* Frames the `size` bytes of payload that lie after the head in `out`; returns the packet's size.
 */
size_t mk_packet_frame(const mk_packet_layout* layout, uint16_t counter, size_t size, uint8_t* out);
/* The check of a packet's first `size` bytes. */
uint16_t mk_packet_check(const mk_packet_layout* layout, const uint8_t* packet, size_t size);

#ifdef __cplusplus
}
#endif

#endif
