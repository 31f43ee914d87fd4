// A tile: W rows turned so that each fills one lane, and the sums that features share.
#pragma once

#include "features/lanes.hpp"

namespace myokern::features::MK_ISA {
namespace {

/// A value that is worked out on first use.
template <class T>
class Lazy {
 public:
  template <class F>
  MK_INLINE const T& get(F make) {
    if (!known_) value_ = make(), known_ = true;
    return value_;
  }

 private:
  T value_;
  bool known_ = false;
};

/// Sums of squares of a series (e0) and its first two differences, and of their magnitudes.
struct Energies {
  V e0, e1, e2, wl, wl2;
};

inline Energies energies_of(const V* x, size_t n, V offset) {
  Energies s{};
  V slope{};
  for (size_t i = 0; i < n; ++i) {
    const V v = x[i] - offset;
    s.e0 = fma(v, v, s.e0);
    if (i == 0) continue;
    const V d = x[i] - x[i - 1], dd = d - slope;
    s.e1 = fma(d, d, s.e1), s.wl += abs(d), slope = d;
    if (i > 1) s.e2 = fma(dd, dd, s.e2), s.wl2 += abs(dd);
  }
  return s;
}

/// Sums of the second to fifth powers.
struct Powers {
  V p2, p3, p4, p5;
};

inline Powers powers_of(const V* x, size_t n, V offset) {
  Powers s{};
  for (size_t i = 0; i < n; ++i) {
    const V v = x[i] - offset, square = v * v, cube = square * v;
    s.p2 += square, s.p3 += cube, s.p4 = fma(square, square, s.p4), s.p5 = fma(cube, square, s.p5);
  }
  return s;
}

/// The mean of one row. Summing differences from the first sample makes it exact for a constant.
template <class T>
inline double row_mean(const T* x, size_t n) {
  const double first = x[0];
  double sum = simd::sum(
      total(0, n / W, [&](size_t i) { return simd::load_as<double>(x + i * W) - first; }));
  for (size_t i = n / W * W; i < n; ++i) sum += x[i] - first;
  return first + sum / double(n);
}

struct Tile {
  Tile(const Program& p, const Scratch& s)
      : program(p), scratch(s), x(vectors(s.tile)), n(p.size), count(double(p.size)) {}

  const Program& program;
  const Scratch& scratch;
  V* x;  ///< the samples as given: differences are taken before any offset rounds them
  size_t n;
  double count;
  V mean{}, offset{};  ///< offset is the mean if that is to be removed, else 0
  V iemg, wl, zc, ssc;
  V poison;  ///< 0, or NaN in a lane that holds NaN or infinity

  MK_INLINE V at(size_t i) const { return x[i] - offset; }

  const Energies& energies() {
    return energies_.get([&] { return energies_of(x, n, offset); });
  }
  const Powers& powers() {
    return powers_.get([&] { return powers_of(x, n, offset); });
  }
  const Powers& central() {
    return program.remove_mean ? powers() : central_.get([&] { return powers_of(x, n, mean); });
  }

  /// Reads W rows, and prefetches the W of `next`. Hudgins' four sums are taken on the way, so
  /// that they overlap the wait for memory.
  template <class T>
  [[gnu::noinline]] void read(const void* const* rows, const void* const* next) {
    const T* row[W];
    for (size_t l = 0; l < W; ++l) row[l] = static_cast<const T*>(rows[l]);
    if (program.needs_mean) {
      for (size_t l = 0; l < W; ++l) mean[l] = row_mean(row[l], n);
      if (program.remove_mean) offset = mean;
    }
    const auto gather = [&](size_t i) {
      V v{};
      for (size_t l = 0; l < W; ++l) v[l] = row[l][i];
      return v;
    };
    const V shift = offset;
    V last = gather(0), last_value = last - shift, last_slope{}, magnitude{}, length{};
    Counter crossings, turns;
    const auto take = [&](V sample) __attribute__((always_inline)) {
      const V value = sample - shift, slope = sample - last;
      magnitude += abs(value), length += abs(slope);
      crossings.add_if_less(value * last_value, V{});
      turns.add_if_less(slope * last_slope, V{});
      last = sample, last_value = value, last_slope = slope;
    };

    // If no feature needs the samples again, they all land on the same few cache lines.
    const size_t size = n, keep = program.needs_tile ? ~size_t{0} : 0;
    V* const to = x;
    size_t i = 0;
    for (; i + W <= size; i += W) {
      V block[W];
#pragma GCC unroll 8
      for (size_t l = 0; l < W; ++l) block[l] = simd::load_as<double>(row[l] + i);
      simd::transpose(block);
      const bool new_line = i * sizeof(T) % 64 == 0;
#pragma GCC unroll 8
      for (size_t l = 0; l < W; ++l) {
        if (new_line) __builtin_prefetch(static_cast<const T*>(next[l]) + i, 0, 2);
        take(to[(i & keep) + l] = block[l]);
      }
    }
    for (; i < size; ++i) take(to[i & keep] = gather(i));
    iemg = magnitude, wl = length, zc = crossings.value(), ssc = turns.value();
    poison = magnitude * 0;
  }

 private:
  Lazy<Energies> energies_;
  Lazy<Powers> powers_, central_;
};

/// Whether a long loop should give up. `work` is the cost of each of its rounds.
inline bool should_stop(const Scratch& scratch, size_t work) {
  return work > 4096 && scratch.stop && scratch.stop(scratch.context);
}

}  // namespace
}  // namespace myokern::features::MK_ISA
