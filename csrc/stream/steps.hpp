// The operations that follow a model's features, in the form in which they run.
#pragma once

#include <memory>

#include "classify/classify.hpp"
#include "stream/program.hpp"

namespace myokern::stream {

/// Room for a row, and for the whole vectors in which steps write it.
inline Buffer<double> row_buffer(std::size_t size) {
  return Buffer<double>::zeros(round_up(size, kAlignment / sizeof(double)));
}

/// Throws CorruptError unless two sizes that must agree do.
void require_fit(std::size_t size, std::size_t expected, const char* what);

/// One stream's memory for a Transform.
struct Scratch {
  classify::Workspace classifier;
  Buffer<double> row, spare;
  std::vector<Scratch> inner;
};

/// Maps one row to another. It never changes, so threads may share it.
class Transform {
 public:
  Transform(std::size_t outputs, std::size_t cost) : outputs_(outputs), cost_(cost) {}
  virtual ~Transform() = default;

  std::size_t outputs() const noexcept { return outputs_; }
  /// A rough count of its simple operations.
  std::size_t cost() const noexcept { return cost_; }

  virtual Scratch workspace() const { return {}; }
  /// `out` must come from row_buffer(). Does not allocate.
  virtual void apply(const double* in, double* out, Scratch& work) const noexcept = 0;

 private:
  std::size_t outputs_, cost_;
};

/// Takes a row to a class.
class Decider {
 public:
  Decider(Labels classes, std::size_t cost) : classes_(std::move(classes)), cost_(cost) {}
  virtual ~Decider() = default;

  const Labels& classes() const noexcept { return classes_; }
  std::size_t cost() const noexcept { return cost_; }

  virtual classify::Workspace workspace() const = 0;
  /// Does not allocate.
  virtual classify::Decision decide(const double* row,
                                    classify::Workspace& work) const noexcept = 0;

  virtual bool has_scores() const noexcept { return false; }
  /// The last decision's score for each class: a margin classifier's own, and else probabilities.
  virtual void scores(const classify::Workspace&, double*) const noexcept {}

 private:
  Labels classes_;
  std::size_t cost_;
};

// These throw CorruptError unless the operation is sound and fits a row of `inputs` values.

std::unique_ptr<Transform> make_transform(const op::Affine&, std::size_t inputs);
std::unique_ptr<Transform> make_transform(const op::Clip&, std::size_t inputs);
std::unique_ptr<Transform> make_transform(const op::Select&, std::size_t inputs);
std::unique_ptr<Transform> make_transform(op::Activation, std::size_t inputs);
std::unique_ptr<Transform> make_transform(const op::Power&, std::size_t inputs);
std::unique_ptr<Transform> make_transform(const op::Linear&, std::size_t inputs);
std::unique_ptr<Transform> make_transform(const op::Rbf&, std::size_t inputs);
std::unique_ptr<Transform> make_transform(const op::Branches&, std::size_t inputs);

std::unique_ptr<Decider> make_decider(const op::Linear&, const op::Decide&, std::size_t inputs);
std::unique_ptr<Decider> make_decider(const op::Rbf&, const op::Decide&, std::size_t inputs);
std::unique_ptr<Decider> make_decider(const op::Neighbors&, std::size_t inputs);
std::unique_ptr<Decider> make_decider(const op::Monitor&, std::size_t inputs);

}  // namespace myokern::stream
