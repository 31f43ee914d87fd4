// The published way to send the order: the Huffman code of the nearest of a few stored orders.
// It cannot reconstruct a signal that it was not trained on; docs/published-codecs.md says why.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/bytes.hpp"

namespace myokern::codec::published {

class Codebook {
 public:
  /// From the bytes of a codebook file. Throws Error if they are not sound.
  explicit Codebook(ByteSpan file);

  std::size_t side() const noexcept { return side_; }
  std::size_t length() const noexcept { return side_ * side_; }

  /// The codebook's name, then the code of the centre with the least distance over frequency.
  Bytes encode(std::span<const std::uint32_t> order) const;

  /// The ranks of the centre that `data` names: a permutation of 0..length().
  std::vector<std::uint32_t> decode(ByteSpan data) const;

  /// Throws Error, asking for the codebook that `data` names.
  [[noreturn]] static void ask_for(ByteSpan data);

 private:
  struct Entry {
    std::uint32_t members;
    int bits;
    std::uint64_t code;  // In the highest bits.
  };

  Bytes code_of(const Entry& entry) const;

  Bytes name_;
  std::size_t side_;
  std::vector<Entry> entries_;
  std::vector<float> centres_;
};

}  // namespace myokern::codec::published
