#include "wavelet/wavelet.hpp"

#include <algorithm>
#include <bit>

#include "base/error.hpp"
#include "wavelet/filtered.hpp"
#include "wavelet/pyramid.hpp"

namespace myokern::wavelet {
namespace {

constexpr std::size_t kChunkBytes = 1 << 23;

void check_shape(const Rows& x, const Options& options) {
  if (options.ndim != 1 && options.ndim != 2) fail("ndim must be 1 or 2, not ", options.ndim);
  check_levels(options.ndim == 2 ? x.inner : 1, x.length, options.levels);
}

/// Transforms each row or group of `x`, whose values are T, or int16 if `widen` is set.
template <class T>
void run(const Lifting<T>& lifting, const Rows& x, bool widen, const Options& options,
         Direction direction, T* out, int workers) {
  const bool image = options.ndim == 2;
  const Index rows = image ? x.inner : 1, cols = x.length, size = rows * cols;

  struct Scratch {
    Pyramid<T> pyramid;
    Buffer<T> wide;
  };
  const auto make = [&] {
    return Scratch{{lifting, rows, cols, options.levels, options.mode == Mode::periodization},
                   widen ? Buffer<T>(size) : Buffer<T>()};
  };
  const auto transform = [&](std::size_t begin, std::size_t end, Scratch& scratch) {
    for (std::size_t item = begin; item < end; ++item) {
      const void* first = image ? x.row(item, 0) : x.row(item);
      Plane<const T> from{static_cast<const T*>(first), x.inner_stride / Index{sizeof(T)}};
      if (widen) {
        for (Index r = 0; r < rows; ++r) {
          const auto* row = static_cast<const std::int16_t*>(image ? x.row(item, r) : first);
          std::copy_n(row, cols, scratch.wide.data() + r * cols);
        }
        from = {scratch.wide.data(), cols};
      }
      const Plane<T> to{out + item * size, cols};
      if (direction == Direction::forward) {
        scratch.pyramid.forward(from, to);
      } else {
        scratch.pyramid.inverse(from, to);
      }
    }
  };
  const std::size_t items = size == 0 ? 0 : image ? x.outer : x.count();
  parallel_for(items, grain_apart(items, size * sizeof(T), 2 * size + 256), workers, make,
               transform);
}

void run(const Rows& x, const Options& options, Direction direction, Results out, int workers) {
  if (options.wavelet == Wavelet::cdf53) fail("cdf53 works on 64-bit integers, not on floats");
  check_shape(x, options);
  if (options.wavelet > Wavelet::cdf53) return filter_octaves(x, options, direction, out, workers);
  check_result_type(x, out);
  const auto which = static_cast<std::size_t>(options.wavelet);
  if (x.dtype == Dtype::f32) {
    run(kernels().f32[which], x, false, options, direction, static_cast<float*>(out.data), workers);
  } else {
    run(kernels().f64[which], x, x.dtype == Dtype::i16, options, direction,
        static_cast<double*>(out.data), workers);
  }
}

void run(const Integers& x, const Options& options, Direction direction, std::int64_t* out,
         int workers) {
  if (options.wavelet != Wavelet::cdf53) fail("only cdf53 gives integer coefficients");
  // The dtype only sets the strides.
  const Rows rows = Rows::packed(x.data, Dtype::f64, x.outer, x.inner, x.length);
  check_shape(rows, options);
  run(kernels().cdf53, rows, false, options, direction, out, workers);
}

}  // namespace

std::size_t grain_apart(std::size_t items, std::size_t bytes, std::size_t operations) noexcept {
  // Threads that first touch the same 2 MB page of the result would each have it zeroed.
  return std::max(grain_for(operations), std::min(kChunkBytes / (bytes + 1), items / 8));
}

void check_result_type(const Rows& x, Results out) {
  if (out.dtype != (x.dtype == Dtype::f32 ? Dtype::f32 : Dtype::f64)) {
    fail("the result must be float32 for float32 samples, and else float64");
  }
}

Mode mode_named(std::string_view name) {
  if (name == "symmetric") return Mode::symmetric;
  if (name == "periodization") return Mode::periodization;
  fail("unknown mode '", name, "': choose 'symmetric' or 'periodization'");
}

int max_levels(std::size_t rows, std::size_t cols) noexcept {
  return static_cast<int>(std::bit_width(std::max({rows, cols, std::size_t{2}}) - 1));
}

void check_levels(std::size_t rows, std::size_t cols, std::int64_t levels) {
  const int most = max_levels(rows, cols);
  if (levels >= 0 && levels <= most) return;
  fail("levels must be from 0 to ", most, " for ", rows == 1 ? "" : concat(rows, " x "), cols,
       " values, not ", levels);
}

void forward(const Rows& x, const Options& options, Results out, int workers) {
  run(x, options, Direction::forward, out, workers);
}

void inverse(const Rows& c, const Options& options, Results out, int workers) {
  run(c, options, Direction::inverse, out, workers);
}

void forward(const Integers& x, const Options& options, std::int64_t* out, int workers) {
  run(x, options, Direction::forward, out, workers);
}

void inverse(const Integers& c, const Options& options, std::int64_t* out, int workers) {
  run(c, options, Direction::inverse, out, workers);
}

}  // namespace myokern::wavelet
