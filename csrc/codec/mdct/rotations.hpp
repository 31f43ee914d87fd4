// Plane rotations between channels: as much of a Karhunen-Loeve transform as pays for itself.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "codec/entropy/payload.hpp"
#include "dsp/mdct.hpp"

namespace myokern::codec {

/// Channels mix within groups of this many.
inline constexpr std::size_t kGroup = 64;

/// A band holds at most this many rotations for each channel.
inline constexpr std::size_t kRotationsPerChannel = 32;

struct Rotation {
  std::uint8_t first, second;  ///< within the group
  std::int8_t tangent;         ///< of half the angle, in 256ths
};

/// The rotations of one group. Its coefficients lie channel after channel.
class Rotations {
 public:
  Rotations(std::size_t channels, std::size_t bands) : channels_(channels), bands_(bands) {}

  bool empty() const noexcept;

  /// Adds and applies the rotations that save bits. Coefficients are in steps.
  void extend(const dsp::MdctShape& shape, float* coefficients);
  void apply(const dsp::MdctShape& shape, float* coefficients) const noexcept;
  void undo(const dsp::MdctShape& shape, float* coefficients) const noexcept;

  void write(PayloadWriter& out) const;
  static Rotations read(PayloadReader& in, std::size_t channels);

 private:
  std::size_t channels_;
  std::vector<std::vector<Rotation>> bands_;  ///< of equal width; 1, 2, 4 or 8
};

}  // namespace myokern::codec
