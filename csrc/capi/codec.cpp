#include "codec/codec.hpp"

#include "capi/guard.hpp"
#include "codec/container.hpp"

using namespace myokern;
using namespace myokern::capi;

struct mk_encoder {
  codec::Encoder encoder;
  Bytes ready{};
};

struct mk_decoder {
  codec::Decoder decoder;
  codec::Block block{};
  bool holds_block = false;  // until a take has room for it
};

namespace {

static_assert(int(codec::Dtype::i16) == MK_I16 && int(codec::Dtype::boolean) == MK_BOOL);

codec::Description description(mk_dtype dtype, size_t channels, const mk_encode_options* given) {
  if (unsigned(dtype) > MK_BOOL) fail("unknown dtype ", int(dtype));
  codec::Description description;
  description.dtype = codec::Dtype(dtype);
  description.axes = {channels};
  description.fs = given ? given->fs : 0;
  return description;
}

codec::Method method_named(std::string_view name) {
  for (int id = int(codec::Method::predictive); id <= int(codec::Method::emd_dct_spiht); ++id) {
    if (name == codec::method_name(codec::Method(id))) return codec::Method(id);
  }
  fail("unknown method \"", name, "\": myokern.h lists the methods");
}

codec::Options encoding(const mk_encode_options* given) {
  codec::Options options;
  if (!given) return options;
  if (given->method) options.method = method_named(given->method);
  if (given->prd != 0) options.prd = given->prd;
  if (given->bits_per_sample != 0) options.bits_per_sample = given->bits_per_sample;
  if (given->max_error != 0) options.max_error = given->max_error;
  if (given->workers) options.workers = given->workers;
  options.block_length = given->block_length;
  return options;
}

codec::DecodeOptions decoding(const mk_decode_options* given) {
  codec::DecodeOptions options;
  if (!given) return options;
  if (given->max_channels) options.limits.channels = given->max_channels;
  if (given->max_samples) options.limits.samples = given->max_samples;
  if (given->max_block_samples) options.limits.block_samples = given->max_block_samples;
  if (given->max_decoded_bytes) options.limits.decoded_bytes = given->max_decoded_bytes;
  if (given->workers) options.workers = given->workers;
  return options;
}

mk_info summary(const codec::Info& info, uint64_t samples) {
  return {mk_dtype(info.dtype), info.channels(), samples, info.fs};
}

codec::ConstRows recording(const void* x, size_t samples) {
  return {required(x, "x", samples), samples, std::ptrdiff_t(samples)};
}

}  // namespace

size_t mk_encode_bound(mk_dtype dtype, size_t channels, size_t samples,
                       const mk_encode_options* options) {
  size_t bound = 0;
  guarded([&] {
    bound = codec::max_size(description(dtype, channels, options), samples,
                            encoding(options).block_length);
  });
  return bound;
}

mk_status mk_encode(const void* x, mk_dtype dtype, size_t channels, size_t samples,
                    const mk_encode_options* options, uint8_t* out, size_t capacity, size_t* size) {
  return guarded([&] {
    hand_over(codec::encode(description(dtype, channels, options), recording(x, samples),
                            encoding(options)),
              out, capacity, size);
  });
}

mk_status mk_decode_info(const uint8_t* data, size_t size, const mk_decode_options* options,
                         mk_info* info) {
  return guarded([&] {
    const codec::Info found =
        codec::info({required(data, "data", size), size}, decoding(options).limits);
    *required(info, "info") = summary(found, *found.samples);
  });
}

mk_status mk_decode(const uint8_t* data, size_t size, uint64_t start, size_t samples,
                    const mk_decode_options* given, void* out, size_t capacity) {
  return guarded([&] {
    const ByteSpan stream(required(data, "data", size), size);
    const codec::DecodeOptions options = decoding(given);
    const codec::Info info = codec::info(stream, options.limits);
    if (start > *info.samples || samples > *info.samples - start) {
      fail("the stream ends at sample ", *info.samples, ", before the range does");
    }
    codec::check_range(stream, {start, start + samples}, options.limits);
    const size_t bytes = info.channels() * samples * codec::item_size(info.dtype);
    require_room(bytes, capacity, "bytes");
    codec::decode(stream, start, {required(out, "out", bytes), samples, std::ptrdiff_t(samples)},
                  options);
  });
}

mk_status mk_encoder_create(mk_dtype dtype, size_t channels, const mk_encode_options* options,
                            mk_encoder** out) {
  return created(out, [&] {
    return new mk_encoder{codec::Encoder(description(dtype, channels, options), encoding(options))};
  });
}

mk_status mk_encoder_push(mk_encoder* handle, const void* x, size_t samples) {
  return guarded([&] {
    auto& [encoder, ready] = *required(handle, "encoder");
    encoder.push(recording(x, samples), ready);
  });
}

mk_status mk_encoder_finish(mk_encoder* handle) {
  return guarded([&] {
    auto& [encoder, ready] = *required(handle, "encoder");
    encoder.finish(ready);
  });
}

mk_status mk_encoder_take(mk_encoder* handle, uint8_t* out, size_t capacity, size_t* size) {
  return guarded([&] {
    hand_over(required(handle, "encoder")->ready, out, capacity, size);
    handle->ready.clear();
  });
}

void mk_encoder_free(mk_encoder* encoder) { delete encoder; }

mk_status mk_decoder_create(const mk_decode_options* options, int skip_damage, mk_decoder** out) {
  return created(
      out, [&] { return new mk_decoder{codec::Decoder(decoding(options), skip_damage != 0)}; });
}

mk_status mk_decoder_push(mk_decoder* handle, const uint8_t* data, size_t size) {
  return guarded(
      [&] { required(handle, "decoder")->decoder.feed({required(data, "data", size), size}); });
}

mk_status mk_decoder_take(mk_decoder* handle, void* out, size_t capacity, uint64_t* start,
                          size_t* samples) {
  return guarded([&] {
    auto& [decoder, block, holds_block] = *required(handle, "decoder");
    *required(samples, "samples") = 0;
    if (!holds_block && !(holds_block = decoder.next(block))) return;
    *samples = block.samples;
    if (start) *start = block.start;
    size_t bytes;
    hand_over(block.data, static_cast<uint8_t*>(out), capacity, &bytes);
    holds_block = false;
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
  return guarded([&] { required(handle, "decoder")->decoder.finish(); });
}

void mk_decoder_free(mk_decoder* decoder) { delete decoder; }
