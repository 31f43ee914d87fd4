// All levels of one signal or image: the edges, the order of the bands, and the scratch memory.
// A level is a single sweep, which reads each value once and writes it once.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>

#include "base/buffer.hpp"
#include "base/parallel.hpp"
#include "wavelet/kernels.hpp"

namespace myokern::wavelet {

using Index = std::ptrdiff_t;

template <class T>
struct Plane {
  T* data;
  Index stride;  ///< In values.

  T* operator[](Index row) const noexcept { return data + row * stride; }
};

/// One axis at one level. A periodic axis of odd length leaves its last sample unpaired, and so
/// does an axis of length 1.
struct Axis {
  Axis(Index length, bool wraps) noexcept
      : size(length), lifted(wraps || length == 1 ? length & ~1 : length), periodic(wraps) {}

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
        pitch_(round_up(rows > 1 ? cols : std::min(cols, kPiece), kMargin) + 2 * kMargin),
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
  static constexpr Index kPiece = 1024;  // Of a signal; only pieces at an end are copied.
  static constexpr Index kEdge = kMargin;

  static Index halved(Index n, int times) noexcept { return ((n - 1) >> times) + 1; }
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

  /// Calls `f(p)` for each position outside the axis that samples `begin` to `end` depend on.
  template <class F>
  void outside(const Axis& axis, Index begin, Index end, F f) const {
    for (Index p = begin - reach_; p < 0; ++p) f(p);
    for (Index p = axis.lifted; p < end + reach_; ++p) f(p);
  }

  void split_signal(const T* x, const Axis& axis, T* low, T* high) {
    for (Index begin = 0; begin < axis.lifted; begin += kPiece) {
      const Index end = std::min(begin + kPiece, axis.lifted);
      const T* from = x + begin;
      if (begin == 0 || end + kEdge > axis.lifted) {
        T* piece = line(0);
        const Index first = std::max<Index>(begin - reach_, 0);
        std::copy(x + first, x + std::min(end + reach_, axis.lifted), piece + (first - begin));
        outside(axis, begin, end, [&](Index p) { piece[p - begin] = x[axis.at(p)]; });
        from = piece;
      }
      lifting_.split(from, end - begin, low + begin / 2, high + begin / 2);
      progress(kPiece);
    }
    if (axis.unpaired()) low[axis.lifted / 2] = lone_low(x[axis.lifted], axis);
  }

  void merge_signal(const T* low, const T* high, const Axis& axis, T* x) {
    for (Index begin = 0; begin < axis.lifted; begin += kPiece) {
      const Index end = std::min(begin + kPiece, axis.lifted), at = begin / 2;
      if (begin > 0 && end + kEdge <= axis.lifted) {
        lifting_.merge(low + at, high + at, end - begin, x + begin);
      } else {
        T *s = line(0), *d = line(1);
        const Index first = std::max<Index>(begin - reach_, 0) / 2;
        const Index last = std::min(end + reach_, axis.lifted);
        std::copy(low + first, low + (last + 1) / 2, s + (first - at));
        std::copy(high + first, high + last / 2, d + (first - at));
        outside(axis, begin, end, [&](Index p) {
          (p & 1 ? d : s)[(p >> 1) - at] = (p & 1 ? high : low)[axis.at(p) >> 1];
        });
        lifting_.merge(s, d, end - begin, x + begin);
      }
      progress(kPiece);
    }
    if (axis.unpaired()) x[axis.lifted] = lone_sample(low[axis.lifted / 2], axis);
  }

  /// Extends one of our own lines in place, which saves split_signal's copy.
  void split_line(T* x, const Axis& axis, T* low, T* high) {
    if (axis.unpaired()) low[axis.lifted / 2] = lone_low(x[axis.lifted], axis);
    if (axis.lifted == 0) return;
    outside(axis, 0, axis.lifted, [&](Index p) { x[p] = x[axis.at(p)]; });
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
