/* Part of myokern.h. */

/* ---- Wavelet packets of each row of [rows][samples], as [rows][2^levels][length], lowest band
 * first. The length is samples / 2^levels, rounded up. Both calls take the signal's `samples`. */

MK_API mk_status mk_wavelet_packets(const void* x, mk_dtype dtype, size_t rows, size_t samples,
                                    const char* wavelet, int levels, void* out);
MK_API mk_status mk_wavelet_inverse_packets(const void* c, mk_dtype dtype, size_t rows,
                                            size_t samples, const char* wavelet, int levels,
                                            void* out);
