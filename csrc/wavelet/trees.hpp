// All levels of a decomposition by a Bank: of a signal or tile, of an image, and into packets.
#pragma once

#include <algorithm>
#include <numbers>

#include "wavelet/bank.hpp"

namespace myokern::wavelet {

/// A level that keeps the length, as the lifted wavelets do: at an odd length the last item ends
/// the low band, with the gain that a constant has there.
template <class T>
void split_in_length(Bank<T>& bank, Plane<const T> x, Index n, Index width, Plane<T> low,
                     Plane<T> high) {
  bank.split(x, n & ~1, width, low, high);
  const T gain = n == 1 ? 1 : std::numbers::sqrt2_v<T>;
  for (Index i = 0; n % 2 && i < width; ++i) low[n / 2][i] = x[n - 1][i] * gain;
}

template <class T>
void merge_in_length(Bank<T>& bank, Plane<const T> low, Plane<const T> high, Index n, Index width,
                     Plane<T> x) {
  bank.merge(low, high, n & ~1, width, x);
  const T gain = n == 1 ? 1 : std::numbers::sqrt2_v<T>;
  for (Index i = 0; n % 2 && i < width; ++i) x[n - 1][i] = low[n / 2][i] / gain;
}

/// The usual decomposition, which splits only the low band again, of a signal or a tile.
template <class T>
class OctaveTree {
 public:
  OctaveTree(const Filter& filter, Index n, int levels, Item item)
      : bank_(filter, n, item), n_(n), w_(bank_.width()), levels_(levels) {
    for (int level = 1; level < std::min(levels, 3); ++level) {
      coarse_[level % 2] = Buffer<T>(halved(n, level) * w_);
    }
  }

  void forward(const T* x, T* c) {
    if (levels_ == 0) std::copy_n(x, n_ * w_, c);
    for (int level = 1; level <= levels_; ++level) {
      T* const low = level == levels_ ? c : coarse_[level % 2].data();
      split_in_length<T>(bank_, {x, w_}, halved(n_, level - 1), w_, {low, w_},
                         {c + halved(n_, level) * w_, w_});
      x = low;
    }
  }

  void inverse(const T* c, T* x) {
    if (levels_ == 0) std::copy_n(c, n_ * w_, x);
    const T* low = c;
    for (int level = levels_ - 1; level >= 0; --level) {
      T* const to = level == 0 ? x : coarse_[level % 2].data();
      merge_in_length<T>(bank_, {low, w_}, {c + halved(n_, level + 1) * w_, w_}, halved(n_, level),
                         w_, {to, w_});
      low = to;
    }
  }

 private:
  Bank<T> bank_;
  Index n_, w_;
  int levels_;
  Buffer<T> coarse_[2];  // The low band of the odd and of the even levels.
};

/// The same for an image: down the columns in strips, and then along the rows.
template <class T>
class ImageTree {
 public:
  ImageTree(const Filter& filter, Index rows, Index cols, int levels)
      : down_(filter, rows, Item::strip),
        across_(filter, cols),
        rows_(rows),
        cols_(cols),
        pitch_(cols + (cols % 256 ? 0 : 16)),  // Or a strip's rows would share a few cache sets.
        levels_(levels),
        between_(rows * pitch_) {}

  void forward(Plane<const T> x, T* c) {
    if (levels_ == 0) copy(x, rows_, cols_, c);
    T* const middle = between_.data();
    for (int level = 0; level < levels_; ++level) {
      const Index rows = halved(rows_, level), cols = halved(cols_, level);
      for (Index at = 0; at < cols; at += kStrip) {
        split_in_length<T>(down_, {x.data + at, x.stride}, rows, strip(at, cols),
                           {middle + at, pitch_}, {middle + halved(rows, 1) * pitch_ + at, pitch_});
      }
      for (Index r = 0; r < rows; ++r) {
        T* const row = c + r * cols_;
        split_in_length<T>(across_, {middle + r * pitch_, 1}, cols, 1, {row, 1},
                           {row + halved(cols, 1), 1});
      }
      x = {c, cols_};
    }
  }

  void inverse(Plane<const T> c, T* x) {
    copy(c, halved(rows_, levels_), halved(cols_, levels_), x);
    T* const middle = between_.data();
    for (int level = levels_ - 1; level >= 0; --level) {
      const Index rows = halved(rows_, level), cols = halved(cols_, level);
      for (Index r = 0; r < rows; ++r) {
        const T* const low = r < halved(rows, 1) ? x + r * cols_ : c[r];
        merge_in_length<T>(across_, {low, 1}, {c[r] + halved(cols, 1), 1}, cols, 1,
                           {middle + r * pitch_, 1});
      }
      for (Index at = 0; at < cols; at += kStrip) {
        merge_in_length<T>(down_, {middle + at, pitch_},
                           {middle + halved(rows, 1) * pitch_ + at, pitch_}, rows, strip(at, cols),
                           {x + at, cols_});
      }
    }
  }

 private:
  static Index strip(Index at, Index cols) noexcept { return std::min(cols - at, Index{kStrip}); }

  void copy(Plane<const T> from, Index rows, Index cols, T* to) const noexcept {
    for (Index r = 0; r < rows; ++r) std::copy_n(from[r], cols, to + r * cols_);
  }

  Bank<T> down_, across_;
  Index rows_, cols_, pitch_;
  int levels_;
  Buffer<T> between_;
};

/// Splits every band again, of a signal or a tile. The 2^levels bands lie end to end in order of
/// frequency, each of halved(n, levels) items. Allocates in the constructor only.
template <class T>
class PacketTree {
 public:
  PacketTree(const Filter& filter, Index n, int levels, Item item = Item::sample)
      : bank_(filter, n, item), n_(n), levels_(levels) {
    for (int level = 1; level < std::min(levels, 3); ++level) {
      bands_[level % 2] = Buffer<T>(values(levels) << levels);
    }
  }

  void forward(const T* x, T* c) {
    if (levels_ == 0) std::copy_n(x, values(0), c);
    for (int level = 0; level < levels_; ++level) {
      T* const to = level + 1 == levels_ ? c : bands_[(level + 1) % 2].data();
      for (Index band = 0; band < Index{1} << level; ++band) {
        bank_.split(x + band * values(level), halved(n_, level),
                    to + low_child(band) * values(level + 1),
                    to + (low_child(band) ^ 1) * values(level + 1));
      }
      x = to;
    }
  }

  void inverse(const T* c, T* x) {
    if (levels_ == 0) std::copy_n(c, values(0), x);
    for (int level = levels_ - 1; level >= 0; --level) {
      T* const to = level == 0 ? x : bands_[level % 2].data();
      for (Index band = 0; band < Index{1} << level; ++band) {
        bank_.merge(c + low_child(band) * values(level + 1),
                    c + (low_child(band) ^ 1) * values(level + 1), halved(n_, level),
                    to + band * values(level));
      }
      c = to;
    }
  }

 private:
  /// Aliasing reverses the spectrum of an odd-numbered band, so its low-pass half is the higher.
  static Index low_child(Index band) noexcept { return 2 * band + band % 2; }
  Index values(int level) const noexcept { return halved(n_, level) * bank_.width(); }

  Bank<T> bank_;
  Index n_;
  int levels_;
  Buffer<T> bands_[2];  // Those of the odd and of the even levels.
};

}  // namespace myokern::wavelet
