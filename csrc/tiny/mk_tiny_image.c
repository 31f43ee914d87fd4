// Checking an image, and running its steps. Nothing else trusts an image that has not passed here.
#include "mk_tiny_private.h"

#define MAGIC 0x544F594Du  // "MYOT"
#define VERSION 1
#define MOST_CHANNELS 256
#define KIND(number, kind) [number] = (MK_TINY_STEPS) >> number & 1 ? &kind : NULL

static const mkt_kind* const kinds[] = {
    KIND(0, mkt_mean),       KIND(1, mkt_hudgins),   KIND(2, mkt_counts),    KIND(3, mkt_moments),
    KIND(4, mkt_cumulants),  KIND(5, mkt_burg),      KIND(6, mkt_predictor), KIND(7, mkt_spectrum),
    KIND(8, mkt_logcov),     KIND(9, mkt_quotient),  KIND(10, mkt_check),    KIND(11, mkt_impute),
    KIND(12, mkt_finite),    KIND(13, mkt_shift),    KIND(14, mkt_scale),    KIND(15, mkt_clip),
    KIND(16, mkt_select),    KIND(17, mkt_function), KIND(18, mkt_linear),   KIND(19, mkt_gaussian),
    KIND(20, mkt_neighbors), KIND(21, mkt_strength)};

/// CRC-32C, four bits at a time.
static uint32_t checksum(const uint32_t* words, uint32_t count) {
  static const uint32_t table[16] = {0x00000000, 0x105EC76F, 0x20BD8EDE, 0x30E349B1,
                                     0x417B1DBC, 0x5125DAD3, 0x61C69362, 0x7198540D,
                                     0x82F63B78, 0x92A8FC17, 0xA24BB5A6, 0xB21572C9,
                                     0xC38D26C4, 0xD3D3E1AB, 0xE330A81A, 0xF36E6F75};
  uint32_t crc = 0xFFFFFFFFu;
  for (const uint8_t *at = (const uint8_t*)words, *end = at + 4 * count; at != end; ++at) {
    crc ^= *at;
    crc = crc >> 4 ^ table[crc & 15];
    crc = crc >> 4 ^ table[crc & 15];
  }
  return ~crc;
}

/// The words between the header and the first step.
static uint32_t filter_words(const mkt_header* h) {
  return 5u * h->sections + (h->flags & MKT_MIXED ? 2u * h->channels * h->channels : 0);
}

static const mkt_step* first_step(const mkt_header* h) {
  return (const mkt_step*)(mkt_sections(h) + filter_words(h));
}

static const mkt_step* next_step(const mkt_step* step) {
  return (const mkt_step*)(mkt_data(step) + step->words);
}

static bool within(const mkt_header* h, uint32_t start, uint32_t count) {
  return count > 0 && start + count <= h->work;
}

static bool header_fits(const mkt_header* h) {
  const bool steady = h->flags & MKT_STEADY, classifies = h->ending != MKT_END_VALUES;
  return h->flags < 2 * MKT_STEADY && h->ending <= MKT_END_VOTES && h->label_type < 4 &&
         h->channels > 0 && h->channels <= MOST_CHANNELS && h->first > 0 && h->first <= h->window &&
         h->hop > 0 && h->hop <= h->window && h->hop <= h->queue &&
         (!(h->flags & MKT_MIXED) || h->scratch >= h->channels) && within(h, h->out, h->outputs) &&
         (!steady || (classifies && h->rest < h->outputs && h->flat_run <= h->first &&
                      within(h, h->strengths, h->outputs))) &&
         h->names % 4 == 0 && sizeof *h + 4 * filter_words(h) + h->names + 4 <= h->bytes;
}

/// Whether a name ends for each class, and a name and a unit for each channel.
static bool names_fit(const mkt_header* h, uint32_t classes) {
  uint32_t ends = 0;
  for (uint32_t i = 0; i < h->names; ++i) ends += mkt_names(h)[i] == 0;
  return ends >= classes + 2u * h->channels;
}

static mk_tiny_error check_steps(const mkt_header* h, uint32_t* used) {
  const mkt_step* step = first_step(h);
  for (uint32_t i = 0; i < h->steps; ++i, step = next_step(step)) {
    const size_t left = (size_t)(mkt_names(h) - (const char*)step);
    if (left < sizeof *step || step->words > (left - sizeof *step) / 4 ||
        step->kind >= sizeof kinds / sizeof *kinds || !within(h, step->in, step->inputs) ||
        !within(h, step->out, step->outputs)) {
      return MK_TINY_MALFORMED;
    }
    if (!kinds[step->kind]) return MK_TINY_STEP_LEFT_OUT;
    if (!kinds[step->kind]->fits(step, h)) return MK_TINY_MALFORMED;
    *used |= (uint32_t)1 << step->kind;
  }
  return (const char*)step == mkt_names(h) ? MK_TINY_SUCCESS : MK_TINY_MALFORMED;
}

mk_tiny_error mk_tiny_inspect(const void* image, size_t size, mk_tiny_info* info) {
  const mkt_header* h = (const mkt_header*)image;
  const uint32_t* words = (const uint32_t*)image;
  *info = (mk_tiny_info){0};
  if ((uintptr_t)image % 4) return MK_TINY_MISALIGNED;
  if (!image || size < 4 || h->magic != MAGIC) return MK_TINY_NOT_AN_IMAGE;
  if (size < sizeof *h) return MK_TINY_CUT_SHORT;
  if (h->version > VERSION) return MK_TINY_NEWER_VERSION;
  if (size < h->bytes) return MK_TINY_CUT_SHORT;
  if (h->version == 0 || h->bytes % 4 || h->bytes <= sizeof *h) return MK_TINY_MALFORMED;

  if (checksum(words, h->bytes / 4 - 1) != words[h->bytes / 4 - 1]) return MK_TINY_BAD_CHECKSUM;
  const uint32_t classes = h->ending == MKT_END_VALUES ? 0 : h->outputs, channels = h->channels;
  if (!header_fits(h) || !names_fit(h, classes)) return MK_TINY_MALFORMED;
  uint32_t steps = 0;
  const mk_tiny_error error = check_steps(h, &steps);
  if (error) return error;
  // In the order of lay_out(), in mk_tiny.c.
  const uint32_t floats = channels * (h->queue + h->window + 4u * h->sections + 1) + classes +
                          (channels + 3) / 4 + h->work + h->scratch;
  *info = (mk_tiny_info){h->bytes, 4 * floats, steps,   channels,   h->window,
                         h->hop,   h->queue,   classes, h->outputs, h->fs};
  return MK_TINY_SUCCESS;
}

mk_tiny_status mkt_run_steps(mk_tiny* stream) {
  const mkt_header* h = mkt_header_of(stream);
  const mkt_step* step = first_step(h);
  mk_tiny_status status = MK_TINY_OK;
  for (uint32_t i = 0; i < h->steps && status == MK_TINY_OK; ++i, step = next_step(step)) {
    status = kinds[step->kind]->run(step, stream);
  }
  return status;
}

const char* mk_tiny_class_name(const mk_tiny* stream, int32_t label) {
  const mkt_header* h = mkt_header_of(stream);
  if (!h || h->ending == MKT_END_VALUES || label < 0 || label >= h->outputs) return "";
  const char* name = mkt_names(h);
  while (label > 0) label -= *name++ == 0;
  return name;
}

const char* mk_tiny_error_text(mk_tiny_error error) {
  static const char* const texts[] = {
      "no error",
      "this is no image from myokern export",
      "the image is of a newer version: upgrade the runtime",
      "the image is cut short",
      "the image is damaged: its checksum is wrong",
      "the image's sizes do not fit together",
      "the image has a step that MK_TINY_STEPS leaves out",
      "the image and the memory must be aligned to 4 bytes",
      "the image needs more memory than the stream was given",
      "a swap needs the same rate, channels, window, hop, queue, filters, classes and rest"};
  return (size_t)error < sizeof texts / sizeof *texts ? texts[error] : "unknown error";
}
