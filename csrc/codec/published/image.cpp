#include "codec/published/image.hpp"

#include <algorithm>
#include <cstdint>

#include "base/buffer.hpp"
#include "base/error.hpp"

namespace myokern::codec::published {
namespace {

constexpr int kPlanes = 53;

myokern::Rows rows_of(const std::vector<double>& values, const spiht::Layout& layout) noexcept {
  return myokern::Rows::packed(values.data(), myokern::Dtype::f64, 1, layout.rows, layout.cols);
}

}  // namespace

Image::Image(std::span<const double> x, wavelet::Wavelet wavelet, const Settings& settings)
    : wavelet_(wavelet) {
  const std::size_t cols = std::min(settings.side, x.size()), rows = ceil_div(x.size(), cols);
  layout_ = {rows, cols, std::min(settings.levels, wavelet::max_levels(rows, cols))};
  std::vector<double> pixels(layout_.size(), x.back());
  std::ranges::copy(x, pixels.begin());
  coefficients_.resize(pixels.size());
  wavelet::forward(rows_of(pixels, layout_), {wavelet, layout_.levels, 2}, {coefficients_.data()});
  const spiht::Planes planes = spiht::planes_for(coefficients_);
  top_ = std::max(planes.unit + planes.count, INT8_MIN);
  blank_ = planes.count == 0;
}

void Image::encode(std::size_t end, Bytes& out) const {
  ByteWriter writer(out);
  writer.put(static_cast<std::uint8_t>(layout_.levels | static_cast<int>(wavelet_) << 4));
  writer.varint(layout_.cols - 1);
  writer.put(static_cast<std::int8_t>(top_));
  if (blank_ || out.size() >= end) return;
  spiht::encode_planes(coefficients_, layout_, {top_ - kPlanes, kPlanes}, end - out.size(), out);
}

void Image::decode(ByteSpan data, std::span<double> out) {
  ByteReader in(data, "a segment's image");
  const int flags = in.get<std::uint8_t>();
  const std::uint64_t last_col = in.varint();
  const int top = in.get<std::int8_t>();
  const auto wavelet = static_cast<wavelet::Wavelet>(flags >> 4);
  if (last_col >= std::min(out.size(), kMaxSide) || wavelet > wavelet::Wavelet::bior68) {
    fail<CorruptError>("a segment's image has an impossible width or wavelet");
  }
  const spiht::Layout layout{ceil_div(out.size(), last_col + 1), last_col + 1, flags & 15};
  if (layout.rows > kMaxSide || layout.levels > wavelet::max_levels(layout.rows, layout.cols)) {
    fail<CorruptError>("a segment's image has too many rows or levels");
  }
  std::vector<double> coefficients(layout.size()), pixels(layout.size());
  spiht::decode_planes(in.bytes(in.remaining()), layout, {top - kPlanes, kPlanes}, coefficients);
  wavelet::inverse(rows_of(coefficients, layout), {wavelet, layout.levels, 2}, {pixels.data()});
  std::copy_n(pixels.begin(), out.size(), out.begin());
}

}  // namespace myokern::codec::published
