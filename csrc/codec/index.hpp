// Finding the blocks of a stream by hopping from head to head.
#pragma once

#include <vector>

#include "codec/container.hpp"

namespace myokern::codec {

struct Located {
  std::uint64_t index;
  Head head;
  ByteSpan record;

  /// Throws CorruptError unless the record passes its checksum.
  void verify() const;
};

/// The blocks that hold `range`, which lies within the stream. Reads no payload unless damage
/// before the range makes it search.
std::vector<Located> locate(ByteSpan stream, const Info& info, Range range, const Limits& limits);

struct Survivors {
  std::vector<Located> blocks;           ///< in order, and passing their checksums
  std::optional<std::uint64_t> samples;  ///< as the header or the end record has it
};

Survivors find_survivors(ByteSpan stream, const Info& info, const Limits& limits);

/// Looks for intact records among damaged bytes. Forged heads could make it check the same bytes
/// without end, so once it has checked much in vain it takes a head's word for its length.
class Scanner {
 public:
  /// Moves `at` to the next intact record from sample `start` on. If there is none, `at` is where
  /// one might still start given more bytes, unless these are `all` there will be.
  std::optional<Head> next(ByteSpan bytes, std::size_t& at, const Info& info, std::uint64_t start,
                           bool all, const Limits& limits);

  /// Where the last run of damaged records ends, as far as their heads were whole.
  std::uint64_t lost_until() const noexcept { return lost_until_; }

 private:
  std::uint64_t passed_ = 0, wasted_ = 0, lost_until_ = 0;
};

}  // namespace myokern::codec
