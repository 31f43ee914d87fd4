// A level of a tile by a filter whose length is known when compiling, for bank.simd.cpp alone.
//
// Neighbouring outputs share their inputs in registers, and read and write the tile in place of
// scratch lines. The arithmetic is that of the general loop, in the same order.
#pragma once

#include "base/simd.hpp"
#include "wavelet/bank_kernels.hpp"

namespace myokern::wavelet::MK_ISA {

/// Up to 12 taps, as most EMG work uses. Each length adds to the code, and longer filters gain
/// less.
inline constexpr Index kMostShortPairs = 6;

/// Outputs of each kind a block: eight sums hide the latency of a multiply-add.
inline constexpr Index kShortBlock = 4;

/// In a split, both `from` are the signal; in a merge, both `to` are.
template <class T>
struct Streams {
  const T* from[2];
  T* to[2];
};

/// Coefficients k to k + kShortBlock. At an edge, items are taken round the period.
template <Index Pairs, bool Merge, bool Edge, class T>
MK_INLINE void short_block(const Polyphase<T>& filter, Streams<T> s, Index k, Index half) noexcept {
  using V = simd::Vec<T>;
  constexpr Index W = simd::kLanes<T>, kReach = Pairs - 1;
  // Only the margins, outside the `inside` items from `base`, can lie past an end.
  const auto around = [](Index base, Index offset, Index inside, Index period) {
    const Index at = base + offset;
    if (!Edge || (offset >= 0 && offset < inside)) return at;
    return offset < 0 ? at + (at < 0) * period : at - (at >= period) * period;
  };
  V sums[2][kShortBlock] = {};
#pragma GCC unroll 2
  for (Index in = 0; in < 2; ++in) {
    V items[kShortBlock + kReach];
#pragma GCC unroll 16
    for (Index j = 0; j < kShortBlock + kReach; ++j) {
      const Index at = Merge ? around(k, j - kReach / 2, kShortBlock, half)
                             : around(2 * k, 2 * j + in - kReach, 2 * kShortBlock, 2 * half);
      items[j] = simd::load(s.from[in] + at * W);
      const Index m = j - (kShortBlock - 1);  // The tap that now has all its items.
      if (m < 0) continue;
#pragma GCC unroll 2
      for (Index out = 0; out < 2; ++out) {
        const V tap = simd::splat(filter.taps[m][2 * in + out]);
#pragma GCC unroll 4
        for (Index v = 0; v < kShortBlock; ++v) {
          sums[out][v] = simd::fma(items[m + v], tap, sums[out][v]);
        }
#if defined(__x86_64__) && !defined(__clang__)
        // Or GCC finishes one sum at a time, and spills the items and taps.
        asm volatile(""
                     :
                     : "v"(sums[out][0]), "v"(sums[out][1]), "v"(sums[out][2]), "v"(sums[out][3])
                     : "memory");
#endif
      }
    }
  }
#pragma GCC unroll 2
  for (Index out = 0; out < 2; ++out) {
#pragma GCC unroll 4
    for (Index v = 0; v < kShortBlock; ++v) {
      const Index at =
          Merge ? around(2 * k, 2 * v + kReach % 2 + out, 2 * kShortBlock, 2 * half) : k + v;
      simd::store(s.to[out] + at * W, sums[out][v]);
    }
  }
}

// These two are not inlined, or the inner blocks would pay for the edges' address arithmetic.

template <Index Pairs, bool Merge, class T>
[[gnu::noinline]] void inner_blocks(const Polyphase<T>& filter, const Streams<T>& streams,
                                    Index begin, Index end) noexcept {
  const Streams<T> s = streams;
  for (Index k = begin; k < end; k += kShortBlock)
    short_block<Pairs, Merge, false>(filter, s, k, 0);
}

template <Index Pairs, bool Merge, class T>
[[gnu::noinline]] void edge_block(const Polyphase<T>& filter, const Streams<T>& streams, Index k,
                                  Index half) noexcept {
  short_block<Pairs, Merge, true>(filter, streams, k, half);
}

/// Does the piece and returns true, unless the filter is too long or the level odd or too short.
template <bool Merge, class T, Index Pairs = 1>
bool short_level(const Polyphase<T>& filter, Piece piece, const Streams<T>& s) noexcept {
  if (Index(filter.pairs) != Pairs) {
    if constexpr (Pairs == kMostShortPairs) {
      return false;
    } else {
      return short_level<Merge, T, Pairs + 1>(filter, piece, s);
    }
  }
  constexpr Index kMargin = Pairs / 2;  // coefficients that reach past an end
  const Index half = piece.n / 2, last = piece.end - kShortBlock;
  static_assert(kMargin <= kShortBlock, "or a block could go round the period twice");
  if (piece.n % 2 || last < 0) return false;
  for (Index k = piece.begin, end; k < piece.end; k = end) {
    if (k > last) k = last;  // The last block may repeat some outputs.
    const Index inner_end = half - kMargin < piece.end ? half - kMargin : piece.end;
    if (k < kMargin || k + kShortBlock > inner_end) {
      end = k + kShortBlock;
      edge_block<Pairs, Merge>(filter, s, k, half);
    } else {
      end = inner_end - (inner_end - k) % kShortBlock;
      inner_blocks<Pairs, Merge>(filter, s, k, end);
    }
  }
  return true;
}

}  // namespace myokern::wavelet::MK_ISA
