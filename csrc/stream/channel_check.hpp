// Finds the channels of a window that the others cannot explain.
#pragma once

#include <cstdint>

#include "classify/linear_map.hpp"
#include "stream/program.hpp"

namespace myokern::stream {

/// The `check` operation of docs/model-format.md. It never changes, so threads may share it.
class ChannelCheck {
 public:
  struct Workspace {
    features::Workspace features;
    Buffer<double> descriptors, residuals, pull, own, removed, small;
  };

  /// Throws CorruptError unless `op` fits `plan`, which computes its descriptors.
  ChannelCheck(const op::Check& op, features::Plan plan);

  /// The samples that it looks at.
  std::size_t size() const noexcept { return plan_.size(); }
  std::size_t cost() const noexcept { return plan_.cost() + op_.precision.values.size(); }
  Workspace workspace() const;

  /// Sets a flag in `bad` for each channel, and tells whether enough are good. Does not allocate.
  bool find(const double* const* window, std::uint8_t* bad, Workspace& work) const noexcept;

 private:
  void remove(std::size_t channel, std::size_t earlier, Workspace& work) const noexcept;
  double distance(std::size_t channel, Workspace& work) const noexcept;

  op::Check op_;
  features::Plan plan_;
  std::size_t channels_, each_, all_;  // descriptors of each channel, and of all
  classify::LinearMap precision_;
};

}  // namespace myokern::stream
