#include "codec/samples.hpp"

#include <algorithm>
#include <cstring>

namespace myokern::codec {
namespace {

constexpr std::size_t kChunk = 512;

}  // namespace

std::size_t item_size(Dtype dtype) noexcept {
  constexpr std::size_t sizes[kDtypeCount] = {1, 1, 2, 2, 4, 4, 8, 8, 2, 4, 8, 1};
  return sizes[static_cast<std::size_t>(dtype)];
}

void load_values(Dtype dtype, const void* samples, std::size_t count, double* values) noexcept {
  const Converter& convert = converter(dtype);
  std::int64_t keys[kChunk];
  for (std::size_t at = 0; at < count; at += kChunk) {
    const std::size_t n = std::min(kChunk, count - at);
    convert.load_keys(static_cast<const char*>(samples) + at * item_size(dtype), n, keys);
    convert.values(keys, n, values + at);
  }
}

void store_nearest(Dtype dtype, const double* values, std::size_t count, void* samples) noexcept {
  const Converter& convert = converter(dtype);
  std::int64_t keys[kChunk];
  for (std::size_t at = 0; at < count; at += kChunk) {
    const std::size_t n = std::min(kChunk, count - at);
    convert.nearest(values + at, n, keys);
    convert.store_keys(keys, n, static_cast<char*>(samples) + at * item_size(dtype));
  }
}

void copy_samples(const Source& from, const Sink& to) noexcept {
  if (from.samples == 0) return;
  for (std::size_t c = 0; c < from.channels; ++c) {
    std::memcpy(to.row(c), from.row(c), from.row_bytes());
  }
}

}  // namespace myokern::codec
