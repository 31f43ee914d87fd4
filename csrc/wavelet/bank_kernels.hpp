// The vector loops behind bank.hpp.
//
// A level is a 2 x 2 matrix of short filters between two pairs of sequences: the even and odd
// samples, and the low and high band. One loop runs it in either direction, and for any item.
#pragma once

#include <cstddef>

#include "base/isa.hpp"
#include "wavelet/filters.hpp"
#include "wavelet/plane.hpp"

namespace myokern::wavelet {

/// What a level is taken along. Every kind does the same arithmetic, so gives the same bits.
enum class Item {
  sample,  ///< One signal, with a stride of 1.
  tile,    ///< A signal in each lane: an item is `lanes` values, which is also the stride.
  strip,   ///< Up to kStrip adjacent columns of an image, with any stride.
};

inline constexpr std::size_t kStrip = 64;

/// The most lanes of any instruction set. Loops may read this far past the end of their scratch.
inline constexpr std::size_t kMaxLanes = 16;

template <class T>
struct Polyphase {
  std::size_t pairs;        ///< Half the filter's length.
  T taps[kMaxTaps / 2][4];  ///< From the first input to each output, then from the second.
};

/// Coefficients `begin` to `end` of both bands of a level of `n` items, each of `width` values.
/// An odd `n` is made even by repeating the last item.
struct Piece {
  Index n, width, begin, end;
};

/// `scratch` holds four lines of `pitch` values, each with room for the piece and the filter.
template <class T>
struct LevelKernels {
  void (*split)(const Polyphase<T>&, Piece, Plane<const T> x, Plane<T> low, Plane<T> high,
                T* scratch, Index pitch) noexcept;
  void (*merge)(const Polyphase<T>&, Piece, Plane<const T> low, Plane<const T> high, Plane<T> x,
                T* scratch, Index pitch) noexcept;
};

template <class T>
struct FilterKernels {
  std::size_t lanes;
  LevelKernels<T> level[3];  ///< By Item.

  /// Between `lanes` rows of n values and a tile. The rows that scatter writes are adjacent.
  void (*gather)(const T* const* rows, std::size_t n, T* tile) noexcept;
  void (*scatter)(const T* tile, std::size_t n, T* rows) noexcept;

  bool (*finite)(const T* x, std::size_t n) noexcept;
};

struct BankKernels {
  FilterKernels<float> f32;
  FilterKernels<double> f64;

  /// Shrinks n coefficients in place. It may change kMaxLanes values more.
  void (*shrink)(double* c, std::size_t n, double threshold, Shrinkage) noexcept;
};

MK_KERNEL_TABLE(BankKernels, bank_kernels)

}  // namespace myokern::wavelet
