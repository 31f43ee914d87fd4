#include "capi/guard.hpp"
#include "wavelet/wavelet.hpp"

using namespace myokern;
using namespace myokern::capi;

namespace {

/// `out`, once it is known that `length` results a row leave the input alone.
Results results_apart(const Rows& x, void* out, std::size_t length) {
  const Results results = results_for(x, out);
  require_apart(x.data, x.count() * x.length * size_of(x.dtype), out,
                x.count() * length * size_of(results.dtype));
  return results;
}

}  // namespace

mk_status mk_wavelet_packets(const void* x, mk_dtype dtype, size_t rows, size_t samples,
                             const char* name, int levels, void* out) {
  return guarded([&] {
    const Rows signals = packed_rows(x, dtype, 1, rows, samples);
    const size_t length = wavelet::packet_length(samples, levels) << levels;
    wavelet::packets(signals, wavelet::wavelet_named(required(name, "wavelet")), levels,
                     results_apart(signals, out, length));
  });
}

mk_status mk_wavelet_inverse_packets(const void* c, mk_dtype dtype, size_t rows, size_t samples,
                                     const char* name, int levels, void* out) {
  return guarded([&] {
    const size_t length = wavelet::packet_length(samples, levels) << levels;
    const Rows packets = packed_rows(c, dtype, 1, rows, length);
    wavelet::inverse_packets(packets, wavelet::wavelet_named(required(name, "wavelet")), levels,
                             samples, results_apart(packets, out, samples));
  });
}
