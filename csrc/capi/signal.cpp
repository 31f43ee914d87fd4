#include <cmath>
#include <vector>

#include "capi/guard.hpp"
#include "dsp/biquad_kernels.hpp"
#include "signal/envelope.hpp"
#include "signal/filter.hpp"

using namespace myokern;
using namespace myokern::capi;

namespace {

/// Checks what all these functions share, and calls `kernel(input, causal, results)`.
template <class Kernel>
mk_status transformed(const void* x, mk_dtype dtype, size_t rows, size_t samples, int flags,
                      void* out, Kernel kernel) {
  return guarded([&] {
    if (flags & ~MK_CAUSAL) fail("unknown flags: ", flags);
    const Rows input = packed_rows(x, dtype, 1, rows, samples);
    const Results results = results_for(input, out);
    require_apart(x, rows * samples * size_of(input.dtype), out,
                  rows * samples * size_of(results.dtype));
    kernel(input, flags == MK_CAUSAL, results);
  });
}

[[noreturn]] void explain_overflow(const Rows& x) {
  x.for_each(0, x.count(), [&](size_t row, const void* data) {
    with_samples(x.dtype, data, [&](const auto* samples) {
      for (size_t t = 0; t < x.length; ++t) {
        if (!std::isfinite(double(samples[t]))) fail("x[", row, "][", t, "] is not finite");
      }
    });
  });
  fail("the samples are so large that the filter overflows");
}

mk_status filtered(const void* x, mk_dtype dtype, size_t rows, size_t samples, const double* sos,
                   size_t sections, int flags, bool envelope, void* out) {
  return transformed(x, dtype, rows, samples, flags, out, [&](Rows input, bool causal, Results to) {
    if (sections > PTRDIFF_MAX / sizeof(double) / dsp::kCoefficients) fail("too many sections");
    const size_t count = sections * dsp::kCoefficients;
    // A copy, in case `out` lies over it.
    const std::vector<double> copy(sos, required(sos, "sos") + count);
    if (!signal::filter(input, copy, {causal, envelope}, to, 1)) explain_overflow(input);
  });
}

}  // namespace

mk_status mk_filter(const void* x, mk_dtype dtype, size_t rows, size_t samples, const double* sos,
                    size_t sections, int flags, void* out) {
  return filtered(x, dtype, rows, samples, sos, sections, flags, false, out);
}

mk_status mk_linear_envelope(const void* x, mk_dtype dtype, size_t rows, size_t samples,
                             const double* sos, size_t sections, int flags, void* out) {
  return filtered(x, dtype, rows, samples, sos, sections, flags, true, out);
}

mk_status mk_rms_envelope(const void* x, mk_dtype dtype, size_t rows, size_t samples, size_t size,
                          int flags, void* out) {
  return transformed(x, dtype, rows, samples, flags, out, [&](Rows input, bool causal, Results to) {
    signal::rms_envelope(input, {size, causal}, to, 1);
  });
}

mk_status mk_gaussian_envelope(const void* x, mk_dtype dtype, size_t rows, size_t samples,
                               size_t size, double sigma, int flags, void* out) {
  return transformed(x, dtype, rows, samples, flags, out, [&](Rows input, bool causal, Results to) {
    signal::gaussian_envelope(input, {size, causal}, sigma, to, 1);
  });
}

mk_status mk_teager_kaiser_envelope(const void* x, mk_dtype dtype, size_t rows, size_t samples,
                                    size_t size, int flags, void* out) {
  return transformed(x, dtype, rows, samples, flags, out, [&](Rows input, bool causal, Results to) {
    signal::teager_kaiser_envelope(input, {size, causal}, to, 1);
  });
}
