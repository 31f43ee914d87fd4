// The real-time chain: causal filters, a ring buffer, a model, then a vote, smoothing or the
// decision filter.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "dsp/biquad.hpp"
#include "stream/commands.hpp"
#include "stream/flat_watch.hpp"
#include "stream/model.hpp"
#include "stream/vote.hpp"

namespace myokern::stream {

struct Options {
  /// 0 is that of the model's own decision filter, and else 64.
  std::size_t hop = 0;
  /// Each decision is the majority of this many latest windows.
  std::size_t vote = 1;
  /// A window below this confidence votes for rejection.
  double min_confidence = 0;
  /// Second-order sections that run before the windows are cut, if the model carries none.
  std::vector<double> sos;
  /// Each row is this share of the row before it, and the rest of the new one.
  double smoothing = 0;
  /// Whether `sos` starts as if the first frame had always been there.
  bool settled = false;
  /// Scales the decision filter's margins. By default 1 if the model brings a filter, and else 0.
  std::optional<double> steadiness;
  /// The label that commands nothing, as text. By default the model's own, or "0", or "rest".
  std::optional<std::string> rest;
  /// How many events may wait.
  std::size_t queue = 1024;

  /// Throws Error for a value that no model could take.
  void check() const;
};

/// Sample t of channel c is `data[c * channel_step + t * time_step]`.
template <class T>
struct Chunk {
  const T* data;
  std::size_t samples;
  std::ptrdiff_t channel_step, time_step;
};

/// Room for Stream::due() results. Any may be null; `rows` takes Model::columns() values each.
struct Outputs {
  std::int32_t* labels = nullptr;
  double *confidence = nullptr, *rows = nullptr;
};

/// Window i ends at sample first + i * hop. Each is computed afresh, so nothing drifts and a bad
/// sample is forgotten once it has left. Only the constructor and swap() allocate or throw; nothing
/// locks or makes a system call. One thread at a time may use a stream.
class Stream {
 public:
  Stream(std::shared_ptr<const Model> model, const Options& options);

  const Model& model() const noexcept { return *model_; }
  /// The samples taken since the last reset.
  std::uint64_t samples() const noexcept { return samples_; }
  /// Null unless a steadiness or a rest was given, by the options or by the model.
  Commands* commands() noexcept { return commands_ ? &*commands_ : nullptr; }

  /// How many windows the next `samples` would complete.
  std::size_t due(std::size_t samples) const noexcept {
    return samples < wanted_ ? 0 : 1 + (samples - wanted_) / hop_;
  }

  /// Writes due(chunk.samples) results, and returns that count. T is int8, int16, uint16, int32,
  /// float or double.
  template <class T>
  std::size_t push(Chunk<T> chunk, const Outputs& out) noexcept;

  /// A flag for each channel: whether the model's check found it bad in the latest window.
  std::span<const std::uint8_t> bad_channels() const noexcept {
    return {work_.bad.data(), work_.bad.size()};
  }

  /// Carries on with another model of the same input, window and filters, or throws and changes
  /// nothing. The present command goes on if that model has it, and else ends.
  void swap(std::shared_ptr<const Model> model);

  /// Back to the state after construction.
  void reset() noexcept;

 private:
  template <class T>
  void store(const Chunk<T>& chunk) noexcept;
  void emit(std::size_t index, const Outputs& out) noexcept;
  void fill_first_window() noexcept;
  std::int32_t voted(const classify::Decision& decision) noexcept;
  std::int32_t command(const classify::Decision& decision) noexcept;
  void smooth(double* row) noexcept;

  std::shared_ptr<const Model> model_;
  Options options_;
  std::size_t size_, pitch_, hop_;
  dsp::Biquads filter_;
  Vote vote_;
  std::optional<DecisionFilter> steady_;
  std::optional<Commands> commands_;
  FlatWatch flat_;
  Model::Workspace work_;
  // Each channel's ring is held twice over, so that every window is contiguous.
  Buffer<double> rings_;
  // The last smoothed row, NaN before the first; and room for a row that the caller does not want.
  Buffer<double> smoothed_, row_;
  Buffer<double> scores_;
  Buffer<const double*> window_;
  std::size_t head_ = 0, wanted_, fresh_;
  std::uint64_t samples_ = 0;
};

}  // namespace myokern::stream
