// Prediction for the linear, RBF and nearest-neighbour classifiers, with every sum in double.
// A batch and a single row give the same bits.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "base/buffer.hpp"
#include "base/rows.hpp"
#include "neighbors/neighbors.hpp"

namespace myokern::classify {

struct Decision {
  std::int32_t label = -1;  // the class's number, or -1 for none
  double confidence = 0;    // from 0 to 1
};

/// Memory for one thread's decisions, from Classifier::workspace().
struct Workspace {
  Buffer<double> scores;  // of the last decision, one a class
  Buffer<double> sums;
  std::optional<neighbors::Index::Workspace> search;
};

/// Where a batch's results go. `scores` is [rows][classes].
struct Decisions {
  std::int64_t* labels;
  double *confidence, *scores;
  bool labels_only = false;  // The other two are then mere scratch.
};

/// A fitted classifier. It never changes, so threads may share it.
class Classifier {
 public:
  virtual ~Classifier() = default;

  std::size_t features() const noexcept { return features_; }
  std::size_t classes() const noexcept { return classes_; }

  virtual Workspace workspace() const;

  /// Classifies features() values. Does not allocate. The label is -1 if a value is not finite
  /// or is beyond neighbors::kMaxValue, or if a score overflows.
  virtual Decision decide(const double* row, Workspace& work) const noexcept = 0;

  /// Classifies every row. Where decide() would give -1, it throws Error with the index.
  void decide_all(const Rows& rows, const Decisions& out, int workers) const;

 protected:
  Classifier(std::size_t features, std::size_t classes);

 private:
  virtual void decide_checked(const Rows& rows, const Decisions& out, int workers) const = 0;

  std::size_t features_, classes_;
};

/// How a confidence follows from scores.
enum class Confidence {
  posterior,  // the winner's share of exp(scores)
  margin,     // half the gap between the two highest scores, at most 1
};

// The factories copy their arrays, and throw Error unless sizes agree and values are in range.
// Of equal scores the lowest class wins.

/// scores = weights · row + bias, with `weights` as [classes][features].
std::unique_ptr<Classifier> linear(std::span<const double> weights, std::span<const double> bias,
                                   Confidence confidence);

/// scores = weights · exp(-gamma ‖support - row‖²) + bias, with `support` as [vectors][features]
/// and `weights` as [classes][vectors].
std::unique_ptr<Classifier> rbf(std::span<const double> support, std::span<const double> weights,
                                std::span<const double> bias, double gamma,
                                Confidence confidence = Confidence::margin);

/// The vote of the k nearest `points`, [labels.size()][features]; a tie goes to the tied class
/// with the nearest point. Scores are shares of the vote, and the confidence is the winner's.
std::unique_ptr<Classifier> knn(std::span<const double> points,
                                std::span<const std::int64_t> labels, std::size_t classes,
                                std::size_t k);

}  // namespace myokern::classify
