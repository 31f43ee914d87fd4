/* Part of myokern.h. */

/* How many real outputs a regressor gives, which arrive in mk_decisions.rows; else 0. */
MK_API size_t mk_model_outputs(const mk_model* model);
/* How many second-order sections the model carries. Its streams apply them by themselves. */
MK_API size_t mk_model_sections(const mk_model* model);
/* Whether the model looks for bad channels in each window, as the robust recipe does. */
MK_API int mk_model_checks_channels(const mk_model* model);

/* A stream's options, behind a handle so that more can be added. A setter refuses a value that no
 * model could take, and mk_stream_open what does not suit the model. */
typedef struct mk_stream_config mk_stream_config;
MK_API mk_status mk_stream_config_create(mk_stream_config** out);
/* Samples between decisions; 64 by default. */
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
MK_API void mk_stream_config_free(mk_stream_config* config);

/* mk_stream_create with such options, or with the defaults for NULL. The stream copies them. */
MK_API mk_status mk_stream_open(const mk_model* model, const mk_stream_config* config,
                                mk_stream** out);
/* Sets bad[channel] to 1 if it was bad in the latest window, and else to 0. MK_INVALID if the model
 * does not check channels, or during a push. */
MK_API mk_status mk_stream_bad_channels(const mk_stream* stream, uint8_t* bad);
