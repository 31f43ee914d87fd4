// A program, checked and ready to run: features, then transforms, then perhaps a decision.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "classify/rbf_estimate.hpp"
#include "features/features.hpp"
#include "stream/channel_check.hpp"
#include "stream/imputer.hpp"
#include "stream/steps.hpp"

namespace myokern::stream {

/// It never changes, so any number of streams and threads may share it.
class Model {
 public:
  /// A file may ask for this many samples in a window, and columns from it, unless `limit` is
  /// raised.
  static constexpr std::size_t kDefaultLimit = std::size_t{1} << 22;

  /// Memory for one stream's decisions.
  struct Workspace {
    std::vector<features::Workspace> features;
    Buffer<double> mixed, blank, row, spare;
    Buffer<std::uint8_t> bad;  // a flag for each channel of the last window
    bool enough = true;        // whether it had enough good ones
    ChannelCheck::Workspace check;
    Imputer::Workspace imputer;
    Buffer<const double*> channels;
    std::vector<Scratch> transforms;
    classify::Workspace decider;
    classify::RbfEstimate::Workspace estimate;
  };

  /// What the caller of run() needs beside the label.
  struct Wanted {
    /// Room for columns() values, or null.
    double* row = nullptr;
    /// If false, the confidence is only sure to lie on the right side of `threshold`.
    bool confidence = true;
    double threshold = 0;
    /// Room for a score for each class, or null. It is left as it is if the label is -1.
    double* scores = nullptr;
  };

  /// From the bytes of a model file. Throws CorruptError if they are damaged, LimitError beyond
  /// `limit`, and Error if the model is not one that can stream.
  static Model load(ByteSpan file, std::size_t limit = kDefaultLimit);

  /// Features alone.
  explicit Model(features::Plan plan, double fs = 0);

  std::size_t channels() const noexcept { return channels_; }
  std::size_t size() const noexcept { return size_; }
  /// The samples before the first decision. They are repeated to fill a longer window.
  std::size_t first() const noexcept { return first_; }
  const Montage& montage() const noexcept { return montage_; }
  /// The width of the row after the last transform.
  std::size_t columns() const noexcept { return columns_; }
  /// Empty without a classifier.
  const Labels& classes() const noexcept { return classes_; }
  /// Whether that row is a regressor's outputs, and whether its one output is a plain number.
  bool has_outputs() const noexcept { return output_.has_value(); }
  bool is_flat() const noexcept { return output_ && output_->flat; }
  bool checks_channels() const noexcept { return check_.has_value(); }
  /// The second-order sections that samples must go through before run() sees them.
  std::span<const double> sos() const noexcept { return sos_; }
  /// Whether they start as if the first frame had always been there.
  bool settled() const noexcept { return settled_; }
  bool has_scores() const noexcept { return decider_ && decider_->has_scores(); }
  /// The decision filter that the model brings, if any.
  const std::optional<op::Steady>& steady() const noexcept { return steady_; }

  /// A rough count of the simple operations in one window.
  std::size_t cost() const noexcept { return cost_; }

  Workspace workspace() const;

  /// Runs one window, given a pointer for each channel, behind which kMixOverrun more samples can
  /// be read. All but its last `fresh` samples ended the window of the last call with this `work`.
  /// The label is -1 without a classifier, with too few good channels, or if a feature is not
  /// finite. Does not allocate.
  classify::Decision run(const double* const* window, std::size_t fresh, const Wanted& wanted,
                         Workspace& work) const noexcept;

  /// The effort behind class `label` in the window that run() last saw.
  double strength(const double* const* window, std::int32_t label,
                  const Workspace& work) const noexcept;

 private:
  class Compiler;

  Model() = default;
  void add(features::Plan plan);
  const double* const* mixed(const double* const* window, std::size_t fresh,
                             Workspace& work) const noexcept;
  bool extract(const double* const* window, Workspace& work) const noexcept;

  std::size_t channels_ = 0, size_ = 0, first_ = 0, columns_ = 0, widest_ = 0, cost_ = 0;
  Montage montage_;
  Vector sos_, mix_;
  bool settled_ = false;
  Labels classes_;
  std::optional<ChannelCheck> check_;
  std::vector<features::Plan> plans_;
  std::optional<Imputer> imputer_;
  std::vector<std::unique_ptr<Transform>> transforms_;
  std::unique_ptr<Decider> decider_;
  std::optional<op::Output> output_;
  std::optional<op::Strength> strength_;
  std::optional<op::Steady> steady_;
  // It stands for the decider, and for the transforms from number `estimate_from_` on.
  std::unique_ptr<classify::RbfEstimate> estimate_;
  std::size_t estimate_from_ = 0;
};

}  // namespace myokern::stream
