#include "wavelet/wavelet.hpp"

#include <algorithm>
#include <bit>

#include "base/error.hpp"
#include "wavelet/pyramid.hpp"

namespace myokern::wavelet {
namespace {

constexpr std::size_t kChunkBytes = 1 << 23;

enum class Direction { forward, inverse };

/// Transforms each row or group of `x`, whose values are T, or int16 if `widen` is set.
template <class T>
void run(const Lifting<T>& lifting, const Rows& x, bool widen, const Options& options,
         Direction direction, T* out, int workers) {
  if (options.ndim != 1 && options.ndim != 2) fail("ndim must be 1 or 2, not ", options.ndim);
  const bool image = options.ndim == 2;
  const Index rows = image ? x.inner : 1, cols = x.length, size = rows * cols;
  check_levels(rows, cols, options.levels);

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
  // Threads that first touch the same 2 MB page of the result would each have it zeroed.
  const std::size_t apart = std::min(kChunkBytes / (size * sizeof(T) + 1), items / 8);
  parallel_for(items, std::max(grain_for(2 * size + 256), apart), workers, make, transform);
}

void run(const Rows& x, const Options& options, Direction direction, Results out, int workers) {
  if (options.wavelet >= Wavelet::cdf53) fail("cdf53 works on 64-bit integers, not on floats");
  if (out.dtype != (x.dtype == Dtype::f32 ? Dtype::f32 : Dtype::f64)) {
    fail("the result must be float32 for float32 samples, and else float64");
  }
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
  run(kernels().cdf53, rows, false, options, direction, out, workers);
}

}  // namespace

Wavelet wavelet_named(std::string_view name) {
  if (name == "cdf97" || name == "bior4.4") return Wavelet::cdf97;
  if (name == "haar" || name == "bior1.1" || name == "db1") return Wavelet::haar;
  if (name == "bior6.8") return Wavelet::bior68;
  if (name == "cdf53") return Wavelet::cdf53;
  fail("unknown wavelet '", name, "': choose from 'cdf97', 'haar', 'bior6.8' and 'cdf53'");
}

Mode mode_named(std::string_view name) {
  if (name == "symmetric") return Mode::symmetric;
  if (name == "periodization") return Mode::periodization;
  fail("unknown mode '", name, "': choose 'symmetric' or 'periodization'");
}

int max_levels(std::size_t rows, std::size_t cols) noexcept {
  return static_cast<int>(std::bit_width(std::max({rows, cols, std::size_t{2}}) - 1));
}

void check_levels(std::size_t rows, std::size_t cols, long levels) {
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
