// A binary range coder for the rank groups. Both sides have the same calls, which take a value and
// return it: the decoder ignores the argument. So one function describes a format for both.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/bytes.hpp"

namespace myokern::codec::published {

/// An adaptive probability, which learns fast at first and then ever more slowly.
struct BitModel {
  static constexpr std::uint32_t kOne = 1 << 16;

  std::uint32_t zero = kOne / 2;  ///< The chance of a 0, strictly between 0 and kOne.
  std::uint32_t seen = 2;

  void update(bool bit) noexcept {
    seen += seen < 256;
    zero = bit ? zero - zero / seen : zero + (kOne - zero) / seen;
  }
};

class RangeEncoder {
 public:
  bool code(bool bit, std::uint32_t zero) {
    const std::uint32_t split = (range_ >> 16) * zero;
    if (bit) add(split);
    range_ = bit ? range_ - split : split;
    for (; range_ < 1 << 24; range_ <<= 8) shift();
    return bit;
  }

  /// The decoder reads zeros past the end, so none are written there.
  Bytes finish() && {
    add((1 << 24) - 1);
    shift();
    while (!out_.empty() && out_.back() == 0) out_.pop_back();
    return std::move(out_);
  }

 private:
  void add(std::uint32_t amount) noexcept {
    if ((low_ += amount) >= amount) return;
    for (std::size_t i = out_.size(); i > 0 && ++out_[i - 1] == 0;) --i;
  }

  void shift() {
    out_.push_back(static_cast<std::uint8_t>(low_ >> 24));
    low_ <<= 8;
  }

  Bytes out_;
  std::uint32_t low_ = 0, range_ = UINT32_MAX;
};

class RangeDecoder {
 public:
  explicit RangeDecoder(ByteSpan data) noexcept : data_(data) {
    for (int i = 0; i < 4; ++i) shift();
  }

  bool code(bool, std::uint32_t zero) noexcept {
    const std::uint32_t split = (range_ >> 16) * zero;
    const bool bit = value_ >= split;
    value_ -= bit ? split : 0;
    range_ = bit ? range_ - split : split;
    for (; range_ < 1 << 24; range_ <<= 8) shift();
    return bit;
  }

 private:
  void shift() noexcept { value_ = value_ << 8 | (at_ < data_.size() ? data_[at_++] : 0); }

  ByteSpan data_;
  std::size_t at_ = 0;
  std::uint32_t value_ = 0, range_ = UINT32_MAX;
};

}  // namespace myokern::codec::published
