// From a decision for each window to commands: the decision filter, and each command's start and
// end.
#pragma once

#include <cstdint>
#include <utility>

#include "base/buffer.hpp"
#include "stream/program.hpp"

namespace myokern::stream {

/// Why the latest window could not hold a command, if it could not. The values are those of
/// mk_input_status.
enum class Status : std::uint8_t { ok, starting, flat, not_finite, bad_channels, unsure };

/// Page's cumulative sum test. Each class sums its lead over the present one, never below zero, and
/// takes over once its sum is a margin ahead of every other.
class DecisionFilter {
 public:
  /// A decision stands for `seconds` of signal.
  DecisionFilter(std::size_t classes, const op::Steady& settings, double steadiness,
                 double seconds);

  /// The class that follows `now`, given a score for each class.
  std::int32_t step(std::int32_t now, const double* scores) noexcept;
  /// The same for a window that speaks for rest alone.
  std::int32_t doubt(std::int32_t now) noexcept;
  /// Takes over the sums of a filter of the same classes.
  void carry_on_from(DecisionFilter& old) noexcept { sums_.swap(old.sums_); }
  void reset() noexcept;

 private:
  std::int32_t rest_;
  double start_, release_, change_, slack_;
  Vector sums_, for_rest_;
};

struct Event {
  bool starts;
  Status reason;
  std::int32_t label;
  std::uint64_t sample;
  /// At a start the present strength, and at an end its mean over the command.
  double strength;
};

/// The present command, and the latest events that nobody has taken.
class Commands {
 public:
  /// With more than `capacity` events waiting, the oldest are lost.
  Commands(std::int32_t rest, std::size_t capacity)
      : rest_(rest), label_(rest), events_(Buffer<Event>::zeros(capacity)) {}

  std::int32_t rest() const noexcept { return rest_; }
  std::int32_t label() const noexcept { return label_; }
  double strength() const noexcept { return strength_; }
  Status status() const noexcept { return status_; }
  std::size_t waiting() const noexcept { return waiting_; }

  /// Records one decision.
  void follow(std::int32_t label, double strength, Status status, std::uint64_t sample) noexcept;
  /// Gives rest and the present command other numbers. Waiting events keep theirs.
  void renumber(std::int32_t rest, std::int32_t label) noexcept { rest_ = rest, label_ = label; }
  /// The oldest waiting event, of which there must be one.
  Event take() noexcept;
  /// How many were lost since the last call.
  std::uint64_t take_lost() noexcept { return std::exchange(lost_, 0); }
  void reset() noexcept;

 private:
  void add(const Event& event) noexcept;

  std::int32_t rest_, label_;
  Status status_ = Status::starting;
  double strength_ = 0, strength_sum_ = 0;
  std::uint64_t decisions_ = 0, lost_ = 0;
  Buffer<Event> events_;
  std::size_t oldest_ = 0, waiting_ = 0;
};

}  // namespace myokern::stream
