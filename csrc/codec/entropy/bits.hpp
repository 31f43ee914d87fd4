// Raw bits, lowest first, without bounds checks. Each includer gets its own copy of these, so that
// vector kernels can use them.
#pragma once

#include <cstdint>
#include <cstring>

#include "codec/entropy/state.hpp"

namespace myokern::codec {

static inline std::uint32_t bit_length(std::uint64_t x) noexcept {
  return x ? 64 - __builtin_clzll(x) : 0;
}

/// `count` is below 64.
static inline std::uint64_t low_bits(std::uint64_t x, std::uint32_t count) noexcept {
  return x & ((std::uint64_t{1} << count) - 1);
}

/// The rank of `v` in 0, 1, -1, 2, -2, ...
static inline std::uint64_t rank_of(std::int64_t v) noexcept {
  const auto twice = 2 * static_cast<std::uint64_t>(v);
  return v > 0 ? twice - 1 : v == INT64_MIN ? UINT64_MAX : 0 - twice;
}

static inline std::int64_t value_of(std::uint64_t rank) noexcept {
  return static_cast<std::int64_t>(rank % 2 ? rank / 2 + 1 : 0 - rank / 2);
}

/// Writes `count` bits, at most 56, and may touch 8 bytes. `value` has no bit above them.
static inline void put_clean_bits(BitCursor& out, std::uint64_t value,
                                  std::uint32_t count) noexcept {
  out.pending |= value << out.count;
  out.count += count;
  std::memcpy(out.at, &out.pending, 8);
  out.at += out.count / 8;
  out.pending >>= out.count & 56;
  out.count %= 8;
}

/// Likewise, for the low `count` bits of any `value`.
static inline void put_bits(BitCursor& out, std::uint64_t value, std::uint32_t count) noexcept {
  put_clean_bits(out, low_bits(value, count), count);
}

/// The 57 or more bits from position `bit` on.
static inline std::uint64_t peek_bits(const std::uint8_t* data, std::uint64_t bit) noexcept {
  std::uint64_t word;
  std::memcpy(&word, data + bit / 8, 8);
  return word >> bit % 8;
}

}  // namespace myokern::codec
