// The steps of a model that follow its features, built from the objects in a model file.
#pragma once

#include <memory>

#include "classify/classify.hpp"
#include "stream/model_file.hpp"

namespace myokern::stream {

/// Room for a row, and for the whole vectors in which steps write it.
inline Buffer<double> row_buffer(std::size_t size) {
  return Buffer<double>::zeros(round_up(size, kAlignment / sizeof(double)));
}

/// Maps one row to another. It never changes, so threads may share it.
class Transform {
 public:
  virtual ~Transform() = default;
  virtual std::size_t outputs() const noexcept = 0;
  /// May overwrite `in`. `out` must come from row_buffer().
  virtual void apply(double* in, double* out) const noexcept = 0;
};

/// Takes a row to a class.
class Decider {
 public:
  virtual ~Decider() = default;
  virtual classify::Workspace workspace() const = 0;
  /// May overwrite `row`. Does not allocate.
  virtual classify::Decision decide(double* row, classify::Workspace& work) const noexcept = 0;
};

/// Multiplies a row of `size` values by a square `matrix`.
std::unique_ptr<Transform> make_mixer(const Value& matrix, std::size_t size);

// These give null if the step is of another kind, and throw if it does not fit `inputs` columns.
std::unique_ptr<Transform> make_transform(const Value& step, std::size_t inputs);
std::unique_ptr<Decider> make_decider(const Value& step, std::size_t inputs);

}  // namespace myokern::stream
