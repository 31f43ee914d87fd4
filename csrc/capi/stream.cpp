#include "stream/stream.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "base/float_mode.hpp"
#include "capi/guard.hpp"

using namespace myokern;
using namespace myokern::capi;

struct mk_model {
  explicit mk_model(stream::Model model)
      : shared(std::make_shared<stream::Model>(std::move(model))) {}
  std::shared_ptr<const stream::Model> shared;
};

struct mk_stream_config {
  stream::Options options;
};

struct mk_stream {
  stream::Stream stream;
  mutable std::atomic_flag busy{};  // Tested and never waited for.
  std::atomic<bool> reset_due{};    // The next push resets, so that a reset never disturbs one.
};

namespace {

/// Whether any two of a push's arrays share a byte.
bool any_overlap(const void* x, size_t x_bytes, const mk_decisions& out, size_t due,
                 size_t columns) noexcept {
  const std::pair<const void*, size_t> arrays[] = {{x, x_bytes},
                                                   {out.classes, due * sizeof(int32_t)},
                                                   {out.confidence, due * sizeof(double)},
                                                   {out.rows, due * columns * sizeof(double)}};
  for (size_t i = 1; i < std::size(arrays); ++i) {
    for (size_t j = 0; j < i; ++j) {
      if (overlap(arrays[i].first, arrays[i].second, arrays[j].first, arrays[j].second))
        return true;
    }
  }
  return false;
}

/// Runs `f(stream)` after any reset that is due, unless another call is in the stream.
template <class F>
mk_status in_turn(mk_stream* handle, F f) noexcept {
  if (!handle || handle->busy.test_and_set(std::memory_order_acquire)) return MK_INVALID;
  if (handle->reset_due && handle->reset_due.exchange(false)) handle->stream.reset();
  const mk_status status = f(handle->stream);
  handle->busy.clear(std::memory_order_release);
  return status;
}

mk_status push(mk_stream* handle, const void* x, mk_dtype dtype, size_t samples, bool interleaved,
               const mk_decisions* out, size_t* count) noexcept {
  if (count) *count = 0;
  if (!out || !count || (!x && samples > 0)) return MK_INVALID;
  const auto run = [&]<class T>(const T* data) {
    return in_turn(handle, [&](stream::Stream& stream) {
      const size_t due = stream.due(samples), channels = stream.model().channels();
      if (due > out->capacity) return *count = due, MK_TOO_SMALL;
      if (any_overlap(data, samples * channels * sizeof(T), *out, due, stream.model().columns())) {
        return MK_INVALID;
      }
      const DefaultFloatMode mode;
      const auto across = std::ptrdiff_t(interleaved ? 1 : samples);
      const auto along = std::ptrdiff_t(interleaved ? channels : 1);
      *count = stream.push<T>({data, samples, across, along},
                              {out->classes, out->confidence, out->rows});
      return MK_OK;
    });
  };
  if (dtype == MK_I8) return run(static_cast<const int8_t*>(x));
  if (dtype == MK_I16) return run(static_cast<const int16_t*>(x));
  if (dtype == MK_U16) return run(static_cast<const uint16_t*>(x));
  if (dtype == MK_I32) return run(static_cast<const int32_t*>(x));
  if (dtype == MK_F32) return run(static_cast<const float*>(x));
  if (dtype == MK_F64) return run(static_cast<const double*>(x));
  return MK_INVALID;
}

/// Changes one option, unless the new value is refused.
template <class F>
mk_status set_option(mk_stream_config* config, F change) noexcept {
  return guarded([&] {
    stream::Options options = required(config, "config")->options;
    change(options);
    options.check();
    config->options = std::move(options);
  });
}

std::vector<double> copied_sections(const double* sos, size_t sections) {
  if (sections > PTRDIFF_MAX / (6 * sizeof(double)))
    fail("sos cannot have ", sections, " sections");
  required(sos, "sos", sections);
  return {sos, sos + 6 * sections};
}

mk_stream* new_stream(const mk_model* model, const stream::Options& options) {
  return new mk_stream{{required(model, "model")->shared, options}};
}

bool has_class(const mk_model* model, int32_t index) noexcept {
  return index >= 0 && size_t(index) < mk_model_classes(model);
}

const char* item_of(const std::vector<std::string>& texts, size_t index) noexcept {
  return index < texts.size() ? texts[index].c_str() : nullptr;
}

/// Whether two models' names, or units, differ where both are known.
bool contradict(const std::vector<std::string>& a, const std::vector<std::string>& b) {
  for (size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
    if (!a[i].empty() && !b[i].empty() && a[i] != b[i]) return true;
  }
  return false;
}

static_assert(int(stream::Status::unsure) == MK_INPUT_UNSURE);

}  // namespace

mk_status mk_model_load(const uint8_t* data, size_t size, size_t limit, mk_model** out) {
  return created(out, [&] {
    const ByteSpan file = stream::ModelFile::unpadded({required(data, "data", size), size});
    return new mk_model(stream::Model::load(file, limit ? limit : stream::Model::kDefaultLimit));
  });
}

mk_status mk_model_of_features(const char* names, size_t channels, size_t size, double fs,
                               int remove_mean, mk_model** out) {
  return created(out, [&] {
    return new mk_model(stream::Model(feature_plan(names, channels, size, fs, remove_mean), fs));
  });
}

size_t mk_model_channels(const mk_model* model) { return model ? model->shared->channels() : 0; }
size_t mk_model_size(const mk_model* model) { return model ? model->shared->size() : 0; }
size_t mk_model_columns(const mk_model* model) { return model ? model->shared->columns() : 0; }
size_t mk_model_classes(const mk_model* model) {
  return model ? model->shared->classes().size() : 0;
}

size_t mk_model_outputs(const mk_model* model) {
  return model && model->shared->has_outputs() ? model->shared->columns() : 0;
}
size_t mk_model_sections(const mk_model* model) {
  return model ? model->shared->sos().size() / 6 : 0;
}

double mk_model_rate(const mk_model* model) { return model ? model->shared->montage().fs : 0; }
size_t mk_model_hop(const mk_model* model) { return model ? model->shared->montage().hop : 0; }

const char* mk_model_channel_name(const mk_model* model, size_t channel) {
  return model ? item_of(model->shared->montage().channels, channel) : nullptr;
}

const char* mk_model_channel_unit(const mk_model* model, size_t channel) {
  return model ? item_of(model->shared->montage().units, channel) : nullptr;
}

int32_t mk_model_rest(const mk_model* model) {
  return model && model->shared->steady() ? int32_t(model->shared->steady()->rest) : -1;
}

int mk_model_checks_channels(const mk_model* model) {
  return model && model->shared->checks_channels();
}

const char* mk_model_label(const mk_model* model, int32_t index) {
  return has_class(model, index) ? model->shared->classes()[index].second.c_str() : nullptr;
}

double mk_model_label_number(const mk_model* model, int32_t index) {
  return has_class(model, index) ? model->shared->classes()[index].first : std::nan("");
}

void mk_model_free(mk_model* model) { delete model; }

mk_status mk_stream_config_create(mk_stream_config** out) {
  return created(out, [] { return new mk_stream_config; });
}

mk_status mk_stream_config_set_hop(mk_stream_config* config, size_t hop) {
  return set_option(config, [&](stream::Options& options) { options.hop = hop; });
}

mk_status mk_stream_config_set_vote(mk_stream_config* config, size_t vote) {
  return set_option(config, [&](stream::Options& options) { options.vote = vote ? vote : 1; });
}

mk_status mk_stream_config_set_min_confidence(mk_stream_config* config, double confidence) {
  return set_option(config, [&](stream::Options& options) { options.min_confidence = confidence; });
}

mk_status mk_stream_config_set_filter(mk_stream_config* config, const double* sos,
                                      size_t sections) {
  return set_option(
      config, [&](stream::Options& options) { options.sos = copied_sections(sos, sections); });
}

mk_status mk_stream_config_set_smoothing(mk_stream_config* config, double smoothing) {
  return set_option(config, [&](stream::Options& options) { options.smoothing = smoothing; });
}

mk_status mk_stream_config_set_settled(mk_stream_config* config, int settled) {
  return set_option(config, [&](stream::Options& options) { options.settled = settled != 0; });
}

mk_status mk_stream_config_set_steadiness(mk_stream_config* config, double steadiness) {
  return set_option(config, [&](stream::Options& options) {
    options.steadiness = steadiness == 0 ? std::nullopt : std::optional(steadiness);
  });
}

mk_status mk_stream_config_set_rest(mk_stream_config* config, const char* label) {
  return set_option(config, [&](stream::Options& options) {
    options.rest = label ? std::optional<std::string>(label) : std::nullopt;
  });
}

void mk_stream_config_free(mk_stream_config* config) { delete config; }

mk_status mk_stream_open(const mk_model* model, const mk_stream_config* config, mk_stream** out) {
  return created(out,
                 [&] { return new_stream(model, config ? config->options : stream::Options{}); });
}

mk_status mk_stream_create(const mk_model* model, const mk_stream_options* given, mk_stream** out) {
  return created(out, [&] {
    stream::Options options;
    if (given) {
      options.hop = given->hop;
      if (given->vote) options.vote = given->vote;
      options.min_confidence = given->min_confidence;
      options.sos = copied_sections(given->sos, given->sections);
    }
    return new_stream(model, options);
  });
}

mk_status mk_stream_push(mk_stream* stream, const void* x, mk_dtype dtype, size_t samples,
                         const mk_decisions* out, size_t* count) {
  return push(stream, x, dtype, samples, false, out, count);
}

mk_status mk_stream_push_interleaved(mk_stream* stream, const void* x, mk_dtype dtype,
                                     size_t samples, const mk_decisions* out, size_t* count) {
  return push(stream, x, dtype, samples, true, out, count);
}

mk_status mk_stream_bad_channels(const mk_stream* stream, uint8_t* bad) {
  if (!stream || !bad || stream->busy.test_and_set(std::memory_order_acquire)) return MK_INVALID;
  const bool checks = stream->stream.model().checks_channels();
  if (checks) {
    std::ranges::transform(stream->stream.bad_channels(), bad,
                           [&](uint8_t flag) { return flag && !stream->reset_due; });
  }
  stream->busy.clear(std::memory_order_release);
  return checks ? MK_OK : MK_INVALID;
}

mk_status mk_stream_command(mk_stream* handle, mk_command* out) {
  return in_turn(handle, [&](stream::Stream& stream) {
    const stream::Commands* now = stream.commands();
    if (!now || !out) return MK_INVALID;
    *out = {now->label(), now->label() != now->rest(), mk_input_status(now->status()),
            now->strength()};
    return MK_OK;
  });
}

mk_status mk_stream_events(mk_stream* handle, mk_event* out, size_t capacity, size_t* count,
                           uint64_t* lost) {
  if (count) *count = 0;
  if (lost) *lost = 0;
  return in_turn(handle, [&](stream::Stream& stream) {
    stream::Commands* commands = stream.commands();
    if (!commands || !count || (!out && capacity > 0)) return MK_INVALID;
    if (lost) *lost = commands->take_lost();
    while (*count < capacity && commands->waiting() > 0) {
      const stream::Event e = commands->take();
      out[(*count)++] = {e.starts ? MK_EVENT_START : MK_EVENT_END, e.label,
                         mk_input_status(e.reason), e.sample, e.strength};
    }
    return MK_OK;
  });
}

mk_status mk_stream_swap(mk_stream* handle, const mk_model* model) {
  bool entered = false;
  const mk_status status = in_turn(handle, [&](stream::Stream& stream) {
    entered = true;
    return guarded([&] {
      // The caller acts on the classes' numbers, and waiting events hold them.
      constexpr auto text = &stream::Labels::value_type::second;
      const auto& next = required(model, "model")->shared;
      if (!std::ranges::equal(stream.model().classes(), next->classes(), {}, text, text)) {
        fail("cannot swap in a model with other classes: open a new stream for it");
      }
      const stream::Montage &had = stream.model().montage(), &has = next->montage();
      if (contradict(had.channels, has.channels) || contradict(had.units, has.units)) {
        fail("cannot swap in a model with other channels or units: open a new stream for it");
      }
      stream.swap(next);
    });
  });
  return entered ? status : guarded([] { fail("the stream is NULL, or in the middle of a push"); });
}

void mk_stream_reset(mk_stream* stream) {
  if (stream) stream->reset_due = true;
}

void mk_stream_free(mk_stream* stream) { delete stream; }
