// A tile: W rows turned so that each fills one lane, and the sums that features share.
#pragma once

#include "features/hudgins.hpp"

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

struct Tile {
  /// The W rows at `next` are those of the tile after this one, to be prefetched.
  Tile(const Program& p, const Scratch& s, const void* const* rows, const void* const* next,
       Dtype dtype)
      : program(p),
        scratch(s),
        x(vectors(s.tile)),
        n(p.size),
        count(double(p.size)),
        rows_(rows),
        next_(next),
        dtype_(dtype) {
    if (p.needs & need::kMean) with_samples(dtype, nullptr, [&](auto* type) { find_means(type); });
    if (p.remove_mean) offset = mean;
    if (p.needs & need::kSamples) {
      with_samples(dtype, nullptr, [&](auto* type) { transpose(type); });
    } else {
      poison = (p.needs & need::kMean ? mean : hudgins().iemg) * 0;
    }
  }

  const Program& program;
  const Scratch& scratch;
  V* x;  ///< the samples as given: differences are taken before any offset rounds them
  size_t n;
  double count;
  V mean{}, offset{};  ///< offset is the mean if that is to be removed, else 0
  V poison;            ///< 0, or NaN in a lane that holds NaN or infinity

  MK_INLINE V at(size_t i) const { return x[i] - offset; }

  const Hudgins& hudgins() {
    return hudgins_.get([&] {
      return with_samples(dtype_, nullptr, [&](auto* type) {
        return program.remove_mean ? sum_rows<true>(type) : sum_rows<false>(type);
      });
    });
  }
  const Energies& energies() {
    return energies_.get([&] { return energies_of(x, n, offset); });
  }
  const Powers& powers() {
    return powers_.get([&] { return powers_of(x, n, offset); });
  }
  const Powers& central() {
    return program.remove_mean ? powers() : central_.get([&] { return powers_of(x, n, mean); });
  }
  /// The mean of what the features see.
  V level() const { return mean - offset; }
  V variance() { return central().p2 / count; }

  /// How many of the samples pass the test of a feature with a threshold.
  template <class Test>
  V counted(Test, Part p) const {
    Counter counter;
    for (size_t i = 0; i + Test::kReach < n; ++i) {
      Test::add(counter, x[i], x[i + (Test::kReach > 0)], x[i + Test::kReach], offset, p[0]);
    }
    return counter.value();
  }

 private:
  /// Spare lanes repeat the row before them, which need not be read again.
  MK_INLINE bool repeats(size_t l) const { return l > 0 && rows_[l] == rows_[l - 1]; }

  template <class T>
  [[gnu::noinline]] void find_means(const T*) {
    double means[W];
    for (size_t l = 0; l < W; ++l) {
      means[l] = repeats(l) ? means[l - 1] : row_mean(static_cast<const T*>(rows_[l]), n);
    }
    mean = load(means);
  }

  template <bool Shift, class T>
  [[gnu::noinline]] Hudgins sum_rows(const T*) const {
    const T* row[W];
    size_t count = 1;
    for (size_t l = 0; l < W; ++l) {
      row[l] = static_cast<const T*>(rows_[l]);
      if (!repeats(l)) count = l + 1;
    }
    const size_t size = n;
    if (size == 1) return {abs(gather(row, 0) - offset), V{}, V{}, V{}};
    RowTerms terms;
    for (size_t l = 0; l < count; ++l) {
      const T* ahead = static_cast<const T*>(next_[l]);
      if constexpr (std::is_same_v<T, std::int16_t> && !Shift) {
        if (size >= kShorts + 2) {
          keep_whole_terms(row[l], size, ahead, l, terms);
          continue;
        }
      }
      terms.keep(l, real_terms<Shift>(row[l], size, offset[l], ahead));
    }
    return with_ends(terms.totals(count), gather(row, size - 2), gather(row, size - 1), offset);
  }

  /// Turns the rows into lanes.
  template <class T>
  [[gnu::noinline]] void transpose(const T*) {
    const T* row[W];
    for (size_t l = 0; l < W; ++l) row[l] = static_cast<const T*>(rows_[l]);
    // Memory is fastest in address order, so packed rows are prefetched as one stretch. The lead
    // lets its last row arrive before the next tile begins.
    const auto apart = std::uintptr_t(next_[1]) - std::uintptr_t(next_[0]);
    const bool packed = apart == n * sizeof(T);
    const auto ahead = std::uintptr_t(next_[0]) + (packed ? 2048 : 0);
    const size_t per_sample = packed ? W * sizeof(T) : sizeof(T), per_line = packed ? 64 : apart;

    const size_t size = n;
    V* const to = x;
    V zeros{};
    size_t i = 0;
    for (; i + W <= size; i += W) {
      V block[W], sum{};
#pragma GCC unroll 8
      for (size_t l = 0; l < W; ++l) block[l] = simd::load_as<double>(row[l] + i);
      simd::transpose(block);
      const bool new_line = i * sizeof(T) % 64 == 0;
#pragma GCC unroll 8
      for (size_t l = 0; l < W; ++l) {
        if (new_line) __builtin_prefetch((const void*)(ahead + i * per_sample + l * per_line));
        to[i + l] = block[l];
        if (std::is_floating_point_v<T>) sum = fma(block[l], V{}, sum);
      }
      zeros += sum;
    }
    for (; i < size; ++i) zeros += (to[i] = gather(row, i)) * 0;
    poison = zeros;
  }

  const void *const *rows_, *const *next_;
  Dtype dtype_;
  Lazy<Hudgins> hudgins_;
  Lazy<Energies> energies_;
  Lazy<Powers> powers_, central_;
};

}  // namespace
}  // namespace myokern::features::MK_ISA
