#include "stream/stream.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/error.hpp"
#include "features/flush.hpp"
#include "stream/mixer.hpp"

namespace myokern::stream {
namespace {

constexpr std::size_t kMaxVote = 1 << 16, kDefaultHop = 64;
// Where a model has no rate, its window is taken to be of the usual length.
constexpr double kUsualWindowSeconds = 0.25;
// Rates that differ by less are one rate, measured twice.
constexpr double kSameRate = 5e-3;

double steadiness_of(const Options& options, const Model& model) {
  return options.steadiness.value_or(model.steady() ? 1 : 0);
}

/// The number of the class with this label, or -1.
std::int32_t class_of(const Model& model, std::string_view label) {
  const auto found = std::ranges::find(model.classes(), label, &Labels::value_type::second);
  return found == model.classes().end() ? -1 : std::int32_t(found - model.classes().begin());
}

std::int32_t rest_of(const Options& options, const Model& model) {
  if (model.steady()) {
    const std::string& own = model.classes()[model.steady()->rest].second;
    if (options.rest.value_or(own) != own)
      fail("the model's rest is ", own, ", not ", *options.rest);
    return std::int32_t(model.steady()->rest);
  }
  std::int32_t rest = class_of(model, options.rest.value_or("0"));
  if (rest < 0 && !options.rest) rest = class_of(model, "rest");
  if (rest >= 0) return rest;
  std::string all;
  for (const auto& label : model.classes()) all += (all.empty() ? "" : ", ") + label.second;
  fail("commands need a class for rest, but ", options.rest.value_or("0"),
       " is not among the model's, which are ", all, ": give its label as rest");
}

void require_same_input(const Model& old, const Model& next) {
  const Montage &a = old.montage(), &b = next.montage();
  const auto require = [](bool same, const auto&... what) {
    if (!same) fail("cannot swap in a model with ", what..., ": open a new stream for it");
  };
  require(
      old.channels() == next.channels() && old.size() == next.size() && old.first() == next.first(),
      "windows of ", next.channels(), " by ", next.size(), " samples, for one with ",
      old.channels(), " by ", old.size());
  require(a.fs == 0 || b.fs == 0 || std::abs(a.fs - b.fs) <= kSameRate * a.fs, "a rate of ", b.fs,
          " Hz, for one with ", a.fs);
  require(std::ranges::equal(old.sos(), next.sos()), "other filters");
  require(old.classes().empty() == next.classes().empty() &&
              (!old.classes().empty() ||
               (old.columns() == next.columns() && old.is_flat() == next.is_flat())),
          "another kind or number of outputs");
  require(old.steady().has_value() == next.steady().has_value(), next.steady() ? "a" : "no",
          " decision filter of its own");
}

const Options& checked(const Options& options, const Model& model) {
  options.check();
  if (model.classes().empty() && (options.vote > 1 || options.min_confidence > 0)) {
    fail("vote and min_confidence need a model that ends in a classifier");
  }
  if (model.classes().empty() && (options.steadiness || options.rest)) {
    fail("steadiness and rest need a model that ends in a classifier: real outputs have smoothing");
  }
  if (steadiness_of(options, model) > 0) {
    if (!model.has_scores()) fail("steadiness needs a classifier that has scores: use vote");
    if (options.vote > 1) {
      fail("steadiness and vote do the same job, so they cannot be combined: leave vote out",
           options.steadiness ? "" : ", since this model has a steadiness of its own");
    }
  }
  if (options.settled && options.sos.empty() && !model.settled()) {
    fail("settled is for the filters given as sos: a model's own start as they did in training");
  }
  if (!model.classes().empty() && options.smoothing > 0) {
    fail("smoothing is for real outputs: steady a classifier's labels with vote or steadiness");
  }
  if (!model.sos().empty() && !options.sos.empty()) {
    fail("the model carries the filters that it was trained with: leave sos out");
  }
  return options;
}

}  // namespace

void Options::check() const {
  if (steadiness && !(*steadiness >= 0 && std::isfinite(*steadiness))) {
    fail("steadiness must be finite and at least 0, not ", *steadiness);
  }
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
      options_(checked(options, *model_)),
      size_(model_->size()),
      pitch_(pitch_for(2 * size_)),
      hop_(options.hop        ? options.hop
           : model_->steady() ? model_->steady()->hop
                              : kDefaultHop),
      filter_(options.sos.empty() ? model_->sos() : options.sos, model_->channels(),
              options.settled || model_->settled()),
      vote_(options.vote, model_->classes().size()),
      flat_(model_->channels(), model_->first()),
      work_(model_->workspace()),
      rings_(Buffer<double>::zeros(model_->channels() * pitch_)),
      smoothed_(row_buffer(options.smoothing > 0 ? model_->columns() : 0)),
      row_(row_buffer(smoothed_.size())),
      scores_(row_buffer(model_->classes().size())),
      window_(model_->channels()),
      wanted_(size_),
      fresh_(size_) {
  if (options.steadiness || options.rest || model_->steady()) {
    commands_.emplace(rest_of(options, *model_), options.queue);
  }
  if (const double steadiness = steadiness_of(options, *model_); steadiness > 0) {
    op::Steady settings = model_->steady().value_or(op::Steady{});
    settings.rest = std::size_t(commands_->rest());
    const auto first = double(model_->first());
    const double fs = model_->montage().fs > 0 ? model_->montage().fs : first / kUsualWindowSeconds;
    // Samples between two windows say nothing.
    const double seconds = std::min(double(hop_), first) / fs;
    steady_.emplace(model_->classes().size(), settings, steadiness, seconds);
  }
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
    at += n, samples_ += n;
    if ((head_ += n) == size_) head_ = 0;
    if ((wanted_ -= n) > 0) continue;
    if (samples_ < size_ && samples_ == model_->first()) fill_first_window();
    emit(count++, out);
    wanted_ = hop_;
    fresh_ = std::min(hop_, size_);
  }
  return count;
}

template <class T>
void Stream::store(const Chunk<T>& chunk) noexcept {
  const auto channels = std::ptrdiff_t(window_.size()), n = std::ptrdiff_t(chunk.samples);
  const std::ptrdiff_t pitch = pitch_, size = size_, step = chunk.time_step;
  double* const start = rings_.data() + head_;
  if (commands_) {
    for (std::ptrdiff_t t = 0; t < n; ++t) flat_.see(chunk.data + t * step, chunk.channel_step);
  }
  constexpr bool kFilterTakesIt = sizeof(T) > 1 && std::is_signed_v<T>;
  if (filter_.empty() || !kFilterTakesIt) {
    for (std::ptrdiff_t c = 0; c < channels; ++c) {
      const T* __restrict from = chunk.data + c * chunk.channel_step;
      double* __restrict to = start + c * pitch, * __restrict again = to + size;
      if (step == 1) {
        for (std::ptrdiff_t t = 0; t < n; ++t) to[t] = again[t] = from[t];
      } else {
        for (std::ptrdiff_t t = 0; t < n; ++t) to[t] = again[t] = from[t * step];
      }
    }
    if (filter_.empty()) return;
  }
  if constexpr (kFilterTakesIt) {
    filter_.run(chunk.data, chunk.samples, chunk.channel_step, step, start, pitch_);
  } else {
    filter_.run<double>(start + size, chunk.samples, pitch, 1, start, pitch_);
  }
  for (std::ptrdiff_t c = 0; c < channels; ++c) {
    std::copy_n(start + c * pitch, n, start + c * pitch + size);
  }
}

/// The samples so far end the ring. They are repeated back to its start.
void Stream::fill_first_window() noexcept {
  const std::size_t first = model_->first();
  for (std::size_t c = 0; c < window_.size(); ++c) {
    double* ring = rings_.data() + c * pitch_;
    for (std::size_t t = size_ - first; t-- > 0;) ring[t] = ring[t + size_] = ring[t + first];
  }
}

void Stream::emit(std::size_t index, const Outputs& out) noexcept {
  for (std::size_t c = 0; c < window_.size(); ++c) window_[c] = rings_.data() + c * pitch_ + head_;
  double* row = out.rows ? out.rows + index * model_->columns() : nullptr;
  if (options_.smoothing > 0 && !row) row = row_.data();
  const Model::Wanted wanted{row, out.confidence != nullptr, options_.min_confidence,
                             steady_ ? scores_.data() : nullptr};
  const classify::Decision decision = model_->run(window_.data(), fresh_, wanted, work_);
  if (options_.smoothing > 0) smooth(row);
  const std::int32_t label = commands_ ? command(decision) : voted(decision);
  if (out.labels) out.labels[index] = label;
  if (out.confidence) out.confidence[index] = decision.confidence;
}

std::int32_t Stream::voted(const classify::Decision& decision) noexcept {
  if (decision.label < 0) return vote_.abstain(), -1;
  return vote_.cast(decision.confidence < options_.min_confidence ? -1 : decision.label);
}

/// A dead input ends a command at once. A doubt only speaks for rest, since one window means
/// little.
std::int32_t Stream::command(const classify::Decision& decision) noexcept {
  Status status = Status::ok;
  std::int32_t label = commands_->rest();
  if (flat_.flat() || decision.label < 0) {
    status = flat_.flat() ? Status::flat : work_.enough ? Status::not_finite : Status::bad_channels;
    vote_.abstain();
    if (steady_) steady_->reset();
  } else if (steady_) {
    const bool unsure = decision.confidence < options_.min_confidence;
    const std::int32_t now = commands_->label();
    label = unsure ? steady_->doubt(now) : steady_->step(now, scores_.data());
    if (unsure) status = Status::unsure;
  } else if (const std::int32_t majority = voted(decision); majority >= 0) {
    label = majority;
  } else {
    status = Status::unsure;
  }
  const bool rests = label == commands_->rest();
  commands_->follow(label, rests ? 0 : model_->strength(window_.data(), label, work_), status,
                    samples_);
  return label;
}

/// A value that is not finite is passed on as it is, and leaves no trace.
void Stream::smooth(double* row) noexcept {
  const double share = options_.smoothing;
  for (std::size_t i = 0; i < model_->columns(); ++i) {
    if (!std::isfinite(row[i])) continue;
    if (!std::isnan(smoothed_[i])) row[i] = share * smoothed_[i] + (1 - share) * row[i];
    smoothed_[i] = row[i];
  }
}

void Stream::swap(std::shared_ptr<const Model> model) {
  require_same_input(*model_, *model);
  Options options = options_;
  options.hop = hop_;
  if (commands_) options.rest = model_->classes()[std::size_t(commands_->rest())].second;
  Stream next(std::move(model), options);
  if (commands_) {
    const std::int32_t rest = next.commands_->rest();
    const std::int32_t label =
        class_of(*next.model_, model_->classes()[std::size_t(commands_->label())].second);
    if (label < 0) commands_->follow(commands_->rest(), 0, commands_->status(), samples_);
    commands_->renumber(rest, label < 0 ? rest : label);
    next.commands_ = std::move(commands_);
  }
  // Labels hold a NaN for a text, so they are compared as texts.
  constexpr auto text = &Labels::value_type::second;
  if (std::ranges::equal(model_->classes(), next.model_->classes(), {}, text, text)) {
    next.vote_ = std::move(vote_);
    if (steady_) next.steady_->carry_on_from(*steady_);
  }
  next.filter_ = std::move(filter_);
  next.flat_ = std::move(flat_);
  next.rings_ = std::move(rings_);
  next.smoothed_ = std::move(smoothed_);
  next.head_ = head_, next.wanted_ = wanted_, next.samples_ = samples_;
  *this = std::move(next);
}

void Stream::reset() noexcept {
  std::fill_n(smoothed_.data(), smoothed_.size(), std::numeric_limits<double>::quiet_NaN());
  std::fill_n(work_.bad.data(), work_.bad.size(), 0);
  filter_.reset();
  vote_.reset();
  flat_.reset();
  if (steady_) steady_->reset();
  if (commands_) commands_->reset();
  wanted_ = model_->first();
  head_ = size_ - wanted_;
  fresh_ = size_, samples_ = 0;
}

template std::size_t Stream::push(Chunk<std::int8_t>, const Outputs&) noexcept;
template std::size_t Stream::push(Chunk<std::int16_t>, const Outputs&) noexcept;
template std::size_t Stream::push(Chunk<std::uint16_t>, const Outputs&) noexcept;
template std::size_t Stream::push(Chunk<std::int32_t>, const Outputs&) noexcept;
template std::size_t Stream::push(Chunk<float>, const Outputs&) noexcept;
template std::size_t Stream::push(Chunk<double>, const Outputs&) noexcept;

}  // namespace myokern::stream
