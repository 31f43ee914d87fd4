// Linear prediction of a tile by Burg's method, and the cepstra of its models.
#pragma once

#include "features/tile.hpp"

namespace myokern::features::MK_ISA {
namespace {

/// Turns a[0..m) of the predictor 1 + a[0] z^-1 + ... into the next order's, by the reflection k.
MK_INLINE void raise_order(V* a, size_t m, V k) {
  for (size_t i = 0; 2 * i < m; ++i) {
    const V low = a[i], high = a[m - 1 - i];
    a[i] = fma(k, high, low);
    a[m - 1 - i] = fma(k, low, high);
  }
  a[m] = k;
}

/// The sums over forward and backward errors that decide a reflection coefficient.
struct ErrorSums {
  V cross{}, ahead{}, behind{};

  MK_INLINE void add(V f, V b) {
    cross = fma(f, b, cross);
    ahead = fma(f, f, ahead);
    behind = fma(b, b, behind);
  }
  V reflection() const { return -2 * ratio(cross, ahead + behind); }
};

/// Burg's reflection coefficients as they are defined, with a sweep over the errors for each.
inline void lattice_reflections(const Tile& t, size_t order, V* reflections) {
  V *const ahead = vectors(t.scratch.a), *const behind = vectors(t.scratch.b);
  const size_t n = t.n;
  ErrorSums sums;
  for (size_t i = 0; i + 1 < n; ++i) sums.add(ahead[i] = t.at(i + 1), behind[i] = t.at(i));
  for (size_t m = 0; m < order; ++m) {
    const V k = reflections[m] = sums.reflection();
    if (m + 1 == order) break;
    sums = {};
    for (size_t i = 0; i + m + 2 < n; ++i) {
      const V f = fma(k, behind[i + 1], ahead[i + 1]), b = fma(k, ahead[i], behind[i]);
      sums.add(ahead[i] = f, behind[i] = b);
    }
  }
}

constexpr size_t kLagsASweep = 9;  // As many as hide the multiplier's latency.
constexpr size_t kMostQuickOrder = 2 * kLagsASweep - 1;

/// The same from the autocorrelation, which takes one sweep for many orders. That gives the sums
/// over errors that run past both ends of the window, and those few terms are then taken away.
/// `sound[m]` is false in the lanes where cancellation has cost order m + 1 too many digits.
inline void quick_reflections(const Tile& t, size_t order, V* reflections, simd::Mask<V>* sound) {
  constexpr double kLeastShare = 0x1p-16;  // Leaves a coefficient right to about 1e-11.
  const size_t n = t.n;
  V* const x = vectors(t.scratch.a);
  const V offset = t.offset;
  for (size_t i = 0; i < n; ++i) x[i] = t.x[i] - offset;
#pragma GCC unroll 32
  for (size_t i = 0; i < kMostQuickOrder; ++i) x[n + i] = V{};
  V r[kMostQuickOrder + 1];
  for (size_t first = 0; first <= order; first += kLagsASweep) {
    V sum[kLagsASweep];
    clear(sum);
    for (size_t i = 0; i < n; ++i) {
#pragma GCC unroll 16
      for (size_t l = 0; l < kLagsASweep; ++l) sum[l] = fma(x[i], x[i + first + l], sum[l]);
    }
    for (size_t l = 0; l < kLagsASweep; ++l) r[first + l] = sum[l];
  }

  V a[kMostQuickOrder + 1];
  a[0] = all(1);
  simd::Mask<V> lost{};
  for (size_t m = 0; m < order; ++m) {
    V energy{}, cross{}, gain{};
    ErrorSums outside;
    for (size_t j = 0; j <= m; ++j) {
      V same{}, mirrored{};
      for (size_t i = 0; i <= m; ++i) {
        const size_t across = i + j > m ? i + j - m - 1 : m + 1 - i - j;
        same = fma(a[i], r[i > j ? i - j : j - i], same);
        mirrored = fma(a[i], r[across], mirrored);
      }
      energy = fma(a[j], same, energy);
      cross = fma(a[j], mirrored, cross);
      gain = fma(a[j], a[j], gain);
      // The errors at sample j from either end. Reversing time swaps forward and backward.
      V head = a[j] * x[0], tail = a[j] * x[n - 1], head_back{}, tail_back{};
      for (size_t i = 0; i < j; ++i) {
        head = fma(a[i], x[j - i], head);
        tail = fma(a[i], x[n - 1 - j + i], tail);
        head_back = fma(a[m - i], x[j - 1 - i], head_back);
        tail_back = fma(a[m - i], x[n - j + i], tail_back);
      }
      outside.add(head, head_back);
      outside.add(tail_back, tail);
    }
    const ErrorSums inside{cross - outside.cross, energy - outside.ahead, energy - outside.behind};
    lost |= inside.ahead + inside.behind < kLeastShare * gain * r[0];
    sound[m] = ~lost;
    raise_order(a + 1, m, reflections[m] = inside.reflection());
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

/// A tile's models of every order that the program asks for. They share their reflections.
class Predictor {
 public:
  explicit Predictor(const Tile& tile) : t_(tile) {}

  /// a[0..order) of the predictor 1 + a[0] z^-1 + ...
  const V* coefficients(size_t order) {
    if (order_ == 0) find_reflections();
    if (order < order_) order_ = 0;
    for (; order_ < order; ++order_) raise_order(a_, order_, reflections_[order_]);
    return a_;
  }

  /// One part of `recursion`'s cepstrum. Part 0 must be asked for first.
  V cepstral(void (*recursion)(const V*, size_t, V*), size_t order, size_t part) {
    if (part == 0) recursion(coefficients(order), order, cepstrum_);
    return cepstrum_[part];
  }

 private:
  /// Each lane and order takes the quick way if it can, whatever the others do.
  [[gnu::noinline]] void find_reflections() {
    const size_t order = t_.program.order;
    size_t quick = order < kMostQuickOrder ? order : kMostQuickOrder;
    if (quick > t_.n / 4) quick = t_.n / 4;  // Beyond that, the ends are most of the work.
    V found[kMostQuickOrder];
    simd::Mask<V> sound[kMostQuickOrder];
    bool enough = quick == order;
    if (quick > 0) {
      quick_reflections(t_, quick, found, sound);
      for (size_t l = 0; l < W; ++l) enough &= sound[quick - 1][l] != 0;
    }
    if (!enough) lattice_reflections(t_, order, reflections_);
    for (size_t m = 0; m < quick; ++m) {
      reflections_[m] = enough ? found[m] : sound[m] ? found[m] : reflections_[m];
    }
  }

  const Tile& t_;
  size_t order_ = 0;  // of a_
  V reflections_[kMaxOrder], a_[kMaxOrder], cepstrum_[kMaxOrder];
};

}  // namespace
}  // namespace myokern::features::MK_ISA
