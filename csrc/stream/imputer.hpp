// Fills in the features of bad channels from those of the good ones.
#pragma once

#include <cstdint>

#include "classify/linear_map.hpp"
#include "stream/program.hpp"

namespace myokern::stream {

/// The `impute` operation of docs/model-format.md. It never changes, so threads may share it.
class Imputer {
 public:
  /// A fault lasts for many windows, so the factorisation for the last `missing` columns is kept.
  struct Workspace {
    Buffer<std::uint8_t> missing;
    Buffer<double> root, standard, scores;
    bool factorised = false;
  };

  /// Throws CorruptError unless `op` fits a row of `columns` values from so many `channels`.
  Imputer(const op::Impute& op, std::size_t channels, std::size_t columns);

  std::size_t cost() const noexcept { return op_.factors.values.size(); }
  Workspace workspace() const;

  /// Replaces each NaN of `row`, given a flag for each channel. Does not allocate.
  void fill(double* row, const std::uint8_t* bad, Workspace& work) const noexcept;

 private:
  void factorise(Workspace& work) const noexcept;
  void solve(Workspace& work) const noexcept;

  op::Impute op_;
  std::size_t columns_, factors_;
  classify::LinearMap project_;
  Vector gram_;  // the upper triangle of I + F'F
};

}  // namespace myokern::stream
