// All lifted levels of a signal or image: the edges, the order of the bands, and the scratch
// memory. A level is a single sweep, which reads each value once and writes it once.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>

#include "base/buffer.hpp"
#include "base/parallel.hpp"
#include "wavelet/kernels.hpp"
#include "wavelet/plane.hpp"

namespace myokern::wavelet {

inline constexpr Index kMaxReach = 8;

/// One axis at one level. A periodic axis of odd length leaves its last sample unpaired, and so
/// does an axis of length 1.
struct Axis {
  Axis(Index length, bool wraps) noexcept
      : size(length), lifted(wraps || length == 1 ? length & ~1 : length), periodic(wraps) {
    for (Index k = 0; k < kMaxReach && lifted > 0; ++k) {
      before[k] = at(-1 - k), after[k] = at(lifted + k);
    }
  }

  Index low() const noexcept { return (size + 1) / 2; }
  bool unpaired() const noexcept { return lifted < size; }

  /// The sample that the extension puts at `p`. It has the parity of `p`.
  Index at(Index p) const noexcept {
    while (p < 0 || p >= lifted) {
      p = periodic ? p + (p < 0 ? lifted : -lifted) : (p < 0 ? 0 : 2 * lifted - 2) - p;
    }
    return p;
  }

  Index size, lifted;
  bool periodic;
  Index before[kMaxReach] = {}, after[kMaxReach] = {};  ///< at(), going outwards from each end.
};

template <class T>
class Pyramid {
 public:
  Pyramid(const Lifting<T>& lifting, Index rows, Index cols, int levels, bool periodic)
      : lifting_(lifting),
        reach_(Index(lifting.reach)),
        rows_(rows),
        cols_(cols),
        levels_(levels),
        periodic_(periodic || reach_ == 0),
        pitch_(round_up(rows > 1 ? cols : kShort, kMargin) + 2 * kMargin),
        lines_(Buffer<T>::zeros(pitch_ * (rows > 1 ? 4 + kMaxDelays : 2))) {
    for (int level = 1; level < std::min(levels, 3); ++level) {
      coarse_[level % 2] = Buffer<T>(halved(rows, level) * halved(cols, level));
    }
  }

  void forward(Plane<const T> x, Plane<T> c) {
    if (levels_ == 0) copy(x, c);
    for (int level = 0; level < levels_; ++level) {
      const Plane<T> low = level + 1 == levels_ ? c : coarse(level + 1);
      const Axis down = axis(rows_, level), across = axis(cols_, level);
      if (down.size == 1) {
        split_signal(x[0], across, low[0], c[0] + across.low());
      } else {
        split_image(x, down, across, low, c);
      }
      x = {low.data, low.stride};
    }
  }

  void inverse(Plane<const T> c, Plane<T> x) {
    if (levels_ == 0) copy(c, x);
    Plane<const T> low = c;
    for (int level = levels_ - 1; level >= 0; --level) {
      const Plane<T> to = level == 0 ? x : coarse(level);
      const Axis down = axis(rows_, level), across = axis(cols_, level);
      if (down.size == 1) {
        merge_signal(low[0], c[0] + across.low(), across, to[0]);
      } else {
        merge_image(low, c, down, across, to);
      }
      low = {to.data, to.stride};
    }
  }

 private:
  // The ends of a signal are copied to be extended, and so is the whole of a short one.
  static constexpr Index kEnd = 64, kShort = 4 * kEnd, kLongestPiece = 1 << 16;
  static_assert(kEnd >= kMargin);

  Axis axis(Index n, int level) const noexcept { return {halved(n, level), periodic_}; }
  Plane<T> coarse(int level) noexcept { return {coarse_[level % 2].data(), halved(cols_, level)}; }
  T* line(Index k) noexcept { return lines_.data() + k * pitch_ + kMargin; }
  T* state() noexcept { return line(4) - kMargin; }

  T lone_low(T x, const Axis& axis) const noexcept {
    return axis.size == 1 ? x : x * lifting_.gain;
  }
  T lone_sample(T c, const Axis& axis) const noexcept {
    return axis.size == 1 ? c : c / lifting_.gain;
  }

  void copy(Plane<const T> from, Plane<T> to) const noexcept {
    for (Index r = 0; r < rows_; ++r) std::copy_n(from[r], cols_, to[r]);
  }

  void progress(Index values) {
    if ((unchecked_ += values) < 1 << 20) return;
    unchecked_ = 0;
    check_interrupt();
  }

  static Index piece_end(Index begin, const Axis& axis) noexcept {
    const Index tail = (axis.lifted - kEnd) / kEnd * kEnd;
    if (axis.lifted <= kShort || begin == tail) return axis.lifted;
    return begin == 0 ? kEnd : std::min(begin + kLongestPiece, tail);
  }

  /// Calls `f(p, axis.at(p))` for each position outside the axis that the piece depends on.
  template <class F>
  void outside(const Axis& axis, Index begin, Index end, F f) const {
    for (Index k = 0; begin == 0 && k < reach_; ++k) f(-1 - k, axis.before[k]);
    for (Index k = 0; end == axis.lifted && k < reach_; ++k) f(end + k, axis.after[k]);
  }

  void split_signal(const T* x, const Axis& axis, T* low, T* high) {
    for (Index begin = 0, end; begin < axis.lifted; begin = end) {
      end = piece_end(begin, axis);
      const T* from = x + begin;
      if (begin == 0 || end == axis.lifted) {
        T* piece = line(0);
        const Index first = std::max<Index>(begin - reach_, 0);
        std::copy(x + first, x + std::min(end + reach_, axis.lifted), piece + (first - begin));
        outside(axis, begin, end, [&](Index p, Index source) { piece[p - begin] = x[source]; });
        from = piece;
      }
      lifting_.split(from, end - begin, low + begin / 2, high + begin / 2);
      progress(end - begin);
    }
    if (axis.unpaired()) low[axis.lifted / 2] = lone_low(x[axis.lifted], axis);
  }

  void merge_signal(const T* low, const T* high, const Axis& axis, T* x) {
    for (Index begin = 0, end; begin < axis.lifted; begin = end) {
      end = piece_end(begin, axis);
      const Index at = begin / 2;
      const T* bands[] = {low + at, high + at};
      if (begin == 0 || end == axis.lifted) {
        T* const pieces[] = {line(0), line(1)};
        const Index first = std::max<Index>(begin - reach_, 0) / 2;
        const Index last = std::min(end + reach_, axis.lifted);
        std::copy(low + first, low + (last + 1) / 2, pieces[0] + (first - at));
        std::copy(high + first, high + last / 2, pieces[1] + (first - at));
        outside(axis, begin, end, [&](Index p, Index source) {
          pieces[p & 1][(p >> 1) - at] = bands[p & 1][(source >> 1) - at];
        });
        bands[0] = pieces[0], bands[1] = pieces[1];
      }
      lifting_.merge(bands[0], bands[1], end - begin, x + begin);
      progress(end - begin);
    }
    if (axis.unpaired()) x[axis.lifted] = lone_sample(low[axis.lifted / 2], axis);
  }

  /// Extends one of our own lines in place, which saves split_signal's copies.
  void split_line(T* x, const Axis& axis, T* low, T* high) {
    if (axis.unpaired()) low[axis.lifted / 2] = lone_low(x[axis.lifted], axis);
    if (axis.lifted == 0) return;
    outside(axis, 0, axis.lifted, [&](Index p, Index source) { x[p] = x[source]; });
    lifting_.split(x, axis.lifted, low, high);
  }

  void split_image(Plane<const T> x, const Axis& down, const Axis& across, Plane<T> low,
                   Plane<T> c) {
    T *a = line(0), *b = line(1);
    const Index ahead = lifting_.ahead(), half = across.low();
    for (Index j = -ahead; 2 * j < down.lifted; ++j) {
      const Index p = 2 * j + ahead;
      lifting_.split_rows(x[down.at(p)], x[down.at(p + 1)], across.size, state(), a, b);
      if (j < 0) continue;
      split_line(a, across, low[j], c[j] + half);
      if (2 * j + 1 < down.lifted) {
        split_line(b, across, c[down.low() + j], c[down.low() + j] + half);
      }
      progress(2 * across.size);
    }
    if (!down.unpaired()) return;
    for (Index i = 0; i < across.size; ++i) a[i] = lone_low(x[down.lifted][i], down);
    split_line(a, across, low[down.lifted / 2], c[down.lifted / 2] + half);
  }

  void merge_image(Plane<const T> low, Plane<const T> c, const Axis& down, const Axis& across,
                   Plane<T> x) {
    T *a = line(2), *b = line(3);
    const Index half = across.low();
    for (Index j = -reach_; 2 * j < down.lifted; ++j) {
      const Index s = down.at(2 * j + reach_) / 2, d = down.low() + down.at(2 * j + reach_ + 1) / 2;
      merge_signal(low[s], c[s] + half, across, a);
      merge_signal(c[d], c[d] + half, across, b);
      // Rows outside the image are dropped by writing them over their input.
      T* even = j >= 0 ? x[2 * j] : a;
      T* odd = j >= 0 && 2 * j + 1 < down.lifted ? x[2 * j + 1] : b;
      lifting_.merge_rows(a, b, across.size, state(), even, odd);
      progress(2);
    }
    if (!down.unpaired()) return;
    merge_signal(low[down.lifted / 2], c[down.lifted / 2] + half, across, a);
    for (Index i = 0; i < across.size; ++i) x[down.lifted][i] = lone_sample(a[i], down);
  }

  const Lifting<T>& lifting_;
  Index reach_, rows_, cols_;
  int levels_;
  bool periodic_;  // Haar never looks past its pair, so it treats odd lengths as a period does.
  Index pitch_, unchecked_ = 0;
  Buffer<T> lines_;      // Four lines with margins, then the state of the columns.
  Buffer<T> coarse_[2];  // The low band of the odd and of the even levels.
};

}  // namespace myokern::wavelet
