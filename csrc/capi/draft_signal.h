/* Part of myokern.h. */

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
