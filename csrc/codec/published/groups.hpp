// The order of a block's DCT coefficients, coarsened into rank groups and really sent.
//
// Each coefficient has a signed label. All with the highest label come first in the order, and so
// on down; the order inside a group is not sent. Labels are range coded, with integers only.
#pragma once

#include <cstddef>
#include <span>

#include "base/bytes.hpp"

namespace myokern::codec::published {

/// The finest groups of equal width in value whose code fits `budget` bytes; at worst, one group.
Bytes encode_groups(std::span<const double> coefficients, std::size_t budget);

/// Gives each coefficient the mean of `sorted` over the ranks of its group.
void decode_groups(ByteSpan data, std::span<const double> sorted, std::span<double> coefficients);

}  // namespace myokern::codec::published
