#include "wavelet/filtered.hpp"

#include <bit>
#include <optional>

#include "base/error.hpp"
#include "dsp/finite.hpp"
#include "wavelet/trees.hpp"

namespace myokern::wavelet {
namespace {

// Signals go through in tiles up to this length, at which a tile still fits the level-2 cache.
constexpr std::size_t kLongestTiled = 1024;

/// The filters carry a NaN or infinity into the results, where it is cheaper to look for.
[[noreturn]] void refuse_rows(const Rows& x, std::size_t begin, std::size_t end) {
  const std::ptrdiff_t shape[] = {Index(x.count()), Index(x.length)};
  x.for_each(begin, end, [&](std::size_t i, const void* row) {
    with_samples(x.dtype, row, [&](const auto* v) { dsp::require_finite(v, x.length, i, shape); });
  });
  fail("the values are so large that their transform overflows: scale them down");
}

/// A row as T: itself, or its int16 samples converted into `wide`.
template <class T>
const T* as_reals(const Rows& x, const void* row, Buffer<T>& wide, std::size_t slot) noexcept {
  if (x.dtype != Dtype::i16) return static_cast<const T*>(row);
  T* const to = wide.data() + slot * x.length;
  std::copy_n(static_cast<const std::int16_t*>(row), x.length, to);
  return to;
}

template <class Tree, class From, class T>
void run_tree(Tree& tree, Direction direction, From from, T* to) {
  direction == Direction::forward ? tree.forward(from, to) : tree.inverse(from, to);
}

/// Runs a Tree for signals of n samples over each row of `x`, giving `length` values a row.
template <template <class> class Tree, class T>
void each_signal(const Rows& x, const Filter& filter, Index n, int levels, Direction direction,
                 std::size_t length, T* out, int workers) {
  const FilterKernels<T>& loops = Bank<T>::loops();
  const std::size_t lanes = loops.lanes;
  const bool tiled = x.count() >= lanes && std::size_t(n) <= kLongestTiled;

  struct Scratch {
    std::optional<Tree<T>> single, tile;
    Buffer<T> wide, from, to;
  };
  const auto make = [&] {
    Scratch scratch;
    if (x.dtype == Dtype::i16) scratch.wide = Buffer<T>(x.length * (tiled ? lanes : 1));
    if (tiled) {
      scratch.tile.emplace(filter, n, levels, Item::tile);
      scratch.from = Buffer<T>(x.length * lanes);
      scratch.to = Buffer<T>(length * lanes);
    }
    return scratch;
  };
  const auto transform = [&](std::size_t begin, std::size_t end, Scratch& scratch) {
    for (; tiled && begin + lanes <= end; begin += lanes) {
      const T* rows[kMaxLanes];
      x.for_each(begin, begin + lanes, [&](std::size_t i, const void* row) {
        rows[i - begin] = as_reals(x, row, scratch.wide, i - begin);
      });
      loops.gather(rows, x.length, scratch.from.data());
      run_tree(*scratch.tile, direction, scratch.from.data(), scratch.to.data());
      if (!loops.finite(scratch.to.data(), length * lanes)) refuse_rows(x, begin, begin + lanes);
      loops.scatter(scratch.to.data(), length, out + begin * length);
    }
    x.for_each(begin, end, [&](std::size_t i, const void* row) {
      if (!scratch.single) scratch.single.emplace(filter, n, levels, Item::sample);
      run_tree(*scratch.single, direction, as_reals(x, row, scratch.wide, 0), out + i * length);
      if (!loops.finite(out + i * length, length)) refuse_rows(x, i, i + 1);
    });
  };
  const std::size_t grain = grain_apart(x.count(), length * sizeof(T), 2 * length + 256);
  parallel_for(x.count(), tiled ? round_up(grain, lanes) : grain, workers, make, transform);
}

template <class T>
void each_image(const Rows& x, const Filter& filter, int levels, Direction direction, T* out,
                int workers) {
  const std::size_t rows = x.inner, size = rows * x.length;
  struct Scratch {
    ImageTree<T> tree;
    Buffer<T> wide;
  };
  const auto make = [&] {
    return Scratch{{filter, Index(rows), Index(x.length), levels},
                   x.dtype == Dtype::i16 ? Buffer<T>(size) : Buffer<T>()};
  };
  const auto transform = [&](std::size_t begin, std::size_t end, Scratch& scratch) {
    for (std::size_t i = begin; i < end; ++i) {
      Plane<const T> from{static_cast<const T*>(x.row(i, 0)), x.inner_stride / Index{sizeof(T)}};
      if (x.dtype == Dtype::i16) {
        for (std::size_t r = 0; r < rows; ++r) as_reals(x, x.row(i, r), scratch.wide, r);
        from = {scratch.wide.data(), Index(x.length)};
      }
      run_tree(scratch.tree, direction, from, out + i * size);
      if (!Bank<T>::loops().finite(out + i * size, size)) refuse_rows(x, i * rows, (i + 1) * rows);
    }
  };
  parallel_for(x.outer, grain_apart(x.outer, size * sizeof(T), 2 * size + 256), workers, make,
               transform);
}

/// Calls `f` with the results as their own type.
template <class F>
void with_results(const Rows& x, Results out, F f) {
  check_result_type(x, out);
  out.dtype == Dtype::f32 ? f(static_cast<float*>(out.data)) : f(static_cast<double*>(out.data));
}

}  // namespace

void filter_octaves(const Rows& x, const Options& options, Direction direction, Results out,
                    int workers) {
  if (options.mode != Mode::periodization) {
    fail("a Daubechies wavelet, symlet or coiflet is not symmetric, so mode 'symmetric' cannot ",
         "keep the length: pass mode='periodization'");
  }
  thread_count(workers);
  if (x.count() == 0 || x.length == 0) return;
  const Filter filter = filter_of(options.wavelet);
  with_results(x, out, [&](auto* to) {
    if (options.ndim == 2) return each_image(x, filter, options.levels, direction, to, workers);
    each_signal<OctaveTree>(x, filter, x.length, options.levels, direction, x.length, to, workers);
  });
}

std::size_t packet_length(std::size_t n, int levels) {
  if (n == 0) fail("there are no samples");
  const int most = static_cast<int>(std::bit_width(n)) - 1;
  if (levels < 0 || levels > most) {
    fail("levels must be from 0 to ", most, " for ", n, " samples, not ", levels);
  }
  return halved(n, levels);
}

void packets(const Rows& x, Wavelet wavelet, int levels, Results out, int workers) {
  const std::size_t length = packet_length(x.length, levels) << levels;
  with_results(x, out, [&](auto* to) {
    each_signal<PacketTree>(x, filter_of(wavelet), x.length, levels, Direction::forward, length, to,
                            workers);
  });
}

void inverse_packets(const Rows& c, Wavelet wavelet, int levels, std::size_t n, Results out,
                     int workers) {
  const std::size_t length = packet_length(n, levels) << levels;
  if (c.length != length) fail(n, " samples have ", length, " coefficients, not ", c.length);
  with_results(c, out, [&](auto* to) {
    each_signal<PacketTree>(c, filter_of(wavelet), n, levels, Direction::inverse, n, to, workers);
  });
}

}  // namespace myokern::wavelet
