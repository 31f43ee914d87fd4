// What the encoder and the decoder share: the side information, and how it restores a channel.
//
// A cell is one band of one segment. Its norm is the root of its weighted coefficients' energy.
// Quantising moves every norm by about the same amount, loud or weak, so one grid serves them all.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "codec/mdct/mdct.hpp"
#include "codec/range_coder.hpp"

namespace myokern::codec::spectrum {

/// About the second over which a spectrum is read in studies of fatigue.
inline constexpr std::size_t kSegment = 1024;
inline constexpr std::size_t kMaxBands = 16;

/// The cells of a block's channel, segment after segment.
struct Cells {
  Cells(const dsp::MdctShape& shape, std::size_t samples) noexcept;

  std::size_t count() const noexcept { return segments * bands; }
  std::size_t first_frame(std::size_t segment) const noexcept {
    return std::min(segment * (kSegment / shape.hop), shape.frames);
  }

  /// The sum of squares of each. `sums` is scratch for a stride.
  std::vector<double> energies(const float* coefficients, float* sums) const;

  dsp::MdctShape shape;
  std::size_t segments, bands = 0;
  std::size_t edges[kMaxBands + 1] = {};  ///< in rows
};

/// The grid that norms are moved on: even for large ones, and finer towards 0, so that a nearly
/// empty band keeps its level too.
class NormGrid {
 public:
  /// A third of a step is under what quantising does to a norm, and costs about 3 bits a cell.
  static constexpr int kUsualFineness = 6, kMostFineness = 255;

  /// The even spacing is `fineness` quarter octaves below a step.
  explicit NormGrid(int fineness) noexcept : spacing_(quarter_octave_power(-fineness)) {}

  double place_of(double energy) const noexcept {
    const double norm = std::sqrt(energy) / spacing_;
    return std::sqrt(norm * (norm + 2 * kKnee));
  }
  double energy_at(double place) const noexcept {
    const double norm =
        place > 0 ? (std::sqrt(place * place + kKnee * kKnee) - kKnee) * spacing_ : 0;
    return norm * norm;
  }
  /// The share by which the energy at `place` grows in one move.
  double growth_at(double place) const noexcept {
    return place > 0 ? 2 * (1 + kKnee / std::sqrt(place * place + kKnee * kKnee)) / place : 0;
  }

 private:
  // In spacings: about the norm of a band whose levels are all 0. Below it, places go as the root.
  static constexpr double kKnee = 12;

  double spacing_;
};

/// The tilt that a block starts with.
inline constexpr int kFirstTilt = 6;

/// The side information of one channel.
struct Side {
  FrameWeights weights;
  std::int32_t fineness = NormGrid::kUsualFineness;  ///< of its NormGrid
  std::vector<std::int32_t> moves;                   ///< of each cell's norm along that grid
};
inline constexpr std::int32_t kMostMove = 1 << 22;

/// Writes or reads the side information of a block, channel after channel.
template <class Coder>
class SideCoder {
 public:
  SideCoder(Coder& coder, std::uint16_t seed) : exponents_(coder), moves_(coder) {
    seed_ = moves_.plain(seed, 16);
    std::ranges::fill(sizes_, kUsualSize);
  }

  std::uint32_t seed_of(std::size_t channel) const noexcept {
    return (seed_ + (static_cast<std::uint32_t>(channel) << 16)) * 0x9E3779B1u;
  }

  /// The vectors of `side` have their sizes already.
  void code(Side& side, const Cells& cells) {
    side.fineness = fineness_ += exponents_.code(side.fineness - fineness_);
    require(fineness_ >= 0 && fineness_ <= NormGrid::kMostFineness, "grid");
    side.weights.tilt = tilt_ += exponents_.code(side.weights.tilt - tilt_);
    require(tilt_ >= 0 && tilt_ <= FrameWeights::kMostTilt, "tilt");
    std::int32_t last = 0;
    for (std::int32_t& exponent : side.weights.exponents) {
      exponent = last += exponents_.code(exponent - last);
      require(std::abs(last) <= FrameWeights::kMostExponent, "weight");
    }
    std::int32_t means[kMaxBands] = {};  // in sixteenths
    for (std::size_t s = 0; s < cells.segments; ++s) {
      for (std::size_t b = 0; b < cells.bands; ++b) {
        std::int32_t& move = side.moves[s * cells.bands + b];
        const std::int32_t expected = (means[b] + 8) >> 4;
        move = expected + moves_.code(move - expected, sizes_[b]);
        require(std::abs(move) <= kMostMove, "norm");
        means[b] += (16 * move - means[b]) >> (s == 0 ? 1 : 2);
      }
    }
  }

 private:
  static constexpr std::uint64_t kUsualSize = 384;  // a move of 1.5, as LabelModel counts

  LabelModel<Coder> exponents_, moves_;
  std::uint32_t seed_;
  std::int32_t fineness_ = NormGrid::kUsualFineness, tilt_ = kFirstTilt;
  std::uint64_t sizes_[kMaxBands];
};

/// Gives each cell the norm that `side` asks for, and takes the weights off. `energies` are those
/// of `coefficients`, which `out` may be. `scratch` holds three strides.
void restore(const Cells& cells, const Side& side, std::span<const double> energies,
             std::uint32_t seed, const float* coefficients, float* scratch, float* out) noexcept;

}  // namespace myokern::codec::spectrum
