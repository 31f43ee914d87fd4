// A majority vote over the latest decisions.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace myokern::stream {

/// Labels run from -1, a vote to reject, to classes - 1. A tie goes to the latest tied label.
class Vote {
 public:
  Vote(std::size_t length, std::size_t classes) : ballots_(length), counts_(classes + 2) {
    reset();
  }

  std::int32_t cast(std::int32_t label) noexcept {
    enter(label + 2);
    const std::size_t most = *std::max_element(counts_.begin() + 1, counts_.end());
    std::size_t at = latest_;
    while (ballots_[at] == 0 || counts_[ballots_[at]] != most) at = (at ? at : ballots_.size()) - 1;
    return ballots_[at] - 2;
  }

  /// Lets the oldest vote lapse without a new one.
  void abstain() noexcept { enter(0); }

  void reset() noexcept {
    std::ranges::fill(ballots_, 0);
    std::ranges::fill(counts_, 0);
    counts_[0] = ballots_.size();
  }

 private:
  void enter(std::int32_t ballot) noexcept {
    if (++latest_ == ballots_.size()) latest_ = 0;
    --counts_[ballots_[latest_]];
    ++counts_[ballots_[latest_] = ballot];
  }

  std::vector<std::int32_t> ballots_;  // 0 for none, else the label + 2
  std::vector<std::size_t> counts_;
  std::size_t latest_ = 0;
};

}  // namespace myokern::stream
