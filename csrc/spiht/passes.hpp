// The sorting and refinement passes, shared by the encoder and the decoder.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "base/buffer.hpp"
#include "base/parallel.hpp"
#include "spiht/tree.hpp"

namespace myokern::spiht {

/// The most bits that one step moves, so that they fit a word read or written at any bit.
inline constexpr std::size_t kWordBits = 56;

/// A coefficient's test gives 0 if it is insignificant, else 1 + 2 * its sign bit.
using Verdict = std::uint64_t;

/// One allocation, which the allocator keeps between calls more readily than several.
struct Lists {
  explicit Lists(const Tree& tree)
      : memory(16 * (tree.size() + 1) + 8 * (std::size_t{tree.inner} + 1)),
        magnitudes(reinterpret_cast<std::uint64_t*>(memory.data())),
        lip(reinterpret_cast<std::uint32_t*>(magnitudes + tree.size() + 1)),
        lsp(lip + tree.size() + 1),
        lis(lsp + tree.size() + 1) {}

  Buffer<std::byte> memory;
  std::uint64_t* magnitudes;  ///< In the order of the LSP.
  std::uint32_t* lip;         ///< Insignificant coefficients: nodes.
  std::uint32_t* lsp;         ///< Significant ones: 2 * node + sign bit.
  std::uint32_t* lis;         ///< Insignificant sets: 2 * node, plus 1 for L rather than D.
};

/// Calls `f(i, place)` for LSP entries `from` to `to`, with each one's place in `values`. Those are
/// scattered, so both look-ups are prefetched.
template <class F>
void for_each_place(const std::uint32_t* lsp, std::size_t from, std::size_t to,
                    const std::uint32_t* position, const double* values, F f) {
  for (std::size_t i = from; i < to; ++i) {
    if (due(i)) check_interrupt();
    if (i + 64 < to) {
      __builtin_prefetch(position + lsp[i + 64] / 2);
      __builtin_prefetch(values + position[lsp[i + 24] / 2]);
    }
    f(i, position[lsp[i] / 2]);
  }
}

/// Codes every plane, or stops where the bits end, and returns the length of the LSP.
///
/// The coder moves the bits. `room()` is how many it has left; sorting stops below two, since one
/// bit cannot hold a significance and its sign. `open()` and `close()` enclose at most kWordBits
/// of `test(node)` and `test_set(entry)`. All is inlined, so that its position stays in registers.
template <class Coder>
[[gnu::always_inline]] inline std::size_t run_passes(const Tree& tree, int planes, Lists& lists,
                                                     Coder& coder) {
  std::uint32_t *const lip = lists.lip, *const lsp = lists.lsp, *const lis = lists.lis;
  const std::uint32_t* const first = tree.first.data();
  const std::uint32_t inner = tree.inner;
  std::size_t lip_size = 0, lsp_size = 0, lis_size = 0;
  for (std::uint32_t node = 0; node < tree.roots; ++node) {
    lip[lip_size++] = node;
    if (node < inner && first[node] < first[node + 1]) lis[lis_size++] = 2 * node;
  }

  // Significance is close to a coin toss, so the node goes on both lists and one keeps it.
  const auto sort = [&](std::uint32_t node) __attribute__((always_inline)) {
    const Verdict verdict = coder.test(node);
    lip[lip_size] = node;
    lsp[lsp_size] = 2 * node + static_cast<std::uint32_t>(verdict >> 1 & 1);
    lip_size += ~verdict & 1;
    lsp_size += verdict & 1;
  };

  // Returns whether the bits lasted.
  const auto sorting_pass = [&]() __attribute__((always_inline)) {
    const std::size_t waiting = lip_size;
    lip_size = 0;
    for (std::size_t i = 0; i < waiting;) {
      const std::size_t end = std::min(waiting, i + std::min(coder.room(), kWordBits) / 2);
      if (end == i) return false;
      coder.open();
      for (; i < end; ++i) sort(lip[i]);
      coder.close();
    }

    std::size_t kept = 0;
    for (std::size_t i = 0; i < lis_size; ++i) {
      if (due(i)) check_interrupt();
      const std::size_t room = coder.room();
      if (room < 2) return false;
      const std::uint32_t entry = lis[i], node = entry / 2;
      coder.open();
      if (!coder.test_set(entry)) {
        lis[kept++] = entry;
      } else if (const std::uint32_t begin = first[node], end = first[node + 1]; entry & 1) {
        for (std::uint32_t child = begin; child < end; ++child) lis[lis_size++] = 2 * child;
      } else {
        for (std::uint32_t child = begin; child < end; ++child) {
          if (room < kWordBits) [[unlikely]] {
            coder.close();
            if (coder.room() < 2) return false;
            coder.open();
          }
          sort(child);
        }
        lis[lis_size] = entry + 1;
        lis_size += begin < inner;
      }
      coder.close();
    }
    lis_size = kept;
    return true;
  };

  for (int plane = planes - 1; plane >= 0; --plane) {
    if (tree.size() > 1 << 16) check_interrupt();
    const std::size_t known = lsp_size;
    coder.begin_plane(plane);
    const bool sorted = sorting_pass();
    coder.admit(lsp, known, lsp_size);
    if (!sorted || !coder.refine(known)) break;
  }
  return lsp_size;
}

}  // namespace myokern::spiht
