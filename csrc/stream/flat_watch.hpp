// Notices an input on which no channel changes, as from a pulled cable or a frozen converter.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

namespace myokern::stream {

/// It looks at the raw frames, since a filter takes long to ring out.
class FlatWatch {
 public:
  FlatWatch(std::size_t channels, std::size_t window)
      : last_(channels), least_(std::max(window / 4, kLeastFrames)), window_(window) {
    reset();
  }

  /// Takes the next frame, whose channels lie `step` apart.
  template <class T>
  void see(const T* frame, std::ptrdiff_t step) noexcept {
    // The first channel settles nearly every frame. The others are only followed while it stands
    // still, so a run is counted from its second frame.
    ++since_;
    bool same = std::exchange(last_[0], double(frame[0])) == double(frame[0]);
    if (!same) return void(run_ = 0);
    for (std::size_t c = 1; c < last_.size(); ++c) {
      const double value = frame[std::ptrdiff_t(c) * step];
      same &= std::exchange(last_[c], value) == value;
    }
    run_ = same && run_ ? run_ + 1 : 1;
    if (run_ >= least_) since_ = 0;
  }

  /// Whether the window holds such a run of a quarter of its length.
  bool flat() const noexcept { return since_ == 0 || since_ + least_ < window_; }

  void reset() noexcept {
    last_[0] = std::numeric_limits<double>::quiet_NaN();
    run_ = 0, since_ = window_;
  }

 private:
  // A coarse converter at rest repeats a few frames by chance.
  static constexpr std::size_t kLeastFrames = 8;

  std::vector<double> last_;
  std::uint64_t least_, window_, run_, since_;
};

}  // namespace myokern::stream
