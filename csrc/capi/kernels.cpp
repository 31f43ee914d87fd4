#include <algorithm>
#include <cmath>

#include "base/buffer.hpp"
#include "capi/guard.hpp"
#include "emd/emd.hpp"
#include "hos/hos.hpp"
#include "neighbors/neighbors.hpp"
#include "spiht/spiht.hpp"
#include "wavelet/wavelet.hpp"

using namespace myokern;
using namespace myokern::capi;

struct mk_features {
  features::Plan plan;
};

struct mk_index {
  neighbors::Index index;
};

namespace {

std::size_t bytes_of(const Rows& x) { return x.count() * x.length * size_of(x.dtype); }

std::size_t result_bytes(const Rows& x, std::size_t values) {
  return values * (x.dtype == Dtype::f32 ? sizeof(float) : sizeof(double));
}

/// Points `input` at a copy of itself, which it returns, if writing `out` would change it.
[[nodiscard]] Buffer<char> set_apart(const void*& input, std::size_t bytes, const void* out,
                                     std::size_t out_bytes) {
  if (!overlap(input, bytes, out, out_bytes)) return {};
  Buffer<char> copy(bytes);
  input = std::memcpy(copy.data(), input, bytes);
  return copy;
}

template <class Transform>
mk_status transformed(const void* x, mk_dtype dtype, size_t rows, size_t cols, const char* name,
                      int levels, int ndim, const char* mode, void* out, Transform transform) {
  return guarded([&] {
    const wavelet::Options options{wavelet::wavelet_named(required(name, "wavelet")), levels, ndim,
                                   wavelet::mode_named(mode ? mode : "symmetric")};
    if (options.wavelet != wavelet::Wavelet::cdf53) {
      const Rows samples = packed_rows(x, dtype, 1, rows, cols);
      require_apart(x, bytes_of(samples), out, result_bytes(samples, rows * cols));
      return transform(samples, options, results_for(samples, out));
    }
    if (dtype != MK_I64) fail("cdf53 takes MK_I64 samples");
    const std::size_t bytes = bytes_of(packed_rows(x, MK_F64, 1, rows, cols));
    require_apart(x, bytes, out, bytes);
    const wavelet::Integers integers{static_cast<const int64_t*>(required(x, "the input")), 1, rows,
                                     cols};
    transform(integers, options, static_cast<int64_t*>(required(out, "out")));
  });
}

}  // namespace

size_t mk_cumulant_count(int max_lag) {
  size_t count = 0;
  guarded([&] { count = hos::cumulant_count(max_lag); });
  return count;
}

mk_status mk_cumulants(const void* x, mk_dtype dtype, size_t rows, size_t samples, int max_lag,
                       int flags, void* out) {
  return guarded([&] {
    if (flags & ~(MK_UNBIASED | MK_SCALE_FREE)) fail("unknown flags: ", flags);
    Rows input = packed_rows(x, dtype, 1, rows, samples);
    const auto copy = set_apart(input.data, bytes_of(input), out,
                                result_bytes(input, rows * hos::cumulant_count(max_lag)));
    const hos::Options options{.unbiased = (flags & MK_UNBIASED) != 0,
                               .scale_free = (flags & MK_SCALE_FREE) != 0};
    hos::cumulants(input, max_lag, options, results_for(input, out), 1);
  });
}

mk_status mk_features_create(const char* names, size_t channels, size_t size, double fs,
                             int remove_mean, mk_features** out) {
  return created(
      out, [&] { return new mk_features{feature_plan(names, channels, size, fs, remove_mean)}; });
}

size_t mk_features_columns(const mk_features* features) {
  return features ? features->plan.columns() : 0;
}

mk_status mk_features_extract(const mk_features* features, const void* windows, mk_dtype dtype,
                              size_t count, void* out) {
  return guarded([&] {
    const auto& plan = required(features, "features")->plan;
    Rows input = packed_rows(windows, dtype, count, plan.channels(), plan.size());
    const auto copy =
        set_apart(input.data, bytes_of(input), out, result_bytes(input, count * plan.columns()));
    plan.extract(input, results_for(input, out), 1);
  });
}

void mk_features_free(mk_features* features) { delete features; }

mk_status mk_wavelet_forward(const void* x, mk_dtype dtype, size_t rows, size_t cols,
                             const char* wavelet, int levels, int ndim, const char* mode,
                             void* out) {
  return transformed(x, dtype, rows, cols, wavelet, levels, ndim, mode, out,
                     [](const auto&... args) { wavelet::forward(args...); });
}

mk_status mk_wavelet_inverse(const void* c, mk_dtype dtype, size_t rows, size_t cols,
                             const char* wavelet, int levels, int ndim, const char* mode,
                             void* out) {
  return transformed(c, dtype, rows, cols, wavelet, levels, ndim, mode, out,
                     [](const auto&... args) { wavelet::inverse(args...); });
}

mk_status mk_spiht_encode(const double* c, size_t rows, size_t cols, int levels, int ndim,
                          uint8_t* out, size_t capacity, size_t* size) {
  return guarded([&] {
    const size_t count = packed_rows(c, MK_F64, 1, rows, cols).count() * cols;
    hand_over(spiht::encode({c, count}, {{rows, cols, levels}, ndim}, capacity), out, capacity,
              size);
  });
}

mk_status mk_spiht_decode(const uint8_t* data, size_t size, double* out, size_t capacity,
                          size_t* rows, size_t* cols) {
  return guarded([&] {
    const ByteSpan stream(required(data, "data", size), size);
    // The caller's own buffer is the limit that matters here.
    const spiht::Layout layout = spiht::read_format(stream, spiht::kMaxCoefficients).layout;
    *required(rows, "rows") = layout.rows;
    *required(cols, "cols") = layout.cols;
    require_room(layout.size(), capacity, "coefficients");
    const void* bytes = data;
    const auto copy = set_apart(bytes, size, out, layout.size() * sizeof *out);
    spiht::decode({static_cast<const uint8_t*>(bytes), size},
                  {required(out, "out", layout.size()), layout.size()});
  });
}

mk_status mk_emd(const double* x, size_t samples, size_t max_imfs, size_t sifts, double* imfs,
                 double* residue, size_t* count) {
  return guarded([&] {
    const emd::Result result = emd::decompose({required(x, "x", samples), samples},
                                              {.max_imfs = max_imfs, .sifts = sifts});
    const size_t bytes = samples * sizeof *x;
    require_apart(imfs, result.imfs.size() * bytes, residue, bytes, "imfs and residue");
    *required(count, "count") = result.imfs.size();
    for (size_t i = 0; i < *count; ++i) {
      std::copy_n(result.imfs[i].samples.data(), samples, required(imfs, "imfs") + i * samples);
    }
    std::copy_n(result.residue.data(), samples, required(residue, "residue", samples));
  });
}

mk_status mk_index_create(const void* points, mk_dtype dtype, size_t count, size_t dims,
                          mk_index** out) {
  return created(out, [&] {
    return new mk_index{neighbors::Index(packed_rows(points, dtype, 1, count, dims))};
  });
}

mk_status mk_index_query(const mk_index* index, const void* queries, mk_dtype dtype, size_t count,
                         size_t k, double* distances, int64_t* indices) {
  return guarded([&] {
    const neighbors::Index& points = required(index, "index")->index;
    const size_t bytes = count * k * sizeof *distances;
    require_apart(required(distances, "distances", count), bytes,
                  required(indices, "indices", count), bytes, "distances and indices");
    Rows input = packed_rows(queries, dtype, 1, count, points.dims());
    const auto copy = set_apart(input.data, bytes_of(input), distances, bytes);
    const auto other_copy = set_apart(input.data, bytes_of(input), indices, bytes);
    points.query(input, k, 1, [&](size_t query, auto found) {
      for (size_t i = 0; i < k; ++i) {
        distances[query * k + i] = std::sqrt(found[i].squared());
        indices[query * k + i] = found[i].index();
      }
    });
  });
}

void mk_index_free(mk_index* index) { delete index; }
