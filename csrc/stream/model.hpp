// A fitted pipeline in native form: features, then transforms, then perhaps a classifier.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "features/features.hpp"
#include "stream/steps.hpp"

namespace myokern::stream {

/// It never changes, so any number of streams and threads may share it.
class Model {
 public:
  /// A file may ask for this many samples in a window, and columns from it, unless `limit` is
  /// raised.
  static constexpr std::size_t kDefaultLimit = std::size_t{1} << 22;

  /// Memory for one thread's decisions.
  struct Workspace {
    features::Workspace features;
    Buffer<double> row, spare;
    classify::Workspace classify;
  };

  /// From the bytes of a model file. Throws CorruptError if they are damaged, LimitError beyond
  /// `limit`, and Error if the model is not one that can stream.
  static Model load(ByteSpan file, std::size_t limit = kDefaultLimit);

  /// Features alone.
  explicit Model(features::Plan plan)
      : plan_(std::move(plan)), columns_(plan_.columns()), cost_(plan_.cost()) {}

  std::size_t channels() const noexcept { return plan_.channels(); }
  std::size_t size() const noexcept { return plan_.size(); }
  /// The width of the row after the last transform.
  std::size_t columns() const noexcept { return columns_; }
  /// Each class's label, as a number (NaN for a text) and as text. Empty without a classifier.
  const std::vector<std::pair<double, std::string>>& classes() const noexcept { return classes_; }

  /// A rough count of the simple operations in one window.
  std::size_t cost() const noexcept { return cost_; }

  /// What each frame of samples must go through before run() sees it, or null.
  const Transform* whitening() const noexcept { return whitening_.get(); }

  Workspace workspace() const;

  /// Runs one window, given a pointer for each channel. `row`, unless null, gets columns() values.
  /// The label is -1 without a classifier, or if a feature is not finite. Does not allocate.
  classify::Decision run(const double* const* window, double* row, Workspace& work) const noexcept;

 private:
  void add(const Value& step);

  features::Plan plan_;
  std::size_t columns_, cost_;
  std::unique_ptr<Transform> whitening_;
  std::vector<std::unique_ptr<Transform>> transforms_;
  std::unique_ptr<Decider> decider_;
  std::vector<std::pair<double, std::string>> classes_;
};

}  // namespace myokern::stream
