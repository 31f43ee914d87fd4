// One periodized level of any linear wavelet, by its filters.
#pragma once

#include <algorithm>

#include "base/buffer.hpp"
#include "base/parallel.hpp"
#include "wavelet/bank_kernels.hpp"

namespace myokern::wavelet {

/// Allocates in the constructor only; use one object a thread. An odd length is made even by
/// repeating the last item, as PyWavelets does, so each band has (n + 1) / 2 items.
template <class T>
class Bank {
 public:
  static const FilterKernels<T>& loops() noexcept {
    if constexpr (std::is_same_v<T, float>) {
      return bank_kernels().f32;
    } else {
      return bank_kernels().f64;
    }
  }

  /// For levels of up to `longest` items.
  Bank(const Filter& filter, Index longest, Item item = Item::sample)
      : level_(loops().level[static_cast<int>(item)]),
        width_(item == Item::sample ? 1
               : item == Item::tile ? loops().lanes
                                    : kStrip),
        piece_(std::min(std::max(kPiece / width_, Index(filter.size())), longest / 2 + 1)),
        pitch_(round_up((piece_ + filter.size() / 2) * width_ + kMaxLanes, kMaxLanes)),
        scratch_(Buffer<T>::zeros(4 * pitch_)) {
    const std::size_t pairs = filter.size() / 2;
    analysis_.pairs = synthesis_.pairs = pairs;
    for (std::size_t m = 0; m < filter.size(); ++m) {
      analysis_.taps[m / 2][m % 2 * 2] = T(filter.analysis[m]);
      analysis_.taps[m / 2][m % 2 * 2 + 1] = T(filter.high(m));
      synthesis_.taps[pairs - 1 - m / 2][m % 2] = T(filter.synthesis[m]);
      synthesis_.taps[pairs - 1 - m / 2][m % 2 + 2] = T(filter.synthesis_high(m));
    }
  }

  /// The values in an item; for a strip, the most.
  Index width() const noexcept { return width_; }

  /// Neither band may overlap `x`. They throw only from check_interrupt().
  void split(Plane<const T> x, Index n, Index width, Plane<T> low, Plane<T> high) {
    in_pieces(n, width, [&](Piece piece) {
      level_.split(analysis_, piece, x, low, high, scratch_.data(), pitch_);
    });
  }
  void merge(Plane<const T> low, Plane<const T> high, Index n, Index width, Plane<T> x) {
    in_pieces(n, width, [&](Piece piece) {
      level_.merge(synthesis_, piece, low, high, x, scratch_.data(), pitch_);
    });
  }

  /// The same for adjacent items.
  void split(const T* x, Index n, T* low, T* high) {
    split({x, width_}, n, width_, {low, width_}, {high, width_});
  }
  void merge(const T* low, const T* high, Index n, T* x) {
    merge({low, width_}, {high, width_}, n, width_, {x, width_});
  }

 private:
  static constexpr Index kPiece = 512;  // values of a band: the lines stay in the level-1 cache

  template <class F>
  void in_pieces(Index n, Index width, F run) {
    for (Index begin = 0, half = (n + 1) / 2; begin < half; begin += piece_) {
      run(Piece{n, width, begin, std::min(begin + piece_, half)});
      if (++pieces_ % 1024 == 0) check_interrupt();
    }
  }

  const LevelKernels<T>& level_;
  Index width_, piece_, pitch_;
  std::size_t pieces_ = 0;
  Buffer<T> scratch_;
  Polyphase<T> analysis_, synthesis_;
};

}  // namespace myokern::wavelet
