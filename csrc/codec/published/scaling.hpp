// Brings a segment to about ±1 around zero, so that no offset costs bits and no size overflows.
#pragma once

#include <cstdint>
#include <span>

#include "base/bytes.hpp"

namespace myokern::codec::published {

/// sample = (value + offset / 64) * 2^exponent
struct Scaling {
  std::int64_t exponent = 0, offset = 0;

  /// Chooses the scaling of finite samples, and turns them into values.
  static Scaling remove(std::span<double> x);
  void restore(std::span<double> x) const noexcept;

  static Scaling read(ByteReader& in);
  Bytes bytes() const;
};

}  // namespace myokern::codec::published
