#include "stream/stream.hpp"

#include <cmath>

#include "capi/guard.hpp"

using namespace myokern;
using namespace myokern::capi;

struct mk_model {
  explicit mk_model(stream::Model model)
      : shared(std::make_shared<stream::Model>(std::move(model))) {}
  std::shared_ptr<const stream::Model> shared;
};

struct mk_stream {
  stream::Stream stream;
};

namespace {

mk_status push(mk_stream* handle, const void* x, mk_dtype dtype, size_t samples, bool interleaved,
               const mk_decisions* out, size_t* count) noexcept {
  if (!handle || !out || !count || (!x && samples > 0)) return MK_INVALID;
  stream::Stream& stream = handle->stream;
  const auto channels = std::ptrdiff_t(stream.model().channels());
  const auto run = [&]<class T>(const T* data) {
    if ((*count = stream.due(samples)) > out->capacity) return MK_TOO_SMALL;
    stream.push<T>(
        {data, samples, interleaved ? 1 : std::ptrdiff_t(samples), interleaved ? channels : 1},
        {out->classes, out->confidence, out->rows});
    return MK_OK;
  };
  if (dtype == MK_I16) return run(static_cast<const int16_t*>(x));
  if (dtype == MK_I32) return run(static_cast<const int32_t*>(x));
  if (dtype == MK_F32) return run(static_cast<const float*>(x));
  if (dtype == MK_F64) return run(static_cast<const double*>(x));
  return MK_INVALID;
}

bool has_class(const mk_model* model, int32_t index) noexcept {
  return index >= 0 && size_t(index) < mk_model_classes(model);
}

}  // namespace

mk_status mk_model_load(const uint8_t* data, size_t size, size_t limit, mk_model** out) {
  return created(out, [&] {
    return new mk_model(stream::Model::load({required(data, "data", size), size},
                                            limit ? limit : stream::Model::kDefaultLimit));
  });
}

mk_status mk_model_of_features(const char* names, size_t channels, size_t size, double fs,
                               int remove_mean, mk_model** out) {
  return created(out, [&] {
    return new mk_model(stream::Model(feature_plan(names, channels, size, fs, remove_mean)));
  });
}

size_t mk_model_channels(const mk_model* model) { return model ? model->shared->channels() : 0; }
size_t mk_model_size(const mk_model* model) { return model ? model->shared->size() : 0; }
size_t mk_model_columns(const mk_model* model) { return model ? model->shared->columns() : 0; }
size_t mk_model_classes(const mk_model* model) {
  return model ? model->shared->classes().size() : 0;
}

const char* mk_model_label(const mk_model* model, int32_t index) {
  return has_class(model, index) ? model->shared->classes()[index].second.c_str() : nullptr;
}

double mk_model_label_number(const mk_model* model, int32_t index) {
  return has_class(model, index) ? model->shared->classes()[index].first : std::nan("");
}

void mk_model_free(mk_model* model) { delete model; }

mk_status mk_stream_create(const mk_model* model, const mk_stream_options* given, mk_stream** out) {
  return created(out, [&] {
    stream::Options options;
    if (given) {
      if (given->hop) options.hop = given->hop;
      if (given->vote) options.vote = given->vote;
      options.min_confidence = given->min_confidence;
      options.sos = {required(given->sos, "sos", given->sections), 6 * given->sections};
    }
    return new mk_stream{{required(model, "model")->shared, options}};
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

void mk_stream_reset(mk_stream* stream) {
  if (stream) stream->stream.reset();
}

void mk_stream_free(mk_stream* stream) { delete stream; }
