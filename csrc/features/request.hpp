// Feature requests as text, and the columns that they give.
//
//     list     = request, separated by spaces, commas or plus signs
//     request  = name [ "(" argument, ... ")" ]          MAV   AR(6)   ZC(threshold=0.01)
//     argument = [ parameter "=" ] ( number | true | false | wavelet )
//
// Names ignore case. A set's name stands for its members, and its arguments go to each member
// that takes them. Every function here throws Error with a remedy.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "features/catalog.hpp"

namespace myokern::features {

/// One feature with its parameters settled.
struct Request {
  const Entry* entry;
  std::array<double, kMaxParameters> values;
  bool log = false;          ///< give the logarithm of the magnitude
  std::string wavelet = {};  ///< its name, if the feature takes one

  /// The shortest spelling with named parameters; it parses back to the same request.
  std::string text() const;

  /// Values for each channel or pair: the order of AR, say. `fs` is 0 if unknown.
  std::size_t parts(double fs) const;

  /// Columns in each part.
  std::size_t width(std::size_t channels) const;

  /// How many neighbouring channels form pairs with each other.
  std::size_t block(std::size_t channels) const noexcept;

  /// Its entry's needs, and those of the parameters that are set.
  Needs needs() const noexcept;

  /// How many of its first parameters are lags.
  std::size_t lags() const noexcept;
};

/// The single features that these lists name, in order.
std::vector<Request> parse(std::span<const std::string> lists);

/// Column names by feature, then part, then channel: "MAV:0", "AR.2:0", "CCC:0-1".
std::vector<std::string> column_names(std::span<const Request> requests,
                                      std::span<const std::string> channels, double fs);

}  // namespace myokern::features
