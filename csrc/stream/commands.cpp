#include "stream/commands.hpp"

#include <algorithm>

namespace myokern::stream {

DecisionFilter::DecisionFilter(std::size_t classes, const op::Steady& settings, double steadiness,
                               double seconds)
    : rest_(std::int32_t(settings.rest)),
      start_(steadiness * settings.start / seconds),
      release_(steadiness * settings.release / seconds),
      change_(steadiness * settings.change / seconds),
      // Less steadiness must lead to no filter at all, and more must not lock a command for good.
      slack_(std::min(steadiness, 1.0) * settings.slack),
      sums_(classes),
      for_rest_(classes, -1) {
  for_rest_[settings.rest] = 1;
}

std::int32_t DecisionFilter::step(std::int32_t now, const double* scores) noexcept {
  const double held = scores[now] + (now == rest_ ? 0 : slack_);
  std::int32_t best = now;
  double top = 0, second = 0;
  for (std::size_t k = 0; k < sums_.size(); ++k) {
    const double sum = sums_[k] = std::max(sums_[k] + (scores[k] - held), 0.0);
    second = std::max(second, std::min(top, sum));
    if (sum > top) top = sum, best = std::int32_t(k);
  }
  const double margin = now == rest_ ? start_ : best == rest_ ? release_ : change_;
  if (!(top - second > margin)) return now;
  reset();
  return best;
}

std::int32_t DecisionFilter::doubt(std::int32_t now) noexcept {
  return step(now, for_rest_.data());
}

void DecisionFilter::reset() noexcept { std::ranges::fill(sums_, 0.0); }

void Commands::follow(std::int32_t label, double strength, Status status,
                      std::uint64_t sample) noexcept {
  if (label != label_) {
    if (label_ != rest_) add({false, status, label_, sample, strength_sum_ / double(decisions_)});
    if (label != rest_) add({true, status, label, sample, strength});
    strength_sum_ = 0, decisions_ = 0;
  }
  label_ = label, strength_ = strength, status_ = status;
  strength_sum_ += strength, ++decisions_;
}

void Commands::add(const Event& event) noexcept {
  if (waiting_ == events_.size()) take(), ++lost_;
  events_[(oldest_ + waiting_++) % events_.size()] = event;
}

Event Commands::take() noexcept {
  const Event event = events_[oldest_];
  oldest_ = (oldest_ + 1) % events_.size();
  --waiting_;
  return event;
}

void Commands::reset() noexcept {
  label_ = rest_, status_ = Status::starting;
  strength_ = strength_sum_ = 0;
  decisions_ = lost_ = 0, waiting_ = 0;
}

}  // namespace myokern::stream
