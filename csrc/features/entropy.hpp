// Sample entropy and fuzzy entropy of a tile.
#pragma once

#include "features/tile.hpp"

namespace myokern::features::MK_ISA {
namespace {

// Both entropies compare each run of m samples but the last with every other run. They walk the
// pairs by lag: each counts twice, but for the final one of a lag, which holds the last run.

/// The entropy from the mean likeness of the shorter runs and of the longer. Where no runs are
/// alike the ratio would be that of the two kEps, as for a regular window; it gets the top of the
/// scale.
inline V log_ratio(V shorter, V longer, V variance) {
  constexpr double kNoLikeness = 0x1p-40;  // Under one match among a million samples' runs.
  const V odds = shorter < kNoLikeness ? all(1 / kEps) : (shorter + kEps) / (longer + kEps);
  return variance == 0 ? V{} : log(odds);
}

inline V sample_entropy(Tile& t, size_t dim, double tolerance) {
  const V variance = t.variance(), radius = tolerance * sqrt(variance);
  if (t.n < dim + 3) return log_ratio(V{}, V{}, variance);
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
  const V variance = t.variance(), rate = ratio(all(-1), tolerance * sqrt(variance));
  if (t.n < dim + 3) return log_ratio(V{}, V{}, variance);
  return log_ratio(fuzzy_likeness(t, dim, rate, exponent),
                   fuzzy_likeness(t, dim + 1, rate, exponent), variance);
}

}  // namespace
}  // namespace myokern::features::MK_ISA
