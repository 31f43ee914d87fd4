// A binary range coder, for side information. Both sides have the same calls, which take a value
// and return it: the decoder ignores the argument. So one function describes a format for both.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstdlib>

#include "base/bytes.hpp"
#include "base/error.hpp"

namespace myokern::codec {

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

inline constexpr int kLabelBits = 24;

/// Codes signed numbers of up to kLabelBits, whose size the recent ones predict.
template <class Coder>
class LabelModel {
 public:
  explicit LabelModel(Coder& coder) noexcept : coder_(coder) {}

  std::int32_t code(std::int32_t label) { return code(label, mean_); }

  /// `mean` is 256 times the recent size, for a caller with several series.
  std::int32_t code(std::int32_t label, std::uint64_t& mean) {
    const auto size = static_cast<std::uint32_t>(std::abs(label));
    const int width = static_cast<int>(std::bit_width(mean + 16));
    const int shift = std::max(width - 9, 0);
    BitModel* models = models_[2 * std::min(width - 5, 4) + ((mean + 16) >> (width - 2) & 1)];

    std::uint64_t head = 0;
    while (head < kUnary && adaptive(size >> shift > head, models[head])) ++head;
    const std::uint64_t found =
        head == kUnary ? plain(size, kLabelBits) : head << shift | plain(size, shift);
    if (found >> kLabelBits) fail<CorruptError>("a range-coded label is out of range");
    mean += 16 * found - (mean + 15) / 16;
    const auto value = static_cast<std::int32_t>(found);
    return value != 0 && plain(label < 0, 1) ? -value : value;
  }

  /// The low `count` bits at even odds, highest first.
  std::uint32_t plain(std::uint32_t value, int count) {
    std::uint32_t found = 0;
    while (count-- > 0) found = 2 * found + coder_.code(value >> count & 1, BitModel::kOne / 2);
    return found;
  }

 private:
  static constexpr std::uint32_t kUnary = 16;

  bool adaptive(bool bit, BitModel& model) {
    bit = coder_.code(bit, model.zero);
    model.update(bit);
    return bit;
  }

  Coder& coder_;
  std::uint64_t mean_ = 0;
  BitModel models_[10][kUnary];
};

}  // namespace myokern::codec
