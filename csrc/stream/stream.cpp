#include "stream/stream.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/error.hpp"
#include "features/flush.hpp"
#include "stream/mixer.hpp"

namespace myokern::stream {
namespace {

constexpr std::size_t kMaxVote = 1 << 16;

const Options& checked(const Options& options, const Model& model) {
  options.check();
  if (model.classes().empty() && (options.vote > 1 || options.min_confidence > 0)) {
    fail("vote and min_confidence need a model that ends in a classifier");
  }
  if (!model.classes().empty() && options.smoothing > 0) {
    fail("smoothing is for real outputs: steady a classifier's labels with vote");
  }
  if (!model.sos().empty() && !options.sos.empty()) {
    fail("the model carries the filters that it was trained with: leave sos out");
  }
  return options;
}

}  // namespace

void Options::check() const {
  if (hop < 1) fail("hop must be at least 1");
  if (vote < 1 || vote > kMaxVote) fail("vote must be from 1 to ", kMaxVote, ", not ", vote);
  if (!(min_confidence >= 0 && min_confidence <= 1)) {
    fail("min_confidence must be from 0 to 1, not ", min_confidence);
  }
  if (!(smoothing >= 0 && smoothing < 1)) {
    fail("smoothing must be at least 0 and below 1, not ", smoothing);
  }
  dsp::check_sections(sos);
}

Stream::Stream(std::shared_ptr<const Model> model, const Options& options)
    : model_(std::move(model)),
      size_(model_->size()),
      pitch_(pitch_for(2 * size_)),
      hop_(checked(options, *model_).hop),
      min_confidence_(options.min_confidence),
      smoothing_(options.smoothing),
      filter_(options.sos.empty() ? model_->sos() : options.sos, model_->channels()),
      vote_(options.vote, model_->classes().size()),
      work_(model_->workspace()),
      rings_(Buffer<double>::zeros(model_->channels() * pitch_)),
      frame_(model_->channels()),
      smoothed_(row_buffer(smoothing_ > 0 ? model_->columns() : 0)),
      row_(row_buffer(smoothed_.size())),
      window_(model_->channels()),
      wanted_(size_),
      fresh_(size_) {
  // A first run pays for page faults and lazy binding here, instead of in the control loop.
  double confidence;
  emit(0, {});
  emit(0, {.confidence = &confidence});
  reset();
}

template <class T>
std::size_t Stream::push(Chunk<T> chunk, const Outputs& out) noexcept {
  // In silence a filter decays into subnormal numbers.
  const features::FlushSubnormals flush;
  std::size_t count = 0;
  for (std::size_t at = 0; at < chunk.samples;) {
    const std::size_t n = std::min({chunk.samples - at, wanted_, size_ - head_});
    store<T>({chunk.data + std::ptrdiff_t(at) * chunk.time_step, n, chunk.channel_step,
              chunk.time_step});
    at += n;
    if ((head_ += n) == size_) head_ = 0;
    if ((wanted_ -= n) > 0) continue;
    emit(count++, out);
    wanted_ = hop_;
    fresh_ = std::min(hop_, size_);
  }
  return count;
}

template <class T>
void Stream::store(const Chunk<T>& chunk) noexcept {
  const auto channels = std::ptrdiff_t(frame_.size()), n = std::ptrdiff_t(chunk.samples);
  const std::ptrdiff_t pitch = pitch_, size = size_, step = chunk.time_step;
  double* const start = rings_.data() + head_;
  if (filter_.empty()) {
    for (std::ptrdiff_t c = 0; c < channels; ++c) {
      const T* __restrict from = chunk.data + c * chunk.channel_step;
      double* __restrict to = start + c * pitch, * __restrict again = to + size;
      if (step == 1) {
        for (std::ptrdiff_t t = 0; t < n; ++t) to[t] = again[t] = from[t];
      } else {
        for (std::ptrdiff_t t = 0; t < n; ++t) to[t] = again[t] = from[t * step];
      }
    }
    return;
  }
  for (std::ptrdiff_t t = 0; t < n; ++t) {
    for (std::ptrdiff_t c = 0; c < channels; ++c) {
      frame_[c] = chunk.data[c * chunk.channel_step + t * step];
    }
    filter_.step(frame_.data());
    for (std::ptrdiff_t c = 0; c < channels; ++c) {
      start[c * pitch + t] = start[c * pitch + t + size] = frame_[c];
    }
  }
}

void Stream::emit(std::size_t index, const Outputs& out) noexcept {
  for (std::size_t c = 0; c < window_.size(); ++c) window_[c] = rings_.data() + c * pitch_ + head_;
  double* row = out.rows ? out.rows + index * model_->columns() : nullptr;
  if (smoothing_ > 0 && !row) row = row_.data();
  const Model::Wanted wanted{row, out.confidence != nullptr, min_confidence_};
  classify::Decision decision = model_->run(window_.data(), fresh_, wanted, work_);
  if (smoothing_ > 0) smooth(row);
  if (decision.label < 0) {
    vote_.abstain();
  } else {
    decision.label = vote_.cast(decision.confidence < min_confidence_ ? -1 : decision.label);
  }
  if (out.labels) out.labels[index] = decision.label;
  if (out.confidence) out.confidence[index] = decision.confidence;
}

/// A value that is not finite is passed on as it is, and leaves no trace.
void Stream::smooth(double* row) noexcept {
  for (std::size_t i = 0; i < model_->columns(); ++i) {
    if (!std::isfinite(row[i])) continue;
    if (!std::isnan(smoothed_[i])) row[i] = smoothing_ * smoothed_[i] + (1 - smoothing_) * row[i];
    smoothed_[i] = row[i];
  }
}

void Stream::reset() noexcept {
  std::fill_n(smoothed_.data(), smoothed_.size(), std::numeric_limits<double>::quiet_NaN());
  std::fill_n(work_.bad.data(), work_.bad.size(), 0);
  filter_.reset();
  vote_.reset();
  head_ = 0;
  wanted_ = fresh_ = size_;
}

template std::size_t Stream::push(Chunk<std::int16_t>, const Outputs&) noexcept;
template std::size_t Stream::push(Chunk<std::int32_t>, const Outputs&) noexcept;
template std::size_t Stream::push(Chunk<float>, const Outputs&) noexcept;
template std::size_t Stream::push(Chunk<double>, const Outputs&) noexcept;

}  // namespace myokern::stream
