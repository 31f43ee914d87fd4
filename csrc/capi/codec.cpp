#include "codec/codec.hpp"

#include <atomic>
#include <memory>

#include "capi/guard.hpp"

using namespace myokern;
using namespace myokern::capi;

struct mk_codec_options {
  codec::Options encoding;
  codec::DecodeOptions decoding;
  double fs = 0;
};

struct mk_encoder {
  codec::Encoder encoder;
  Bytes ready{};
  std::atomic<bool> busy{false};
};

struct mk_decoder {
  codec::Decoder decoder;
  codec::Block block{};
  bool holds_block = false;  // until a take has room for it
  uint64_t taken = 0;        // where the last block that was taken stops
  std::atomic<bool> busy{false};
};

namespace {

static_assert(int(codec::Dtype::i16) == MK_I16 && int(codec::Dtype::boolean) == MK_BOOL);

// Runs `change` on a handle, unless a call that a signal or a thread cut into is at it already.
template <class Handle, class F>
mk_status changing(Handle* handle, const char* name, F change) noexcept {
  return guarded([&] {
    if (required(handle, name)->busy.exchange(true))
      fail("the ", name, " is busy with another call");
    const std::unique_ptr<Handle, void (*)(Handle*)> release(handle,
                                                             [](Handle* h) { h->busy = false; });
    change(*handle);
  });
}

template <class F>
mk_status setting(mk_codec_options* options, F set) noexcept {
  return guarded([&] { set(*required(options, "options")); });
}

const mk_codec_options& or_default(const mk_codec_options* options) {
  static const mk_codec_options defaults;
  return options ? *options : defaults;
}

codec::Description description(mk_dtype dtype, size_t channels, const mk_codec_options* options) {
  if (unsigned(dtype) > MK_BOOL) fail("unknown dtype ", int(dtype));
  codec::Description description;
  description.dtype = codec::Dtype(dtype);
  description.axes = {channels};
  description.fs = or_default(options).fs;
  return description;
}

std::optional<double> target(double value) {
  return value != 0 ? std::optional(value) : std::nullopt;
}

// The first release's structs, as options.
mk_status fill(mk_codec_options* options, const mk_encode_options& given) {
  mk_codec_set_prd(options, given.prd);
  mk_codec_set_bits_per_sample(options, given.bits_per_sample);
  mk_codec_set_max_error(options, given.max_error);
  mk_codec_set_block_length(options, given.block_length);
  mk_codec_set_workers(options, given.workers);
  mk_codec_set_fs(options, given.fs);
  return mk_codec_set_method(options, given.method);
}

mk_status fill(mk_codec_options* options, const mk_decode_options& given) {
  mk_codec_set_limit(options, MK_LIMIT_CHANNELS, given.max_channels);
  mk_codec_set_limit(options, MK_LIMIT_SAMPLES, given.max_samples);
  mk_codec_set_limit(options, MK_LIMIT_BLOCK_SAMPLES, given.max_block_samples);
  mk_codec_set_limit(options, MK_LIMIT_DECODED_BYTES, given.max_decoded_bytes);
  return mk_codec_set_workers(options, given.workers);
}

template <class Struct, class F>
mk_status with_options(const Struct* given, F call) {
  mk_codec_options options;
  const mk_status status = given ? fill(&options, *given) : MK_OK;
  return status == MK_OK ? call(&options) : status;
}

mk_info summary(const codec::Info& info, uint64_t samples) {
  return {mk_dtype(info.dtype), info.channels(), samples, info.fs};
}

codec::ConstRows recording(const void* x, size_t samples) {
  return {required(x, "x", samples), samples, std::ptrdiff_t(samples)};
}

}  // namespace

mk_status mk_codec_options_create(mk_codec_options** out) {
  return created(out, [] { return new mk_codec_options; });
}

void mk_codec_options_free(mk_codec_options* options) { delete options; }

mk_status mk_codec_set_method(mk_codec_options* options, const char* name) {
  return setting(options, [&](auto& o) {
    o.encoding.method = name ? std::optional(codec::method_named(name)) : std::nullopt;
  });
}

mk_status mk_codec_set_effort(mk_codec_options* options, const char* name) {
  return setting(options, [&](auto& o) {
    o.encoding.effort = name ? codec::effort_named(name) : codec::Options{}.effort;
  });
}

mk_status mk_codec_set_preserve(mk_codec_options* options, const char* name) {
  return setting(options, [&](auto& o) {
    o.encoding.preserve = name ? codec::preserve_named(name) : codec::Options{}.preserve;
  });
}

mk_status mk_codec_set_prd(mk_codec_options* options, double percent) {
  return setting(options, [&](auto& o) { o.encoding.prd = target(percent); });
}

mk_status mk_codec_set_bits_per_sample(mk_codec_options* options, double bits) {
  return setting(options, [&](auto& o) { o.encoding.bits_per_sample = target(bits); });
}

mk_status mk_codec_set_max_error(mk_codec_options* options, double error) {
  return setting(options, [&](auto& o) { o.encoding.max_error = target(error); });
}

mk_status mk_codec_set_fs(mk_codec_options* options, double fs) {
  return setting(options, [&](auto& o) { o.fs = fs; });
}

mk_status mk_codec_set_block_length(mk_codec_options* options, size_t samples) {
  return setting(options, [&](auto& o) { o.encoding.block_length = samples; });
}

mk_status mk_codec_set_workers(mk_codec_options* options, int workers) {
  return setting(options,
                 [&](auto& o) { o.encoding.workers = o.decoding.workers = workers ? workers : 1; });
}

mk_status mk_codec_set_parameter(mk_codec_options* options, const char* name, double value) {
  return setting(options, [&](auto& o) { o.encoding.parameters[required(name, "name")] = value; });
}

mk_status mk_codec_set_limit(mk_codec_options* options, mk_codec_limit limit, uint64_t most) {
  using codec::Limits;
  static constexpr uint64_t Limits::* kFields[] = {&Limits::channels, &Limits::samples,
                                                   &Limits::block_samples, &Limits::decoded_bytes};
  return setting(options, [&](auto& o) {
    if (unsigned(limit) >= std::size(kFields)) fail("unknown limit ", int(limit));
    o.decoding.limits.*kFields[limit] = most ? most : Limits{}.*kFields[limit];
  });
}

size_t mk_codec_bound(mk_dtype dtype, size_t channels, size_t samples,
                      const mk_codec_options* options) {
  size_t bound = 0;
  guarded([&] {
    const codec::Description about = description(dtype, channels, options);
    const codec::Options& encoding = or_default(options).encoding;
    const size_t length = codec::checked_block_length(about, encoding);
    // A published method's parameters can make its blocks very short.
    const bool usual = encoding.block_length == 0 && encoding.parameters.empty();
    bound = codec::max_size(about, samples, usual ? 0 : length);
  });
  return bound;
}

mk_status mk_codec_encode(const void* x, mk_dtype dtype, size_t channels, size_t samples,
                          const mk_codec_options* options, uint8_t* out, size_t capacity,
                          size_t* size) {
  return guarded([&] {
    // All of x is read before any of out is written, so they may overlap.
    codec::Encoded encoded(description(dtype, channels, options), recording(x, samples),
                           or_default(options).encoding);
    *required(size, "size") = encoded.size();
    require_room(encoded.size(), capacity, "bytes");
    std::move(encoded).move_to(required(out, "out"));
  });
}

mk_status mk_codec_info(const uint8_t* data, size_t size, const mk_codec_options* options,
                        mk_info* info) {
  return guarded([&] {
    const codec::Info found =
        codec::info({required(data, "data", size), size}, or_default(options).decoding.limits);
    *required(info, "info") = summary(found, *found.samples);
  });
}

mk_status mk_codec_decode(const uint8_t* data, size_t size, uint64_t start, size_t samples,
                          const mk_codec_options* given, void* out, size_t capacity) {
  return guarded([&] {
    const ByteSpan stream(required(data, "data", size), size);
    const codec::DecodeOptions& options = or_default(given).decoding;
    const codec::Info info = codec::info(stream, options.limits);
    if (start > *info.samples || samples > *info.samples - start) {
      fail("the stream ends at sample ", *info.samples, ", before the range does");
    }
    codec::check_range(stream, {start, start + samples}, options.limits);
    const size_t bytes = info.channels() * samples * codec::item_size(info.dtype);
    require_room(bytes, capacity, "bytes");
    require_apart(out, bytes, data, size, "out and data");
    codec::decode(stream, start, {required(out, "out", bytes), samples, std::ptrdiff_t(samples)},
                  options);
  });
}

mk_status mk_codec_encoder(mk_dtype dtype, size_t channels, const mk_codec_options* options,
                           mk_encoder** out) {
  return created(out, [&] {
    return new mk_encoder{
        codec::Encoder(description(dtype, channels, options), or_default(options).encoding)};
  });
}

mk_status mk_codec_decoder(const mk_codec_options* options, int skip_damage, mk_decoder** out) {
  return created(out, [&] {
    return new mk_decoder{codec::Decoder(or_default(options).decoding, skip_damage != 0)};
  });
}

size_t mk_encode_bound(mk_dtype dtype, size_t channels, size_t samples,
                       const mk_encode_options* given) {
  size_t bound = 0;
  with_options(given, [&](auto* options) {
    bound = mk_codec_bound(dtype, channels, samples, options);
    return MK_OK;
  });
  return bound;
}

mk_status mk_encode(const void* x, mk_dtype dtype, size_t channels, size_t samples,
                    const mk_encode_options* given, uint8_t* out, size_t capacity, size_t* size) {
  return with_options(given, [&](auto* options) {
    return mk_codec_encode(x, dtype, channels, samples, options, out, capacity, size);
  });
}

mk_status mk_decode_info(const uint8_t* data, size_t size, const mk_decode_options* given,
                         mk_info* info) {
  return with_options(given,
                      [&](auto* options) { return mk_codec_info(data, size, options, info); });
}

mk_status mk_decode(const uint8_t* data, size_t size, uint64_t start, size_t samples,
                    const mk_decode_options* given, void* out, size_t capacity) {
  return with_options(given, [&](auto* options) {
    return mk_codec_decode(data, size, start, samples, options, out, capacity);
  });
}

mk_status mk_encoder_create(mk_dtype dtype, size_t channels, const mk_encode_options* given,
                            mk_encoder** out) {
  if (out) *out = nullptr;
  return with_options(
      given, [&](auto* options) { return mk_codec_encoder(dtype, channels, options, out); });
}

mk_status mk_decoder_create(const mk_decode_options* given, int skip_damage, mk_decoder** out) {
  return with_options(given,
                      [&](auto* options) { return mk_codec_decoder(options, skip_damage, out); });
}

mk_status mk_encoder_push(mk_encoder* handle, const void* x, size_t samples) {
  return changing(handle, "encoder",
                  [&](mk_encoder& h) { h.encoder.push(recording(x, samples), h.ready); });
}

mk_status mk_encoder_flush(mk_encoder* handle) {
  return changing(handle, "encoder", [](mk_encoder& h) { h.encoder.flush(h.ready); });
}

mk_status mk_encoder_finish(mk_encoder* handle) {
  return changing(handle, "encoder", [](mk_encoder& h) { h.encoder.finish(h.ready); });
}

mk_status mk_encoder_take(mk_encoder* handle, uint8_t* out, size_t capacity, size_t* size) {
  return changing(handle, "encoder", [&](mk_encoder& h) {
    hand_over(h.ready, out, capacity, size);
    h.ready.clear();
  });
}

void mk_encoder_free(mk_encoder* encoder) { delete encoder; }

mk_status mk_decoder_push(mk_decoder* handle, const uint8_t* data, size_t size) {
  return changing(handle, "decoder",
                  [&](mk_decoder& h) { h.decoder.feed({required(data, "data", size), size}); });
}

mk_status mk_decoder_take(mk_decoder* handle, void* out, size_t capacity, uint64_t* start,
                          size_t* samples) {
  return changing(handle, "decoder", [&](mk_decoder& h) {
    *required(samples, "samples") = 0;
    if (!h.holds_block && !(h.holds_block = h.decoder.next(h.block))) return;
    *samples = h.block.samples;
    if (start) *start = h.block.start;
    size_t bytes;
    hand_over(h.block.data, static_cast<uint8_t*>(out), capacity, &bytes);
    h.holds_block = false;
    h.taken = h.block.start + h.block.samples;
  });
}

mk_status mk_decoder_close(mk_decoder* handle) {
  return changing(handle, "decoder", [](mk_decoder& h) { h.decoder.close(); });
}

mk_status mk_decoder_restarts(const mk_decoder* handle, size_t* count, uint64_t* start) {
  return guarded([&] {
    const auto restarts = required(handle, "decoder")->decoder.restarts();
    *required(count, "count") = restarts.size();
    if (start) *start = restarts.empty() ? 0 : restarts.back();
  });
}

mk_status mk_decoder_info(const mk_decoder* handle, mk_info* info) {
  return guarded([&] {
    const codec::Info* found = required(handle, "decoder")->decoder.info();
    if (!found) fail("the decoder has not met the header yet");
    *required(info, "info") = summary(*found, 0);
  });
}

mk_status mk_decoder_finish(const mk_decoder* handle) {
  return guarded([&] {
    const codec::Decoder& decoder = required(handle, "decoder")->decoder;
    decoder.finish();
    // No later block's start tells of a loss at the very end.
    if (!decoder.ended() || (!handle->holds_block && handle->taken < decoder.known_samples())) {
      fail<CorruptError>("the stream's end is lost, from sample ", handle->taken);
    }
  });
}

void mk_decoder_free(mk_decoder* decoder) { delete decoder; }
