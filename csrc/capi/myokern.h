/* myokern's C interface. docs/embedding.md shows it in use.
 *
 * Arrays belong to the caller and are in C order, with time as the last axis. A function that can
 * fail returns a status, and mk_last_error() says why. Zero in an option means its default.
 * Threads may share a handle in calls that take it as const, and only in those.
 * Nothing here will change: later releases only add to it. */
#ifndef MYOKERN_H
#define MYOKERN_H

#include <stddef.h>
#include <stdint.h>

/* The release of this header; mk_version() gives that of the library. For a call that is marked
 * "Since 1.2", test MK_VERSION_NUMBER >= 10200. */
#define MK_VERSION_MAJOR 1
#define MK_VERSION_MINOR 2
#define MK_VERSION_PATCH 0
#define MK_VERSION_NUMBER (MK_VERSION_MAJOR * 10000 + MK_VERSION_MINOR * 100 + MK_VERSION_PATCH)

/* On Windows an import library needs no mark on a function, so one header serves both kinds. */
#if defined(_WIN32) && defined(MK_BUILDING_DLL)
#define MK_API __declspec(dllexport)
#elif defined(__GNUC__) && !defined(_WIN32)
#define MK_API __attribute__((visibility("default")))
#else
#define MK_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
  MK_OK = 0,
  MK_INVALID = 1,   /* a bad argument, or bad samples */
  MK_CORRUPT = 2,   /* stored bytes are damaged */
  MK_LIMIT = 3,     /* stored bytes ask for more than a limit allows */
  MK_TOO_SMALL = 4, /* the output needs more room; the size that is returned says how much */
  MK_NO_MEMORY = 5,
  MK_INTERNAL = 6
} mk_status;

/* Kernels take MK_I16, MK_F32 and MK_F64, and give float for MK_F32 and else double. Streams take
 * MK_I8, MK_U16 and MK_I32 too, and the codec takes all. */
typedef enum {
  MK_I8 = 0,
  MK_U8 = 1,
  MK_I16 = 2,
  MK_U16 = 3,
  MK_I32 = 4,
  MK_U32 = 5,
  MK_I64 = 6,
  MK_U64 = 7,
  MK_F16 = 8,
  MK_F32 = 9,
  MK_F64 = 10,
  MK_BOOL = 11
} mk_dtype;

MK_API const char* mk_version(void);
MK_API const char* mk_isa(void);
MK_API const char* mk_status_text(mk_status status);
/* This thread's last failure in words; valid until its next one. */
MK_API const char* mk_last_error(void);

/* ---- Filters and envelopes: x [rows][samples] gives `out` of that shape, apart from x.
 * With MK_CAUSAL a result depends on no later sample. */

typedef enum { MK_CAUSAL = 1 } mk_signal_flags;
/* `sos` is [sections][b0 b1 b2 1 a1 a2]. It runs forwards and backwards, or with MK_CAUSAL forwards
 * from rest, as in a stream. A sample that is not finite is MK_INVALID. */
MK_API mk_status mk_filter(const void* x, mk_dtype dtype, size_t rows, size_t samples,
                           const double* sos, size_t sections, int flags, void* out);
/* The magnitude through the low-pass `sos`, with mirrored ends; never below 0. */
MK_API mk_status mk_linear_envelope(const void* x, mk_dtype dtype, size_t rows, size_t samples,
                                    const double* sos, size_t sections, int flags, void* out);
/* Over a window of `size` samples, which is centred unless it is MK_CAUSAL. */
MK_API mk_status mk_rms_envelope(const void* x, mk_dtype dtype, size_t rows, size_t samples,
                                 size_t size, int flags, void* out);
/* `sigma` is in samples; 0 stands for (size - 1) / 5. */
MK_API mk_status mk_gaussian_envelope(const void* x, mk_dtype dtype, size_t rows, size_t samples,
                                      size_t size, double sigma, int flags, void* out);
MK_API mk_status mk_teager_kaiser_envelope(const void* x, mk_dtype dtype, size_t rows,
                                           size_t samples, size_t size, int flags, void* out);

/* ---- Cumulants: x [rows][samples] gives [rows][mk_cumulant_count(max_lag)]. */

typedef enum { MK_UNBIASED = 1, MK_SCALE_FREE = 2 } mk_cumulant_flags;
MK_API size_t mk_cumulant_count(int max_lag); /* 0 if max_lag is out of range */
MK_API mk_status mk_cumulants(const void* x, mk_dtype dtype, size_t rows, size_t samples,
                              int max_lag, int flags, void* out);

/* ---- Features: `names` as in "hudgins" or "MAV, AR(order=6)"; fs is 0 if unknown. */

typedef struct mk_features mk_features;
MK_API mk_status mk_features_create(const char* names, size_t channels, size_t size, double fs,
                                    int remove_mean, mk_features** out);
MK_API size_t mk_features_columns(const mk_features* features);
/* windows [count][channels][size] give [count][columns]. */
MK_API mk_status mk_features_extract(const mk_features* features, const void* windows,
                                     mk_dtype dtype, size_t count, void* out);
MK_API void mk_features_free(mk_features* features);

/* ---- Wavelets and SPIHT, on [rows][cols]. With ndim 1 each row is a signal; SPIHT takes one.
 * "cdf53" takes and gives MK_I64. `mode` is "symmetric" (or NULL) or "periodization". */

MK_API mk_status mk_wavelet_forward(const void* x, mk_dtype dtype, size_t rows, size_t cols,
                                    const char* wavelet, int levels, int ndim, const char* mode,
                                    void* out);
MK_API mk_status mk_wavelet_inverse(const void* c, mk_dtype dtype, size_t rows, size_t cols,
                                    const char* wavelet, int levels, int ndim, const char* mode,
                                    void* out);
/* `capacity` is the budget in bytes, header included. */
MK_API mk_status mk_spiht_encode(const double* c, size_t rows, size_t cols, int levels, int ndim,
                                 uint8_t* out, size_t capacity, size_t* size);
/* `capacity` counts coefficients; with too few, only the shape is returned. */
MK_API mk_status mk_spiht_decode(const uint8_t* data, size_t size, double* out, size_t capacity,
                                 size_t* rows, size_t* cols);

/* ---- Wavelet packets of each row of [rows][samples], as [rows][2^levels][length], lowest band
 * first. The length is samples / 2^levels, rounded up. Both calls take the signal's `samples`. */

MK_API mk_status mk_wavelet_packets(const void* x, mk_dtype dtype, size_t rows, size_t samples,
                                    const char* wavelet, int levels, void* out);
MK_API mk_status mk_wavelet_inverse_packets(const void* c, mk_dtype dtype, size_t rows,
                                            size_t samples, const char* wavelet, int levels,
                                            void* out);

/* ---- EMD: up to max_imfs rows of `imfs`, [max_imfs][samples]. sifts 0 stops by the SD rule. */

MK_API mk_status mk_emd(const double* x, size_t samples, size_t max_imfs, size_t sifts,
                        double* imfs, double* residue, size_t* count);

/* ---- Exact nearest neighbours: queries [count][dims] give distances and indices [count][k]. */

typedef struct mk_index mk_index;
MK_API mk_status mk_index_create(const void* points, mk_dtype dtype, size_t count, size_t dims,
                                 mk_index** out);
MK_API mk_status mk_index_query(const mk_index* index, const void* queries, mk_dtype dtype,
                                size_t count, size_t k, double* distances, int64_t* indices);
MK_API void mk_index_free(mk_index* index);

/* ---- The codec, on [channels][samples]. With no target it is lossless. */

typedef struct {
  const char* method; /* The coding method: "predictive", "mdct", "spiht", "emphasis-spiht",
                       * "emd-dct-spiht", or "packet", which is lossless, for live links, and needs
                       * a block length. By default the best for the signal. */
  double prd, bits_per_sample, max_error; /* at most one */
  double fs;
  size_t block_length; /* samples a channel; a short one gives low delay */
  int workers;
} mk_encode_options;

typedef struct {
  uint64_t max_channels, max_samples, max_block_samples, max_decoded_bytes;
  int workers;
} mk_decode_options;

typedef struct {
  mk_dtype dtype;
  size_t channels;
  uint64_t samples; /* 0 from an mk_decoder */
  double fs;
} mk_info;

/* No stream is longer; 0 if the arguments are bad. Options may be NULL throughout. */
MK_API size_t mk_encode_bound(mk_dtype dtype, size_t channels, size_t samples,
                              const mk_encode_options* options);
MK_API mk_status mk_encode(const void* x, mk_dtype dtype, size_t channels, size_t samples,
                           const mk_encode_options* options, uint8_t* out, size_t capacity,
                           size_t* size);
MK_API mk_status mk_decode_info(const uint8_t* data, size_t size, const mk_decode_options* options,
                                mk_info* info);
/* Writes [channels][samples] from sample `start` on, in the stream's dtype; `capacity` is in bytes.
 */
MK_API mk_status mk_decode(const uint8_t* data, size_t size, uint64_t start, size_t samples,
                           const mk_decode_options* options, void* out, size_t capacity);

typedef struct mk_encoder mk_encoder;
MK_API mk_status mk_encoder_create(mk_dtype dtype, size_t channels,
                                   const mk_encode_options* options, mk_encoder** out);
MK_API mk_status mk_encoder_push(mk_encoder* encoder, const void* x, size_t samples);
MK_API mk_status mk_encoder_finish(mk_encoder* encoder);
/* Takes all bytes that are ready, which are whole blocks; the first ones start with the header. */
MK_API mk_status mk_encoder_take(mk_encoder* encoder, uint8_t* out, size_t capacity, size_t* size);
MK_API void mk_encoder_free(mk_encoder* encoder);

typedef struct mk_decoder mk_decoder;
/* With skip_damage, lost and damaged blocks are passed over: see each block's `start`. So are
 * repeated ones, and bytes before the header. Labels, events and metadata always are. */
MK_API mk_status mk_decoder_create(const mk_decode_options* options, int skip_damage,
                                   mk_decoder** out);
MK_API mk_status mk_decoder_push(mk_decoder* decoder, const uint8_t* data, size_t size);
/* Takes the next block, [channels][*samples]; *samples is 0 until more bytes come. */
MK_API mk_status mk_decoder_take(mk_decoder* decoder, void* out, size_t capacity, uint64_t* start,
                                 size_t* samples);
/* Says that no more bytes will come, so that mk_decoder_take stops waiting for the rest of a
 * damaged packet and gives those behind it. A later push undoes it. Fails for a NULL or busy
 * decoder. */
MK_API mk_status mk_decoder_close(mk_decoder* decoder);
/* How often the sender has started again, as far as mk_decoder_take has read; 0 without
 * skip_damage. Runs lie end to end, so blocks' starts count on, and *start (which may be NULL) is
 * where the latest run begins. A run with another dtype, rate or channels makes mk_decoder_take
 * MK_CORRUPT. Fails for a NULL decoder or count. */
MK_API mk_status mk_decoder_restarts(const mk_decoder* decoder, size_t* count, uint64_t* start);
/* Fails until mk_decoder_take has met the header. */
MK_API mk_status mk_decoder_info(const mk_decoder* decoder, mk_info* info);
/* Fails if the stream stopped early. */
MK_API mk_status mk_decoder_finish(const mk_decoder* decoder);
MK_API void mk_decoder_free(mk_decoder* decoder);

/* ---- The codec's options as a handle, which serves encoding and decoding alike. They are
 * mk.codec.encode's. NULL or 0 restores an option's default, and a NULL handle stands for all
 * defaults. Setters refuse unknown names; the calls that take the options check the rest. */

typedef struct mk_codec_options mk_codec_options;
MK_API mk_status mk_codec_options_create(mk_codec_options** out);
/* Its encoders and decoders live on. */
MK_API void mk_codec_options_free(mk_codec_options* options);

/* "predictive", "mdct", "spiht", "emphasis-spiht" or "emd-dct-spiht" */
MK_API mk_status mk_codec_set_method(mk_codec_options* options, const char* name);
/* "fast" gives up a little size or accuracy for several times the speed; "default" does not. */
MK_API mk_status mk_codec_set_effort(mk_codec_options* options, const char* name);
/* What lossy coding stays closest to: "waveform", the default, or "spectrum". */
MK_API mk_status mk_codec_set_preserve(mk_codec_options* options, const char* name);
/* At most one of these three targets. */
MK_API mk_status mk_codec_set_prd(mk_codec_options* options, double percent);
MK_API mk_status mk_codec_set_bits_per_sample(mk_codec_options* options, double bits);
MK_API mk_status mk_codec_set_max_error(mk_codec_options* options, double error);
MK_API mk_status mk_codec_set_fs(mk_codec_options* options, double fs);
MK_API mk_status mk_codec_set_block_length(mk_codec_options* options, size_t samples);
MK_API mk_status mk_codec_set_workers(mk_codec_options* options, int workers);
/* A published method's number, such as "side" or "pmad". Here 0 is a value like any other. */
MK_API mk_status mk_codec_set_parameter(mk_codec_options* options, const char* name, double value);

typedef enum {
  MK_LIMIT_CHANNELS = 0,
  MK_LIMIT_SAMPLES = 1,       /* a channel */
  MK_LIMIT_BLOCK_SAMPLES = 2, /* channels times length, in one block */
  MK_LIMIT_DECODED_BYTES = 3  /* from one call */
} mk_codec_limit;
MK_API mk_status mk_codec_set_limit(mk_codec_options* options, mk_codec_limit limit, uint64_t most);

/* As mk_encode_bound, mk_encode, mk_decode_info, mk_decode, mk_encoder_create and
 * mk_decoder_create. Encoding may write over x; decoding refuses an `out` that overlaps `data`. */
MK_API size_t mk_codec_bound(mk_dtype dtype, size_t channels, size_t samples,
                             const mk_codec_options* options);
MK_API mk_status mk_codec_encode(const void* x, mk_dtype dtype, size_t channels, size_t samples,
                                 const mk_codec_options* options, uint8_t* out, size_t capacity,
                                 size_t* size);
MK_API mk_status mk_codec_info(const uint8_t* data, size_t size, const mk_codec_options* options,
                               mk_info* info);
MK_API mk_status mk_codec_decode(const uint8_t* data, size_t size, uint64_t start, size_t samples,
                                 const mk_codec_options* options, void* out, size_t capacity);
MK_API mk_status mk_codec_encoder(mk_dtype dtype, size_t channels, const mk_codec_options* options,
                                  mk_encoder** out);
MK_API mk_status mk_codec_decoder(const mk_codec_options* options, int skip_damage,
                                  mk_decoder** out);

/* Codes the samples that wait for their block to fill, as a shorter block. */
MK_API mk_status mk_encoder_flush(mk_encoder* encoder);

/* ---- Models, from the bytes of a file that myokern.save wrote. Padding may follow them, as
 * in a page of flash. `limit` caps the values in a window. */

typedef struct mk_model mk_model;
MK_API mk_status mk_model_load(const uint8_t* data, size_t size, size_t limit, mk_model** out);
/* A model of features alone; the arguments are mk_features_create's. */
MK_API mk_status mk_model_of_features(const char* names, size_t channels, size_t size, double fs,
                                      int remove_mean, mk_model** out);
MK_API size_t mk_model_channels(const mk_model* model);
MK_API size_t mk_model_size(const mk_model* model);
MK_API size_t mk_model_columns(const mk_model* model);
MK_API size_t mk_model_classes(const mk_model* model);
/* A class's label as text (NULL if there is no such class), and as a number (NaN if it is none). */
MK_API const char* mk_model_label(const mk_model* model, int32_t index);
MK_API double mk_model_label_number(const mk_model* model, int32_t index);
/* How many real outputs a regressor gives, which arrive in mk_decisions.rows; else 0. */
MK_API size_t mk_model_outputs(const mk_model* model);
/* How many second-order sections the model carries. Its streams apply them by themselves. */
MK_API size_t mk_model_sections(const mk_model* model);
/* Whether the model looks for bad channels in each window, as the robust recipe does. */
MK_API int mk_model_checks_channels(const mk_model* model);
/* Since 1.2: what the model expects. Each is 0 or NULL if its file does not say. */
MK_API double mk_model_rate(const mk_model* model); /* in Hz */
MK_API size_t mk_model_hop(const mk_model* model);  /* the one that it was made for */
/* In UTF-8, and valid until mk_model_free. A unit may be "". */
MK_API const char* mk_model_channel_name(const mk_model* model, size_t channel);
MK_API const char* mk_model_channel_unit(const mk_model* model, size_t channel);
/* Since 1.2: the class of rest, if the model brings a decision filter as `control` does; else -1.
 */
MK_API int32_t mk_model_rest(const mk_model* model);
MK_API void mk_model_free(mk_model* model); /* its streams live on */

/* ---- Streams. Between create and free, nothing but mk_stream_swap allocates, locks or makes a
 * system call, and so these failures leave mk_last_error() as it was. */

typedef struct {
  size_t hop;            /* as for mk_stream_config_set_hop */
  size_t vote;           /* the majority of this many latest windows */
  double min_confidence; /* a window below this votes for rejection */
  const double* sos;     /* causal filters, [sections][b0 b1 b2 1 a1 a2] */
  size_t sections;
} mk_stream_options;

typedef struct {
  size_t capacity;    /* in decisions; each array may be NULL */
  int32_t* classes;   /* each class's index, or -1 for a rejection or a window with NaN */
  double* confidence; /* from 0 to 1 */
  double* rows;       /* [capacity][mk_model_columns()]: what the classifier sees */
} mk_decisions;

typedef struct mk_stream mk_stream;
MK_API mk_status mk_stream_create(const mk_model* model, const mk_stream_options* options,
                                  mk_stream** out);
/* Takes [channels][samples], and gives the *count decisions now due: at most samples / hop + 1.
 * If it fails it takes nothing, and *count is 0, or with MK_TOO_SMALL the room that is needed. */
MK_API mk_status mk_stream_push(mk_stream* stream, const void* x, mk_dtype dtype, size_t samples,
                                const mk_decisions* out, size_t* count);
/* The same for [samples][channels], as devices deliver them. */
MK_API mk_status mk_stream_push_interleaved(mk_stream* stream, const void* x, mk_dtype dtype,
                                            size_t samples, const mk_decisions* out, size_t* count);
/* Forgets all samples, the present command and the waiting events. Any thread may call it. */
MK_API void mk_stream_reset(mk_stream* stream);
MK_API void mk_stream_free(mk_stream* stream);

/* A stream's options, behind a handle so that more can be added. A setter refuses a value that no
 * model could take, and mk_stream_open what does not suit the model. */
typedef struct mk_stream_config mk_stream_config;
MK_API mk_status mk_stream_config_create(mk_stream_config** out);
/* Samples between decisions. By default 64, or mk_model_hop() of a model with a decision filter. */
MK_API mk_status mk_stream_config_set_hop(mk_stream_config* config, size_t hop);
/* Each decision is the majority of this many latest windows; 1 by default. */
MK_API mk_status mk_stream_config_set_vote(mk_stream_config* config, size_t vote);
/* A window below this confidence votes for rejection; 0 by default. */
MK_API mk_status mk_stream_config_set_min_confidence(mk_stream_config* config, double confidence);
/* Causal filters, [sections][b0 b1 b2 1 a1 a2], for a model that carries none. They are copied. */
MK_API mk_status mk_stream_config_set_filter(mk_stream_config* config, const double* sos,
                                             size_t sections);
/* For a model without classes: each row is this share, from 0 to below 1, of the row before it,
 * and the rest of the new one. 0 by default. */
MK_API mk_status mk_stream_config_set_smoothing(mk_stream_config* config, double smoothing);
/* Since 1.2: unless 0, the filters of mk_stream_config_set_filter start as if the first frame had
 * always been there, so that an offset does not spoil the first decisions. */
MK_API mk_status mk_stream_config_set_settled(mk_stream_config* config, int settled);
/* Since 1.2: turns a classifier's scores into commands. More gives fewer mistakes and more delay.
 * By default 1 for a model with a decision filter, and else none. Below 0 is MK_INVALID, and so is
 * mk_stream_open with a vote as well. */
MK_API mk_status mk_stream_config_set_steadiness(mk_stream_config* config, double steadiness);
/* Since 1.2: the class that commands nothing, by its mk_model_label(). By default the model's own,
 * or "0", or "rest". Set without a steadiness, it makes commands of the plain or voted decisions.
 * mk_stream_open fails if the model has no such class. */
MK_API mk_status mk_stream_config_set_rest(mk_stream_config* config, const char* label);
MK_API void mk_stream_config_free(mk_stream_config* config);

/* mk_stream_create with such options, or with the defaults for NULL. The stream copies them. */
MK_API mk_status mk_stream_open(const mk_model* model, const mk_stream_config* config,
                                mk_stream** out);
/* Sets bad[channel] to 1 if it was bad in the latest window, and else to 0. MK_INVALID if the model
 * does not check channels, or during a push. */
MK_API mk_status mk_stream_bad_channels(const mk_stream* stream, uint8_t* bad);

/* Since 1.2: carries on with another model, keeping the window, the filters' state and the command.
 * It allocates, so call it between pushes. MK_INVALID, and no change, unless the models agree in
 * channels, units, rate, window, filters and classes. */
MK_API mk_status mk_stream_swap(mk_stream* stream, const mk_model* model);

/* ---- Commands, since 1.2. A stream has them if it, or its model, has a steadiness or a rest. It
 * then gives the class of rest where another gives -1. These calls are MK_INVALID for a stream
 * without commands, and during a push. */

/* Why the latest window could not hold a command, if it could not. */
typedef enum {
  MK_INPUT_OK = 0,
  MK_INPUT_STARTING = 1,     /* there has been no decision yet */
  MK_INPUT_FLAT = 2,         /* no channel changes, as with a pulled cable */
  MK_INPUT_NOT_FINITE = 3,   /* NaN or infinity */
  MK_INPUT_BAD_CHANNELS = 4, /* too few are good: see mk_stream_bad_channels */
  MK_INPUT_UNSURE = 5        /* below the least confidence */
} mk_input_status;

typedef struct {
  int32_t index; /* of the class, which may be rest */
  int active;    /* 0 at rest */
  mk_input_status input;
  /* 0 at rest. For `control` 1 is the effort in training; else it is the mean absolute value. */
  double strength;
} mk_command;

typedef enum { MK_EVENT_START = 0, MK_EVENT_END = 1 } mk_event_kind;

typedef struct {
  mk_event_kind kind;
  int32_t index;          /* of the class, which is never rest */
  mk_input_status reason; /* MK_INPUT_OK if the wearer did it */
  uint64_t sample;        /* how many had been pushed by then, since the last reset */
  double strength;        /* at an end, its mean over the command */
} mk_event;

/* The command as of the latest decision. */
MK_API mk_status mk_stream_command(mk_stream* stream, mk_command* out);
/* Takes up to `capacity` events, oldest first; the others wait. A decision makes at most two. Over
 * 1024 cannot wait: `lost`, which may be NULL, gets the number dropped since it was last asked. */
MK_API mk_status mk_stream_events(mk_stream* stream, mk_event* out, size_t capacity, size_t* count,
                                  uint64_t* lost);

#ifdef __cplusplus
}
#endif

#endif
