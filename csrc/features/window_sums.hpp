// From the sums over blocks to those over windows, and on to moments about each window's mean.
#pragma once

#include "features/block_sums.hpp"

namespace myokern::features::MK_ISA {
namespace {

/// Turns one sum's two rows into its value for each window, in `part`. Runs of blocks double in
/// length, so a window of q blocks costs log q additions.
inline void add_blocks(double* part, double* rest, size_t whole, size_t windows) {
  if (whole == 0) return;
  const size_t blocks = windows + whole - 1;
  for (size_t i = 0; i < blocks; i += W) store(rest + i, load(rest + i) + load(part + i));
  const double* last = part + whole;
  size_t span = 1;
  for (; whole > 4; whole /= 2, span *= 2) {
    for (size_t i = 0; whole % 2 && i < windows; i += W) {
      store(part + i, load(last + i) + load(rest + i + (whole - 1) * span));
    }
    if (whole % 2) last = part;
    for (size_t i = 0; i + span < blocks; i += W) {
      store(rest + i, load(rest + i) + load(rest + i + span));
    }
  }
  const auto add_runs = [&](auto... run) __attribute__((always_inline)) {
    for (size_t i = 0; i < windows; i += W) {
      store(part + i, load(last + i) + (load(rest + i + run * span) + ...));
    }
  };
  whole == 1   ? add_runs(0u)
  : whole == 2 ? add_runs(0u, 1u)
  : whole == 3 ? add_runs(0u, 1u, 2u)
               : add_runs(0u, 1u, 2u, 3u);
}

/// Turns the sums m[0], m[step], ... of the powers 0 to `top` of x into those of x - mean.
MK_INLINE void shift_moments(V* m, size_t step, size_t top, V mean) {
#pragma GCC unroll 5
  for (size_t round = 1; round <= top; ++round) {
#pragma GCC unroll 5
    for (size_t i = top; i >= round; --i) m[i * step] = fma(m[(i - 1) * step], -mean, m[i * step]);
  }
}

/// W windows of a channel. `complete` adds their last two samples to their sums, and moves those to
/// each window's mean. The formulas of sum_formulas.hpp then read them.
class WindowSums {
 public:
  /// `own_sum` is that of the step that will call counted().
  WindowSums(const SlidingProgram& p, double* sums, size_t own_sum = 0)
      : count(double(p.size)),
        sums_(sums),
        pitch_(p.pitch),
        whole_(p.whole),
        samples_(2 * p.sum_count),
        energies_(first_of(p, kEnergies)),
        central_(first_of(p, kCentral)),
        powers_(p.remove_mean ? central_ : first_of(p, kPowers)),
        own_(own_sum),
        remove_mean_(p.remove_mean) {}

  const double count;

  MK_INLINE void advance() { sums_ += W; }

  MK_INLINE Hudgins hudgins() const { return {sum(0), sum(1), sum(2), sum(3)}; }
  MK_INLINE Energies energies() const {
    return {sum(energies_), sum(energies_ + 1), sum(energies_ + 2)};
  }
  MK_INLINE Powers powers() const { return powers_at(powers_); }
  MK_INLINE Powers central() const { return powers_at(central_); }
  MK_INLINE V level() const { return remove_mean_ ? V{} : sum(central_); }
  MK_INLINE V variance() const { return central().p2 / count; }

  template <class Test>
  MK_INLINE V counted(Test, Part p) const {
    Counter ends;
    if (Test::kReach < 2) Test::add(ends, sample(2), sample(3), V{}, V{}, p[0]);
    if (Test::kReach < 1) Test::add(ends, sample(3), V{}, V{}, V{}, p[0]);
    return sum(own_) + ends.value();
  }

  /// Each of these returns 0 where the sums can be trusted.
  MK_INLINE V complete_hudgins() const {
    const Hudgins s = with_ends(hudgins(), sample(2), sample(3), V{});
    set(0, s.iemg), set(1, s.wl), set(2, s.zc);
    return s.iemg * 0;
  }

  MK_INLINE V complete_others(const SlidingProgram& p, double level) const {
    const V u = sample(2), v = sample(3);
    V m[6], doubt{};
    if (p.sums & kPowers) {
      power_sums(powers_, u, v, m);
      for (size_t i = 2; i < 6; ++i) set(powers_ + i - 1, m[i]);
      doubt += m[2] * 0;
    }
    if (p.sums & kCentral) {
      power_sums(central_, u - level, v - level, m);
      const V shift = m[1] / count;
      shift_moments(m, 1, 5, shift);
      set(central_, shift + level);
      for (size_t i = 2; i < 6; ++i) set(central_ + i - 1, m[i]);
      doubt += too_far(shift, m[2] / count) + m[5] * 0;
    }
    if (p.sums & kEnergies) {
      const V e0 = remove_mean_ ? central().p2 : sum(energies_) + (u * u + v * v);
      set(energies_, e0), set(energies_ + 1, sum(energies_ + 1) + (v - u) * (v - u));
      doubt += e0 * 0;
    }
    if (p.sums & kCumulants) doubt += complete_cumulants(first_of(p, kCumulants), level);
    return doubt;
  }

 private:
  // A mean this many deviations from the level costs a fourth moment under three of its digits.
  static constexpr double kMostDeviations = 4;

  MK_INLINE V sum(size_t i) const { return load(sums_ + 2 * i * pitch_); }
  MK_INLINE void set(size_t i, V value) const { store(sums_ + 2 * i * pitch_, value); }
  /// The window's first two samples, and its last two, which lie `whole_` blocks later.
  MK_INLINE V sample(size_t i) const {
    return load(sums_ + (samples_ + i) * pitch_ + i / 2 * whole_);
  }
  MK_INLINE Powers powers_at(size_t at) const {
    return {sum(at + 1), sum(at + 2), sum(at + 3), sum(at + 4)};
  }

  /// `shift` is the mean less the level. Below kFloor, logarithms of power have rules of their own.
  MK_INLINE static V too_far(V shift, V variance) {
    const auto close = shift * shift <= variance * (kMostDeviations * kMostDeviations);
    return close && (variance == 0 || variance > kFloor) ? V{} : all(1);
  }

  MK_INLINE void power_sums(size_t at, V u, V v, V (&m)[6]) const {
    m[0] = all(count);
    V a = u, b = v;
#pragma GCC unroll 5
    for (size_t i = 1; i < 6; ++i, a *= u, b *= v) m[i] = sum(at + i - 1) + (a + b);
  }

  /// m[i][j][k] is the sum of a^i b^j c^k, up to the fourth degree. A cumulant takes the place of
  /// its sum, and its scale-free form goes in the row after that.
  MK_INLINE V complete_cumulants(size_t at, double level) const {
    const V u = sample(2) - level, v = sample(3) - level;
    const auto powers_of = [](V x, V(&to)[5]) __attribute__((always_inline)) {
      to[0] = all(1), to[1] = x, to[2] = x * x, to[3] = to[2] * x, to[4] = to[2] * to[2];
    };
    V m[5][5][5], first[5], second[5], before_last[5], last[5];
    powers_of(sample(0) - level, first), powers_of(sample(1) - level, second);
    powers_of(u, before_last), powers_of(v, last);
#pragma GCC unroll 20
    for (size_t s = 0; s < 20; ++s) {
      m[kMonomials[s][0]][kMonomials[s][1]][kMonomials[s][2]] = sum(at + s);
    }
    // The sums that lack a are others, one sample later.
    m[0][0][0] = all(count - 2);
#pragma GCC unroll 4
    for (size_t j = 1; j <= 4; ++j) {
#pragma GCC unroll 4
      for (size_t k = 0; j + k <= 4; ++k) {
        m[0][j][k] = fma(before_last[j], last[k], fma(-first[j], second[k], m[j][k][0]));
      }
      m[0][0][j] = m[0][j][0] - second[j] + last[j];
    }
    const double share = 1 / count;
    const V shift = (m[1][0][0] + (u + v)) / count;
    constexpr size_t kSteps[] = {25, 5, 1, 25, 5};
#pragma GCC unroll 3
    for (size_t axis = 0; axis < 3; ++axis) {
#pragma GCC unroll 4
      for (size_t j = 0; j < 4; ++j) {
#pragma GCC unroll 4
        for (size_t k = 0; j + k < 4; ++k) {
          V* const line = reinterpret_cast<V*>(m) + j * kSteps[axis + 1] + k * kSteps[axis + 2];
          shift_moments(line, kSteps[axis], 4 - j - k, shift);
        }
      }
    }
    powers_of(u - shift, before_last), powers_of(v - shift, last);
    V c[19];
#pragma GCC unroll 19
    for (size_t s = 0; s < 19; ++s) {
      const size_t i = kMonomials[s][0], j = kMonomials[s][1], k = kMonomials[s][2];
      V total = m[i][j][k];
      if (k == 0) total = fma(before_last[i], last[j], total);
      if (k == 0 && j == 0) total += last[i];
      c[s] = total * share;
      if (i + j + k < 4) continue;
      // The three lags after the first, in ascending order.
      const auto lag = [&](size_t n) -> size_t { return (n >= i) + (n >= i + j); };
      const size_t a = lag(1), b = lag(2), d = lag(3);
      c[s] -= c[a] * c[d - b] + c[b] * c[d - a] + c[d] * c[b - a];
    }
    const V scale = ratio(all(1), sqrt(c[0])), square = scale * scale;
#pragma GCC unroll 19
    for (size_t s = 0; s < 19; ++s) {
      const V second = c[s] * square;
      set(at + s, c[s]);
      store(sums_ + (2 * (at + s) + 1) * pitch_, s == 0  ? log(c[0])
                                                 : s < 3 ? second
                                                         : second * (s < 9 ? scale : square));
    }
    return too_far(shift, c[0]) + c[9] * 0;
  }

  double* sums_;
  const size_t pitch_, whole_, samples_, energies_, central_, powers_, own_;
  const bool remove_mean_;
};

/// Turns a channel's sums over blocks into those over windows. The rest is as in
/// SlidingKernels::finish.
inline bool complete_windows(const SlidingProgram& p, double* sums, double level, size_t windows,
                             double* doubts) {
  for (size_t s = 0; s < p.sum_count; ++s) {
    add_blocks(sums + 2 * s * p.pitch, sums + (2 * s + 1) * p.pitch, p.whole, windows);
  }
  V any{};
  const auto complete = [&](auto doubt_of) __attribute__((always_inline)) {
    WindowSums window(p, sums);
    for (size_t w = 0; w < windows; w += W, window.advance()) {
      V doubt = doubt_of(window);
      if (w + W > windows) doubt = simd::iota<double>() < double(windows - w) ? doubt : V{};
      store(doubts + w, doubt);
      any += doubt;
    }
  };
  if (p.sums == kHudgins) {
    complete([](const WindowSums& window) { return window.complete_hudgins(); });
  } else {
    complete([&](const WindowSums& window) {
      return (p.sums & kHudgins ? window.complete_hudgins() : V{}) +
             window.complete_others(p, level);
    });
  }
  return simd::sum(any) != 0;
}

}  // namespace
}  // namespace myokern::features::MK_ISA
