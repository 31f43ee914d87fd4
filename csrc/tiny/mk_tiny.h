// myokern's tiny runtime: it runs an image from `myokern export` on a microcontroller.
//
// It is freestanding C99 in float32, with no heap and no globals. The image is read where it lies,
// such as in flash, and all state is in memory that the caller gives.
//
// On one core, a push may interrupt any other call on its stream but mk_tiny_start. Make all pushes
// from one place, and all other calls from one place.
#ifndef MK_TINY_H
#define MK_TINY_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
  MK_TINY_SUCCESS,
  MK_TINY_NOT_AN_IMAGE,
  MK_TINY_NEWER_VERSION,
  MK_TINY_CUT_SHORT,
  MK_TINY_BAD_CHECKSUM,
  MK_TINY_MALFORMED,
  MK_TINY_STEP_LEFT_OUT,
  MK_TINY_MISALIGNED,
  MK_TINY_TOO_LITTLE_MEMORY,
  MK_TINY_OTHER_SHAPE
} mk_tiny_error;

/// Why a window was, or was not, decided.
typedef enum {
  MK_TINY_OK,
  MK_TINY_FLAT,          ///< All channels stood still. Only the decision filter looks for this.
  MK_TINY_NOT_FINITE,    ///< A sample, or something computed from the samples, is NaN or infinite.
  MK_TINY_BAD_CHANNELS,  ///< Too few channels are good.
  MK_TINY_UNSURE         ///< The confidence is below the image's `min_confidence`.
} mk_tiny_status;

/// What an image expects and gives.
typedef struct {
  uint32_t bytes;     ///< The image's own length.
  uint32_t memory;    ///< The bytes that mk_tiny_start needs.
  uint32_t steps;     ///< The least MK_TINY_STEPS that runs it.
  uint32_t channels;  ///< Samples in a frame.
  uint32_t window;    ///< Frames that a decision looks at.
  uint32_t hop;       ///< Frames from one decision to the next.
  uint32_t queue;     ///< Frames that can wait for mk_tiny_decide.
  uint32_t classes;   ///< 0 for a regressor.
  uint32_t outputs;   ///< A score for each class, or a regressor's values.
  float fs;           ///< The sampling rate in Hz, or 0 if the model has none.
} mk_tiny_info;

/// One hop's result. Its pointers hold until the next mk_tiny_decide, swap or reset.
typedef struct {
  int32_t label;         ///< The class's index, or -1. With the decision filter, the command.
  int32_t ended;         ///< The command that ended now, or -1. Rest has no events.
  int32_t started;       ///< The command that started now, or -1.
  int32_t status;        ///< An mk_tiny_status.
  uint32_t sample;       ///< Frames taken since the start or a reset, modulo 2^32.
  uint32_t dropped;      ///< Frames that found the queue full since the start, modulo 2^32.
  float confidence;      ///< This window's own, from 0 to 1.
  float strength;        ///< Of the command; 0 at rest, and without the decision filter.
  float ended_strength;  ///< The mean strength of the command that ended.
  const float* outputs;  ///< `info.outputs` values, all NaN if the window was not decided.
  const uint8_t* bad;    ///< For each channel, 1 if the window was decided without it.
} mk_tiny_decision;

/// A running model. Its fields are private.
typedef struct {
  // What a push touches. The counts run modulo 2 * capacity, which tells full from empty.
  volatile float* queue;
  volatile uint32_t pushed, taken, dropped;
  uint32_t channels, capacity;

  const void* image;
  size_t memory_size;
  float *window, *delays, *last_frame, *totals, *work, *scratch;
  uint8_t* bad;
  uint32_t wanted, sample, decided, equal_frames, flat_for, command, held;
  int32_t voted;
  float mean_strength;
} mk_tiny;

/// Checks an image, which must be aligned to 4 bytes, and describes it. `size` may be more than its
/// length, as that of a flash page is. On failure `info` is zeroed.
mk_tiny_error mk_tiny_inspect(const void* image, size_t size, mk_tiny_info* info);

/// Checks an image and starts a stream of it. `memory` is `info.memory` bytes or more, aligned
/// to 4. Both must stay in place while the stream runs. After a failure it takes and decides
/// nothing.
mk_tiny_error mk_tiny_start(mk_tiny* stream, const void* image, size_t size, void* memory,
                            size_t memory_size);

/// Queues `count` frames of interleaved samples, in the units of the training data. This only
/// copies. It returns how many found room; the others are counted in each decision's `dropped`.
size_t mk_tiny_push_i16(mk_tiny* stream, const int16_t* frames, size_t count);
size_t mk_tiny_push_i32(mk_tiny* stream, const int32_t* frames, size_t count);
size_t mk_tiny_push_f32(mk_tiny* stream, const float* frames, size_t count);

/// Does the work of the oldest hop that is due, and returns 1; or returns 0 at once if none is.
int mk_tiny_decide(mk_tiny* stream, mk_tiny_decision* decision);

/// Goes on with another image, keeping the samples and the command. It must have the same rate,
/// channels, window, hop, queue, filters, classes and rest, and fit the memory. The old image must
/// still be in place, and is free afterwards. After a failure the old one goes on.
mk_tiny_error mk_tiny_swap(mk_tiny* stream, const void* image, size_t size);

/// Forgets all samples and the command, as for a new recording.
void mk_tiny_reset(mk_tiny* stream);

/// A class's label as UTF-8 text in the image, or "" if there is no such class.
const char* mk_tiny_class_name(const mk_tiny* stream, int32_t label);

/// A sentence on an error.
const char* mk_tiny_error_text(mk_tiny_error error);

#ifdef __cplusplus
}
#endif
#endif
