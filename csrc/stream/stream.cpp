#include "stream/stream.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "features/flush.hpp"

namespace myokern::stream {
namespace {

constexpr std::size_t kMaxVote = 1 << 16;

const Options& checked(const Options& options, const Model& model) {
  if (options.hop < 1) fail("hop must be at least 1");
  if (options.vote < 1 || options.vote > kMaxVote) {
    fail("vote must be from 1 to ", kMaxVote, ", not ", options.vote);
  }
  if (!(options.min_confidence >= 0 && options.min_confidence <= 1)) {
    fail("min_confidence must be from 0 to 1, not ", options.min_confidence);
  }
  if (model.classes().empty() && (options.vote > 1 || options.min_confidence > 0)) {
    fail("vote and min_confidence need a model that ends in a classifier");
  }
  return options;
}

}  // namespace

Stream::Stream(std::shared_ptr<const Model> model, const Options& options)
    : model_(std::move(model)),
      size_(model_->size()),
      // An odd number of cache lines, so that the channels do not compete for one cache set.
      pitch_((ceil_div(2 * size_, 8) | 1) * 8),
      hop_(checked(options, *model_).hop),
      min_confidence_(options.min_confidence),
      filter_(options.sos, model_->channels()),
      vote_(options.vote, model_->classes().size()),
      work_(model_->workspace()),
      rings_(Buffer<double>::zeros(model_->channels() * pitch_)),
      frame_(model_->channels()),
      whitened_(row_buffer(model_->channels())),
      window_(model_->channels()),
      wanted_(size_) {
  // A first run pays for page faults and lazy binding here, instead of in the control loop.
  emit(0, {});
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
    if ((wanted_ -= n) == 0) emit(count++, out), wanted_ = hop_;
  }
  return count;
}

template <class T>
void Stream::store(const Chunk<T>& chunk) noexcept {
  const auto channels = std::ptrdiff_t(frame_.size()), n = std::ptrdiff_t(chunk.samples);
  const std::ptrdiff_t pitch = pitch_, size = size_, step = chunk.time_step;
  double* const start = rings_.data() + head_;
  const Transform* whitening = model_->whitening();
  if (filter_.empty() && !whitening) {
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
    if (!filter_.empty()) filter_.step(frame_.data());
    if (whitening) whitening->apply(frame_.data(), whitened_.data());
    const double* frame = whitening ? whitened_.data() : frame_.data();
    for (std::ptrdiff_t c = 0; c < channels; ++c) {
      start[c * pitch + t] = start[c * pitch + t + size] = frame[c];
    }
  }
}

void Stream::emit(std::size_t index, const Outputs& out) noexcept {
  for (std::size_t c = 0; c < window_.size(); ++c) window_[c] = rings_.data() + c * pitch_ + head_;
  double* row = out.rows ? out.rows + index * model_->columns() : nullptr;
  classify::Decision decision = model_->run(window_.data(), row, work_);
  if (decision.label < 0) {
    vote_.abstain();
  } else {
    decision.label = vote_.cast(decision.confidence < min_confidence_ ? -1 : decision.label);
  }
  if (out.labels) out.labels[index] = decision.label;
  if (out.confidence) out.confidence[index] = decision.confidence;
}

void Stream::reset() noexcept {
  filter_.reset();
  vote_.reset();
  head_ = 0;
  wanted_ = size_;
}

template std::size_t Stream::push(Chunk<std::int16_t>, const Outputs&) noexcept;
template std::size_t Stream::push(Chunk<std::int32_t>, const Outputs&) noexcept;
template std::size_t Stream::push(Chunk<float>, const Outputs&) noexcept;
template std::size_t Stream::push(Chunk<double>, const Outputs&) noexcept;

}  // namespace myokern::stream
