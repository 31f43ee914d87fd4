// The vector loops of the Rice coder, and their plain data.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"
#include "codec/entropy/state.hpp"

namespace myokern::codec {

/// Value i of a group lies in lane i % kRiceLanes.
inline constexpr std::size_t kRiceGroup = 32, kRiceLanes = 8;
inline constexpr std::uint32_t kRiceBits = 25;

/// A group's `width` is k + 1, or 0 if all its values are 0.
inline constexpr std::uint32_t kMaxRiceWidth = kRiceBits + 1;

struct RiceOutput {
  BitCursor unary;
  std::uint32_t* words;  ///< the row that is being filled, a word for each lane
  std::uint32_t filled;  ///< bits of each of those words
  std::uint32_t width;   ///< of the last group
};

/// Unary codes are read in runs of this many bytes, so the places of their ones count modulo 128.
inline constexpr std::size_t kUnaryRun = 16;
/// The runs that are read ahead at once. Their places stay in the first-level cache.
inline constexpr std::size_t kRunsAhead = 32;

struct RiceInput {
  const std::uint8_t *unary, *unary_end;  ///< padded with zeros to a whole run
  const std::uint32_t* words;             ///< padded with kRiceSlackRows rows
  std::uint64_t bit, bit_end;             ///< within each lane
  std::uint32_t width;
  std::size_t next, end;  ///< the unread `places`; the one before `next` was the last to be read
  std::uint8_t places[8 * kUnaryRun * kRunsAhead + 2 * kRiceGroup];
};

/// The rows of words that one group may touch.
inline constexpr std::size_t kRiceSlackRows = 6;

struct RiceKernels {
  void (*write)(RiceOutput&, const std::uint32_t* values, std::size_t groups) noexcept;
  /// False if the streams end early or hold an impossible width.
  bool (*read)(RiceInput&, std::uint32_t* values, std::size_t groups) noexcept;
};

MK_KERNEL_TABLE(RiceKernels, rice_kernels)

}  // namespace myokern::codec
