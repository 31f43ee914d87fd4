#include "stream/model.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <numeric>

#include "stream/mixer.hpp"

namespace myokern::stream {

using std::size_t;

Model::Model(features::Plan plan, double fs)
    : channels_(plan.channels()), size_(plan.size()), first_(size_) {
  montage_.fs = fs;
  add(std::move(plan));
}

void Model::add(features::Plan plan) {
  widest_ = columns_ += plan.columns();
  cost_ += plan.cost();
  plans_.push_back(std::move(plan));
}

Model::Workspace Model::workspace() const {
  Workspace work;
  for (const features::Plan& plan : plans_) work.features.push_back(plan.workspace());
  if (!mix_.empty()) {
    work.mixed = Buffer<double>::zeros(round_up(channels_, kMixRows) * pitch_for(size_));
  }
  if (check_) {
    work.check = check_->workspace();
    work.blank = Buffer<double>(size_);
    std::fill_n(work.blank.data(), size_, std::numeric_limits<double>::quiet_NaN());
  }
  if (imputer_) work.imputer = imputer_->workspace();
  work.bad = Buffer<std::uint8_t>::zeros(channels_);
  work.row = row_buffer(widest_);
  work.spare = row_buffer(widest_);
  work.channels = Buffer<const double*>::zeros(2 * channels_);
  for (const auto& transform : transforms_) work.transforms.push_back(transform->workspace());
  if (decider_) work.decider = decider_->workspace();
  if (estimate_) work.estimate = estimate_->workspace();
  return work;
}

/// The window after the mix. Samples that the last window held too are moved, not mixed again.
const double* const* Model::mixed(const double* const* window, size_t fresh,
                                  Workspace& work) const noexcept {
  if (mix_.empty()) return window;
  const size_t kept = size_ - fresh, pitch = pitch_for(size_);
  const double** rows = &work.channels[channels_];
  for (size_t c = 0; c < channels_; ++c) {
    double* row = &work.mixed[c * pitch];
    std::memmove(row, row + fresh, kept * sizeof(double));
    rows[c] = row;
  }
  mix_kernels().mix(mix_.data(), channels_, window, kept, size_, work.mixed.data(), pitch);
  return rows;
}

/// Fills work.row with the features, and tells whether they can be decided on. That is checked
/// here, since selection or clipping could hide a bad channel from what follows.
bool Model::extract(const double* const* window, Workspace& work) const noexcept {
  if (check_) {
    for (size_t c = 0; c < channels_; ++c) work.channels[c] = window[c] + size_ - check_->size();
    work.enough = check_->find(work.channels.data(), work.bad.data(), work.check);
  }
  double* end = work.row.data();
  for (size_t i = 0; i < plans_.size(); ++i) {
    const size_t start = size_ - plans_[i].size();
    for (size_t c = 0; c < channels_; ++c) {
      work.channels[c] = work.bad[c] ? work.blank.data() : window[c] + start;
    }
    plans_[i].compute(work.channels.data(), end, work.features[i]);
    end += plans_[i].columns();
  }
  if (!work.enough) return false;
  if (imputer_) imputer_->fill(work.row.data(), work.bad.data(), work.imputer);
  return std::all_of(work.row.data(), end, [](double v) { return std::isfinite(v); });
}

classify::Decision Model::run(const double* const* window, size_t fresh, const Wanted& wanted,
                              Workspace& work) const noexcept {
  const bool sound = extract(mixed(window, fresh, work), work);
  double *row = work.row.data(), *spare = work.spare.data();
  const auto transform = [&](size_t begin, size_t end) {
    for (size_t i = begin; i < end; ++i) {
      transforms_[i]->apply(row, spare, work.transforms[i]);
      std::swap(row, spare);
    }
  };
  transform(0, estimate_from_);
  if (estimate_ && sound && !wanted.row && !wanted.confidence && !wanted.scores) {
    if (const auto sure = estimate_->decide(row, wanted.threshold, work.estimate)) return *sure;
  }
  transform(estimate_from_, transforms_.size());
  if (output_ && !sound) std::fill_n(row, columns_, std::numeric_limits<double>::quiet_NaN());
  if (wanted.row) std::copy_n(row, columns_, wanted.row);
  if (!decider_ || !sound) return {};
  const classify::Decision decision = decider_->decide(row, work.decider);
  if (wanted.scores && decision.label >= 0) decider_->scores(work.decider, wanted.scores);
  return decision;
}

double Model::strength(const double* const* window, std::int32_t label,
                       const Workspace& work) const noexcept {
  const size_t n = strength_ ? strength_->last : first_;
  double along = 0, norm = 0;
  for (size_t c = 0; c < channels_; ++c) {
    if (work.bad[c]) continue;
    const double *end = window[c] + size_, mean = std::reduce(end - n, end) / double(n);
    const auto deviation = [mean](double x) { return std::abs(x - mean); };
    double level = std::transform_reduce(end - n, end, 0.0, std::plus(), deviation) / double(n);
    if (!std::isfinite(level)) continue;
    double pattern = 1;
    if (strength_) {
      const double noise = strength_->noise[c];
      level = std::sqrt(std::max(level * level - noise * noise, 0.0));
      pattern = strength_->patterns.values[size_t(label) * channels_ + c];
    }
    along += pattern * level;
    norm += pattern * pattern;
  }
  return norm > 0 ? along / norm : 0;
}

}  // namespace myokern::stream
