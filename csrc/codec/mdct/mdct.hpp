// The MDCT method: a transform in time, rotations across channels, and trellis-coded levels.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "codec/entropy/payload.hpp"
#include "codec/mdct/kernels.hpp"
#include "codec/mdct/rotations.hpp"
#include "codec/mdct/weights.hpp"
#include "codec/samples.hpp"

namespace myokern::codec {

/// One thread's memory, which serves block after block.
struct MdctScratch {
  PayloadWriter writer;
  PayloadReader reader;
  Buffer<float> signal, coefficients;
  Buffer<std::int32_t> levels, rows;
};

/// One channel of a payload, before the inverse transform. Its coefficients are in steps.
struct MdctChannel {
  std::size_t index;
  const dsp::MdctShape& shape;
  float* coefficients;
  double offset, step;

  /// Writes its samples. Overwrites the coefficients, and `signal`, of shape.size.
  void synthesise(Dtype dtype, std::size_t samples, float* signal, void* out) const noexcept;
};

/// Calls `use` with each channel in turn. It may use `scratch.signal`, which holds shape.size.
void read_mdct(ByteSpan payload, std::size_t channels, std::size_t samples, MdctScratch& scratch,
               const std::function<void(const MdctChannel&)>& use);

void decode_mdct(ByteSpan payload, const Sink& out, MdctScratch& scratch);

/// A block in the transform domain, ready to be coded with any quantiser steps, one a channel.
/// The error of a channel is about half its step, root mean square.
class MdctBlock {
 public:
  /// The samples are finite and outlive the block, as do the weights: none, or one set a channel.
  /// The payload then holds the weighted coefficients.
  MdctBlock(const Source& x, std::span<const FrameWeights> weights, MdctScratch& scratch);

  /// Chooses the hop and the rotations for about these steps.
  void plan(std::span<const double> steps, MdctScratch& scratch);
  /// Adds the rotations that pay at finer steps.
  void refine(std::span<const double> steps);

  /// Roughly the size of `encode`'s result.
  double estimate_bits(std::span<const double> steps, MdctScratch& scratch);
  Bytes encode(std::span<const double> steps, MdctScratch& scratch);

  std::size_t hop() const noexcept { return shape_.hop; }
  bool is_at_precision_limit() const noexcept { return at_limit_; }

 private:
  /// As the payload has them: the hop is 8 << octave.
  struct Settings {
    int octave = 3, smoothing = 1, memory = 2;
  };

  struct Channel {
    double offset;
    double peak;  ///< the largest distance from the offset; 0 for a flat channel
    double unit;  ///< what 1 stands for in its coefficients
    double step;
  };

  float* coefficients(std::size_t channel) noexcept {
    return coefficients_.data() + channel * shape_.size;
  }
  float factor(std::size_t channel) const noexcept;
  std::pair<int, int> octave_range() const noexcept;
  void analyse(std::size_t channel, const dsp::MdctShape& shape, float* signal, float* out) const;
  void transform(std::size_t hop, MdctScratch& scratch);
  double cost_of(const Settings& settings, MdctScratch& scratch);
  Settings best_settings(MdctScratch& scratch);
  SpectrumModel model(const Settings& settings) const;
  void set_steps(std::span<const double> steps);
  void put_in_steps(std::size_t channel) noexcept;

  Source x_;
  std::span<const FrameWeights> weights_;
  dsp::MdctShape shape_;
  std::vector<Channel> channels_;
  std::vector<Rotations> groups_;
  Buffer<float> coefficients_;
  Settings settings_;
  bool at_limit_ = false;  ///< one of the last steps had to be raised
};

}  // namespace myokern::codec
