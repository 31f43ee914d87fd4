/* Part of myokern.h. */

/* ---- The codec's options as a handle, which serves encoding and decoding alike. They are
 * mk.codec.encode's. NULL or 0 restores an option's default, and a NULL handle stands for all
 * defaults. Setters refuse unknown names; the calls that take the options check the rest. */

typedef struct mk_codec_options mk_codec_options;
MK_API mk_status mk_codec_options_create(mk_codec_options** out);
MK_API void mk_codec_options_free(
    mk_codec_options* options); /* its encoders and decoders live on */

/* "predictive", "mdct", "spiht", "emphasis-spiht" or "emd-dct-spiht" */
MK_API mk_status mk_codec_set_method(mk_codec_options* options, const char* name);
MK_API mk_status mk_codec_set_effort(mk_codec_options* options, const char* name); /* "fast" */
MK_API mk_status mk_codec_set_preserve(mk_codec_options* options,
                                       const char* name); /* "spectrum" */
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
