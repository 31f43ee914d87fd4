// The plain data of the entropy coder, shared by its owners (payload.hpp) and its loops
// (symbols.hpp).
//
// A payload is two streams: raw bits, and rANS words that four or more states take in turn.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"

namespace myokern::codec {

inline constexpr std::uint32_t kProbabilityBits = 12, kTotal = 1 << kProbabilityBits;
inline constexpr std::uint32_t kLeastState = 1 << 16;

/// The usual count of states, and the most. Those between are powers of two.
inline constexpr std::size_t kStates = 4, kMaxStates = 32;

/// Value v is symbol v + kZero, if the table has room for it.
inline constexpr std::uint32_t kZero = 64, kEscape = 2 * kZero + 1;

struct Table {
  std::uint8_t slots[kTotal];          ///< the symbol that owns each slot
  std::uint32_t entries[kEscape + 1];  ///< frequency << 16 | first slot; 0 if it has none
  std::uint32_t count;                 ///< of 0, 1, -1, 2, ..., this many have a symbol
  std::uint32_t escape_order;
};

/// A context is a quarter octave of the expected magnitude, with kUnitContext for 1. From kContexts
/// on, low bits go raw and the rest uses one of four shifted tables.
inline constexpr int kUnitContext = 24, kContexts = 36, kLastContext = 131;

/// The first table of each kind of value.
enum Kind : int {
  kCentred = 0,           ///< residuals about 0
  kSkewed = kContexts,    ///< residuals about 1/4
  kEven = 2 * kContexts,  ///< levels at even multiples of the step
  kOdd = 3 * kContexts,   ///< levels at odd multiples, and 0
  kShifted = 4 * kContexts,
};
inline constexpr std::size_t kTables = kShifted + 4;

/// Student's t with 3, 5, 9 and 23 degrees of freedom: (1 + 2 v^2 / (spread mean^2))^-power.
struct Shape {
  int power, spread;
};
inline constexpr Shape kShapes[] = {{2, 5}, {3, 11}, {5, 24}, {12, 68}};

/// The kTables tables of one of kShapes, built on first use.
const Table* tables_for(std::size_t shape);

/// No symbol takes more raw bytes than this.
inline constexpr std::size_t kMaxRawBytes = 13;

/// Readers check their bounds once in this many symbols, and their input is padded to suit.
inline constexpr std::size_t kBatch = 64;

struct BitCursor {
  std::uint8_t* at = nullptr;
  std::uint64_t pending = 0;
  std::uint32_t count = 0;  ///< of pending bits, below 8
};

struct WriteState {
  BitCursor raw;
  std::uint32_t* tokens = nullptr;  ///< where the next Table entry goes
};

struct ReadState {
  std::uint32_t states[kStates];  ///< the first is next
  const std::uint8_t* data;
  std::uint64_t bit, bit_end;    ///< of the raw stream; beyond the end after an overrun
  std::uint64_t word, word_end;  ///< of the rANS stream, in bytes; likewise
};

struct EntropyKernels {
  /// Runs rANS over `tokens`, backwards. Its words overwrite their end, from the byte it returns.
  std::uint8_t* (*pack)(std::uint32_t* tokens, std::size_t count, std::uint32_t* states,
                        std::size_t state_count) noexcept;
};

MK_KERNEL_TABLE(EntropyKernels, entropy_kernels)

}  // namespace myokern::codec
