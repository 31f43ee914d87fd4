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

/// One of the values that a step gives each channel. A step's parts are asked for in order.
struct Part {
  const Step& step;
  size_t index;

  /// The step's parameters, in the catalog's order.
  double operator[](size_t i) const { return step.p[i]; }
  size_t whole(size_t i) const { return size_t(step.p[i]); }
};

/// Sums of squares of a series (e0) and of its first two differences.
struct Energies {
  V e0, e1, e2;
};

inline Energies energies_of(const V* x, size_t n, V offset) {
  Energies a{(x[0] - offset) * (x[0] - offset), V{}, V{}}, b{};
  // Starting from the first slope makes the first bend 0.
  V slope = n > 1 ? x[1] - x[0] : V{};
  in_turns(1, n, a, b, [&](Energies& s, size_t i) __attribute__((always_inline)) {
    const V v = x[i] - offset, d = x[i] - x[i - 1], bend = d - slope;
    s = {fma(v, v, s.e0), fma(d, d, s.e1), fma(bend, bend, s.e2)};
    slope = d;
  });
  return {a.e0 + b.e0, a.e1 + b.e1, a.e2 + b.e2};
}

/// Sums of the magnitudes of a series' first two differences.
struct Lengths {
  V wl, wl2;
};

inline Lengths lengths_of(const V* x, size_t n) {
  Lengths s{};
  V slope = n > 1 ? x[1] - x[0] : V{};
  for (size_t i = 1; i < n; ++i) {
    const V d = x[i] - x[i - 1];
    s = {s.wl + abs(d), s.wl2 + abs(d - slope)};
    slope = d;
  }
  return s;
}

/// Sums of the second to fifth powers.
struct Powers {
  V p2, p3, p4, p5;
};

inline Powers powers_of(const V* x, size_t n, V offset) {
  Powers a{}, b{};
  in_turns(0, n, a, b, [&](Powers& s, size_t i) __attribute__((always_inline)) {
    const V v = x[i] - offset, square = v * v, cube = square * v;
    s = {s.p2 + square, s.p3 + cube, fma(square, square, s.p4), fma(cube, square, s.p5)};
  });
  return {a.p2 + b.p2, a.p3 + b.p3, a.p4 + b.p4, a.p5 + b.p5};
}

/// Sample i of each of W rows.
template <class T>
MK_INLINE V gather(const T* const* row, size_t i) {
  return [&]<size_t... L>(std::index_sequence<L...>) {
    return V{double(row[L][i])...};
  }(std::make_index_sequence<W>{});
}

/// The mean of each of W rows. Summing differences from the first sample makes it exact for a
/// constant.
template <class T>
inline V row_means(const T* const* row, size_t n) {
  const V first = gather(row, 0);
  V start[W], part[W] = {};
  for (size_t l = 0; l < W; ++l) start[l] = all(row[l][0]);
  size_t i = 0;
  for (; i + W <= n; i += W) {
#pragma GCC unroll 8
    for (size_t l = 0; l < W; ++l) part[l] += simd::load_as<double>(row[l] + i) - start[l];
  }
  V sum = simd::sums<W>(part);
  for (; i < n; ++i) sum += gather(row, i) - first;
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
  V variance() { return central().p2 / count; }

  /// Reads W rows, and prefetches the W that `next[0]` and `next[1]` begin.
  template <class T>
  void read(const void* const* rows, const void* const* next) {
    const T* row[W];
    for (size_t l = 0; l < W; ++l) row[l] = static_cast<const T*>(rows[l]);
    if (program.needs & need::kMean) mean = row_means(row, n);
    if (!program.remove_mean) return sweep<false>(row, next);
    offset = mean;
    sweep<true>(row, next);
  }

 private:
  /// Turns the rows into lanes. Hudgins' four sums are taken on the way, so that they overlap the
  /// wait for memory.
  template <bool Shift, class T>
  [[gnu::noinline]] void sweep(const T* const* rows, const void* const* next) {
    const T* row[W];
    for (size_t l = 0; l < W; ++l) row[l] = rows[l];
    // Memory is fastest in address order, so packed rows are prefetched as one stretch. The lead
    // lets its last row arrive before the next sweep begins.
    const auto apart = std::uintptr_t(next[1]) - std::uintptr_t(next[0]);
    const bool packed = apart == n * sizeof(T);
    const auto ahead = std::uintptr_t(next[0]) + (packed ? 2048 : 0);
    const size_t per_sample = packed ? W * sizeof(T) : sizeof(T), per_line = packed ? 64 : apart;

    const V shift = Shift ? offset : V{};
    V last = gather(row, 0), last_value = last - shift, last_slope{}, magnitude{}, length{};
    Counter crossings, turns;
    const auto take = [&](V sample) __attribute__((always_inline)) {
      const V value = sample - shift, slope = sample - last;
      magnitude += abs(value), length += abs(slope);
      crossings.add_if_less(value * last_value, V{});
      turns.add_if_less(slope * last_slope, V{});
      last = sample, last_value = value, last_slope = slope;
    };

    const size_t size = n;
    const bool keep = program.needs & need::kSamples;
    V* const to = x;
    size_t i = 0;
    for (; i + W <= size; i += W) {
      V block[W];
#pragma GCC unroll 8
      for (size_t l = 0; l < W; ++l) block[l] = simd::load_as<double>(row[l] + i);
      simd::transpose(block);
      if (keep) {
#pragma GCC unroll 8
        for (size_t l = 0; l < W; ++l) to[i + l] = block[l];
      }
      const bool new_line = i * sizeof(T) % 64 == 0;
#pragma GCC unroll 8
      for (size_t l = 0; l < W; ++l) {
        if (new_line) __builtin_prefetch((const void*)(ahead + i * per_sample + l * per_line));
        take(block[l]);
      }
    }
    for (; i < size; ++i) {
      const V sample = gather(row, i);
      if (keep) to[i] = sample;
      take(sample);
    }
    iemg = magnitude, wl = length, zc = crossings.value(), ssc = turns.value();
    poison = magnitude * 0;
  }

  Lazy<Energies> energies_;
  Lazy<Powers> powers_, central_;
};

}  // namespace
}  // namespace myokern::features::MK_ISA
