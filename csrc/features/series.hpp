// Features of a tile as a time series: linear prediction and the entropies.
#pragma once

#include "features/tile.hpp"

namespace myokern::features::MK_ISA {
namespace {

/// a[0..order) of the predictor 1 + a[0] z^-1 + ..., by Burg's method.
inline void burg(const Tile& t, size_t order, V* a) {
  V *const ahead = vectors(t.scratch.a), *const behind = vectors(t.scratch.b);
  V cross{}, ahead_energy{}, behind_energy{};
  const auto add = [&](V f, V b) {
    cross = fma(f, b, cross);
    ahead_energy = fma(f, f, ahead_energy), behind_energy = fma(b, b, behind_energy);
  };
  for (size_t i = 0; i + 1 < t.n; ++i) add(ahead[i] = t.at(i + 1), behind[i] = t.at(i));

  for (size_t m = 0; m < order; ++m) {
    const V k = -2 * ratio(cross, ahead_energy + behind_energy);
    for (size_t i = 0; 2 * i < m; ++i) {
      const V low = a[i], high = a[m - 1 - i];
      a[i] = fma(k, high, low), a[m - 1 - i] = fma(k, low, high);
    }
    a[m] = k;
    if (m + 1 == order) break;
    // The next order's errors and their sums, in one sweep.
    cross = ahead_energy = behind_energy = V{};
    for (size_t i = 0; i + m + 2 < t.n; ++i) {
      const V f = fma(k, behind[i + 1], ahead[i + 1]), b = fma(k, ahead[i], behind[i]);
      add(ahead[i] = f, behind[i] = b);
    }
  }
}

/// The cepstrum of the model 1 / A(z).
inline void cepstrum(const V* a, size_t order, V* c) {
  for (size_t p = 0; p < order; ++p) {
    V sum{};
    for (size_t k = 0; k < p; ++k) sum += c[k] * a[p - 1 - k] * double(k + 1);
    c[p] = -a[p] - sum / double(p + 1);
  }
}

/// LibEMG's recursion, which weights every earlier term by the same coefficient.
inline void libemg_cepstrum(const V* a, size_t order, V* c) {
  V sum{};
  for (size_t p = 0; p < order; ++p) {
    c[p] = -a[p] * (1 + ratio(sum, double(p)));
    sum += c[p] * double(p);
  }
}

// Both entropies compare each run of m samples but the last with every other run. They walk the
// pairs by lag: each counts twice, but for the final one of a lag, which holds the last run.

inline V log_ratio(V shorter, V longer, V variance) {
  return variance == 0 ? V{} : log((shorter + kEps) / (longer + kEps));
}

inline V sample_entropy(Tile& t, size_t dim, double tolerance) {
  if (t.n < dim + 3) return V{};
  const V variance = t.central().p2 / t.count, radius = tolerance * sqrt(variance);
  const V almost = all(double(dim) - 1), enough = all(double(dim));
  Counter shorter, longer, last_shorter, last_longer;
  for (size_t lag = 1; lag + dim <= t.n && !t.scratch.should_stop(t.n); ++lag) {
    V run{};  // How many samples in a row have matched.
    for (size_t i = lag; i < t.n; ++i) {
      run = abs(t.x[i] - t.x[i - lag]) <= radius ? run + 1 : V{};
      shorter.add_if_less(almost, run), longer.add_if_less(enough, run);
    }
    last_shorter.add_if_less(almost, run), last_longer.add_if_less(enough, run);
  }
  const double runs = t.count - double(dim);
  return log_ratio((2 * shorter.value() - last_shorter.value()) / runs / (runs - 1),
                   (2 * longer.value() - last_longer.value()) / (runs - 1) / (runs - 1), variance);
}

/// The mean of exp(rate * distance^exponent) between runs of m samples, each less its own mean.
inline V fuzzy_likeness(const Tile& t, size_t m, V rate, size_t exponent) {
  V* const gap = vectors(t.scratch.a);
  const double share = 1 / double(m);
  V sum{};
  for (size_t lag = 1; lag + m <= t.n && !t.scratch.should_stop(t.n); ++lag) {
    for (size_t i = lag; i < t.n; ++i) gap[i - lag] = t.x[i] - t.x[i - lag];
    V diagonal{}, score{};
    for (size_t i = 0; i + lag + m <= t.n; ++i) {
      V level = gap[i], least = level, most = level;
      for (size_t k = i + 1; k < i + m; ++k) {
        level += gap[k], least = min(least, gap[k]), most = max(most, gap[k]);
      }
      level *= share;
      diagonal += score = exp(rate * whole_power(max(most - level, level - least), exponent));
    }
    sum += 2 * diagonal - score;
  }
  return sum / double(t.n - m) / double(t.n - m - 1);
}

inline V fuzzy_entropy(Tile& t, size_t dim, double tolerance, size_t exponent) {
  if (t.n < dim + 3) return V{};
  const V variance = t.central().p2 / t.count, rate = ratio(all(-1), tolerance * sqrt(variance));
  return log_ratio(fuzzy_likeness(t, dim, rate, exponent),
                   fuzzy_likeness(t, dim + 1, rate, exponent), variance);
}

}  // namespace
}  // namespace myokern::features::MK_ISA
