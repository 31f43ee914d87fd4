# myokern.h for Cython: `cimport myokern`. The header documents each function.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

cdef extern from "myokern.h" nogil:
    ctypedef enum mk_status:
        MK_OK
        MK_INVALID
        MK_CORRUPT
        MK_LIMIT
        MK_TOO_SMALL
        MK_NO_MEMORY
        MK_INTERNAL

    ctypedef enum mk_dtype:
        MK_I8
        MK_U8
        MK_I16
        MK_U16
        MK_I32
        MK_U32
        MK_I64
        MK_U64
        MK_F16
        MK_F32
        MK_F64
        MK_BOOL

    const char* mk_version()
    const char* mk_isa()
    const char* mk_status_text(mk_status status)
    const char* mk_last_error()

    ctypedef enum mk_cumulant_flags:
        MK_UNBIASED
        MK_SCALE_FREE

    size_t mk_cumulant_count(int max_lag)
    mk_status mk_cumulants(const void* x, mk_dtype dtype, size_t rows, size_t samples, int max_lag,
        int flags, void* out)

    ctypedef enum mk_signal_flags:
        MK_CAUSAL

    mk_status mk_filter(const void* x, mk_dtype dtype, size_t rows, size_t samples,
        const double* sos, size_t sections, int flags, void* out)
    mk_status mk_linear_envelope(const void* x, mk_dtype dtype, size_t rows, size_t samples,
        const double* sos, size_t sections, int flags, void* out)
    mk_status mk_rms_envelope(const void* x, mk_dtype dtype, size_t rows, size_t samples,
        size_t size, int flags, void* out)
    mk_status mk_gaussian_envelope(const void* x, mk_dtype dtype, size_t rows, size_t samples,
        size_t size, double sigma, int flags, void* out)
    mk_status mk_teager_kaiser_envelope(const void* x, mk_dtype dtype, size_t rows, size_t samples,
        size_t size, int flags, void* out)

    ctypedef struct mk_features
    mk_status mk_features_create(const char* names, size_t channels, size_t size, double fs,
        int remove_mean, mk_features** out)
    size_t mk_features_columns(const mk_features* features)
    mk_status mk_features_extract(const mk_features* features, const void* windows, mk_dtype dtype,
        size_t count, void* out)
    void mk_features_free(mk_features* features)
    mk_status mk_wavelet_forward(const void* x, mk_dtype dtype, size_t rows, size_t cols,
        const char* wavelet, int levels, int ndim, const char* mode, void* out)
    mk_status mk_wavelet_inverse(const void* c, mk_dtype dtype, size_t rows, size_t cols,
        const char* wavelet, int levels, int ndim, const char* mode, void* out)
    mk_status mk_wavelet_packets(const void* x, mk_dtype dtype, size_t rows, size_t samples,
        const char* wavelet, int levels, void* out)
    mk_status mk_wavelet_inverse_packets(const void* c, mk_dtype dtype, size_t rows,
        size_t samples, const char* wavelet, int levels, void* out)
    mk_status mk_spiht_encode(const double* c, size_t rows, size_t cols, int levels, int ndim,
        uint8_t* out, size_t capacity, size_t* size)
    mk_status mk_spiht_decode(const uint8_t* data, size_t size, double* out, size_t capacity,
        size_t* rows, size_t* cols)
    mk_status mk_emd(const double* x, size_t samples, size_t max_imfs, size_t sifts, double* imfs,
        double* residue, size_t* count)

    ctypedef struct mk_index
    mk_status mk_index_create(const void* points, mk_dtype dtype, size_t count, size_t dims,
        mk_index** out)
    mk_status mk_index_query(const mk_index* index, const void* queries, mk_dtype dtype,
        size_t count, size_t k, double* distances, int64_t* indices)
    void mk_index_free(mk_index* index)

    ctypedef struct mk_encode_options:
        const char* method
        double prd, bits_per_sample, max_error
        double fs
        size_t block_length
        int workers

    ctypedef struct mk_decode_options:
        uint64_t max_channels, max_samples, max_block_samples, max_decoded_bytes
        int workers

    ctypedef struct mk_info:
        mk_dtype dtype
        size_t channels
        uint64_t samples
        double fs

    size_t mk_encode_bound(mk_dtype dtype, size_t channels, size_t samples,
        const mk_encode_options* options)
    mk_status mk_encode(const void* x, mk_dtype dtype, size_t channels, size_t samples,
        const mk_encode_options* options, uint8_t* out, size_t capacity, size_t* size)
    mk_status mk_decode_info(const uint8_t* data, size_t size, const mk_decode_options* options,
        mk_info* info)
    mk_status mk_decode(const uint8_t* data, size_t size, uint64_t start, size_t samples,
        const mk_decode_options* options, void* out, size_t capacity)

    ctypedef struct mk_encoder
    mk_status mk_encoder_create(mk_dtype dtype, size_t channels, const mk_encode_options* options,
        mk_encoder** out)
    mk_status mk_encoder_push(mk_encoder* encoder, const void* x, size_t samples)
    mk_status mk_encoder_finish(mk_encoder* encoder)
    mk_status mk_encoder_take(mk_encoder* encoder, uint8_t* out, size_t capacity, size_t* size)
    void mk_encoder_free(mk_encoder* encoder)

    ctypedef struct mk_decoder
    mk_status mk_decoder_create(const mk_decode_options* options, int skip_damage,
        mk_decoder** out)
    mk_status mk_decoder_push(mk_decoder* decoder, const uint8_t* data, size_t size)
    mk_status mk_decoder_take(mk_decoder* decoder, void* out, size_t capacity, uint64_t* start,
        size_t* samples)
    mk_status mk_decoder_close(mk_decoder* decoder)
    mk_status mk_decoder_restarts(const mk_decoder* decoder, size_t* count, uint64_t* start)
    mk_status mk_decoder_info(const mk_decoder* decoder, mk_info* info)
    mk_status mk_decoder_finish(const mk_decoder* decoder)
    void mk_decoder_free(mk_decoder* decoder)

    ctypedef struct mk_codec_options
    mk_status mk_codec_options_create(mk_codec_options** out)
    void mk_codec_options_free(mk_codec_options* options)
    mk_status mk_codec_set_method(mk_codec_options* options, const char* name)
    mk_status mk_codec_set_effort(mk_codec_options* options, const char* name)
    mk_status mk_codec_set_preserve(mk_codec_options* options, const char* name)
    mk_status mk_codec_set_prd(mk_codec_options* options, double percent)
    mk_status mk_codec_set_bits_per_sample(mk_codec_options* options, double bits)
    mk_status mk_codec_set_max_error(mk_codec_options* options, double error)
    mk_status mk_codec_set_fs(mk_codec_options* options, double fs)
    mk_status mk_codec_set_block_length(mk_codec_options* options, size_t samples)
    mk_status mk_codec_set_workers(mk_codec_options* options, int workers)
    mk_status mk_codec_set_parameter(mk_codec_options* options, const char* name, double value)

    ctypedef enum mk_codec_limit:
        MK_LIMIT_CHANNELS
        MK_LIMIT_SAMPLES
        MK_LIMIT_BLOCK_SAMPLES
        MK_LIMIT_DECODED_BYTES
    mk_status mk_codec_set_limit(mk_codec_options* options, mk_codec_limit limit, uint64_t most)

    size_t mk_codec_bound(mk_dtype dtype, size_t channels, size_t samples,
        const mk_codec_options* options)
    mk_status mk_codec_encode(const void* x, mk_dtype dtype, size_t channels, size_t samples,
        const mk_codec_options* options, uint8_t* out, size_t capacity, size_t* size)
    mk_status mk_codec_info(const uint8_t* data, size_t size, const mk_codec_options* options,
        mk_info* info)
    mk_status mk_codec_decode(const uint8_t* data, size_t size, uint64_t start, size_t samples,
        const mk_codec_options* options, void* out, size_t capacity)
    mk_status mk_codec_encoder(mk_dtype dtype, size_t channels, const mk_codec_options* options,
        mk_encoder** out)
    mk_status mk_codec_decoder(const mk_codec_options* options, int skip_damage, mk_decoder** out)
    mk_status mk_encoder_flush(mk_encoder* encoder)

    ctypedef struct mk_model
    mk_status mk_model_load(const uint8_t* data, size_t size, size_t limit, mk_model** out)
    mk_status mk_model_of_features(const char* names, size_t channels, size_t size, double fs,
        int remove_mean, mk_model** out)
    size_t mk_model_channels(const mk_model* model)
    size_t mk_model_size(const mk_model* model)
    size_t mk_model_columns(const mk_model* model)
    size_t mk_model_classes(const mk_model* model)
    const char* mk_model_label(const mk_model* model, int32_t index)
    double mk_model_label_number(const mk_model* model, int32_t index)
    void mk_model_free(mk_model* model)

    ctypedef struct mk_stream_options:
        size_t hop
        size_t vote
        double min_confidence
        const double* sos
        size_t sections

    ctypedef struct mk_decisions:
        size_t capacity
        int32_t* classes
        double* confidence
        double* rows

    ctypedef struct mk_stream
    mk_status mk_stream_create(const mk_model* model, const mk_stream_options* options,
        mk_stream** out)
    mk_status mk_stream_push(mk_stream* stream, const void* x, mk_dtype dtype, size_t samples,
        const mk_decisions* out, size_t* count)
    mk_status mk_stream_push_interleaved(mk_stream* stream, const void* x, mk_dtype dtype,
        size_t samples, const mk_decisions* out, size_t* count)
    void mk_stream_reset(mk_stream* stream)
    void mk_stream_free(mk_stream* stream)

    size_t mk_model_outputs(const mk_model* model)
    size_t mk_model_sections(const mk_model* model)
    int mk_model_checks_channels(const mk_model* model)
    ctypedef struct mk_stream_config
    mk_status mk_stream_config_create(mk_stream_config** out)
    mk_status mk_stream_config_set_hop(mk_stream_config* config, size_t hop)
    mk_status mk_stream_config_set_vote(mk_stream_config* config, size_t vote)
    mk_status mk_stream_config_set_min_confidence(mk_stream_config* config, double confidence)
    mk_status mk_stream_config_set_filter(mk_stream_config* config, const double* sos,
        size_t sections)
    mk_status mk_stream_config_set_smoothing(mk_stream_config* config, double smoothing)
    void mk_stream_config_free(mk_stream_config* config)
    mk_status mk_stream_open(const mk_model* model, const mk_stream_config* config,
        mk_stream** out)
    mk_status mk_stream_bad_channels(const mk_stream* stream, uint8_t* bad)

    enum:
        MK_VERSION_MAJOR, MK_VERSION_MINOR, MK_VERSION_PATCH, MK_VERSION_NUMBER

    double mk_model_rate(const mk_model* model)
    size_t mk_model_hop(const mk_model* model)
    const char* mk_model_channel_name(const mk_model* model, size_t channel)
    const char* mk_model_channel_unit(const mk_model* model, size_t channel)
    int32_t mk_model_rest(const mk_model* model)
    mk_status mk_stream_config_set_settled(mk_stream_config* config, int settled)
    mk_status mk_stream_config_set_steadiness(mk_stream_config* config, double steadiness)
    mk_status mk_stream_config_set_rest(mk_stream_config* config, const char* label)
    mk_status mk_stream_swap(mk_stream* stream, const mk_model* model)

    ctypedef enum mk_input_status:
        MK_INPUT_OK, MK_INPUT_STARTING, MK_INPUT_FLAT, MK_INPUT_NOT_FINITE, MK_INPUT_BAD_CHANNELS
        MK_INPUT_UNSURE

    ctypedef struct mk_command:
        int32_t index
        int active
        mk_input_status input
        double strength

    ctypedef enum mk_event_kind:
        MK_EVENT_START, MK_EVENT_END

    ctypedef struct mk_event:
        mk_event_kind kind
        int32_t index
        mk_input_status reason
        uint64_t sample
        double strength

    mk_status mk_stream_command(mk_stream* stream, mk_command* out)
    mk_status mk_stream_events(mk_stream* stream, mk_event* out, size_t capacity, size_t* count,
        uint64_t* lost)
