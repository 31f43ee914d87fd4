// Finding the records of a stream: by hopping from head to head, or by searching after damage.
#pragma once

#include <functional>
#include <vector>

#include "codec/container.hpp"

namespace myokern::codec {

struct Located {
  std::uint64_t index;  ///< how many blocks came before
  Head head;
  ByteSpan record;

  ByteSpan payload() const noexcept { return head.payload(record); }
  /// Throws CorruptError unless the record passes its checksum.
  void verify(const Info& info) const;
};

/// The head at the start of `bytes`, which must be of the record that is due: at sample `start`,
/// after `index` blocks and `serial` annotations. None if the bytes end within the head.
std::optional<Head> expect_head(ByteSpan bytes, const Info& info, std::uint64_t index,
                                std::uint64_t start, std::uint64_t serial);

/// The blocks that hold `range`, which lies within the stream. Reads no payload unless damage
/// before the range makes it search.
std::vector<Located> locate(ByteSpan stream, const Info& info, Range range, const Limits& limits);

/// Calls `visit` with each block and annotation of a whole stream, unverified. Throws CorruptError
/// if one is missing.
void for_each_record(ByteSpan stream, const Info& info,
                     const std::function<void(const Located&)>& visit);

/// Looks for intact headers and records among damaged bytes. Forged heads could make it check the
/// same bytes without end, so once it has checked much in vain it takes a head's word for its
/// length.
class Scanner {
 public:
  struct Found {
    std::optional<Head> head;  ///< none for a header
    ByteSpan bytes;
  };

  /// Moves `at` to the next of them. If there is none, `at` is where one might still start given
  /// more bytes, unless these are `all` there will be. Without `info` it seeks headers alone.
  std::optional<Found> next(ByteSpan bytes, std::size_t& at, const Info* info,
                            std::uint64_t expected, bool all, const Limits& limits);

  /// Where the last run of damaged blocks ends, as far as their heads were whole.
  std::uint64_t lost_until() const noexcept { return lost_until_; }
  void start_again() noexcept { lost_until_ = 0; }

 private:
  bool is_overtaken(ByteSpan rest, const std::optional<Head>& head, const Info* info);

  std::uint64_t passed_ = 0, wasted_ = 0, lost_until_ = 0;
  std::size_t searched_ = 0;  ///< of the record whose end is awaited
};

}  // namespace myokern::codec
