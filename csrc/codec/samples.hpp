// Samples of any dtype as keys or as doubles.
//
// A key is an int64 that names a sample's bits and sorts as its value does: an integer is its own
// key (less 2^63 for uint64), and a float with magnitude bits g has key g, or ~g if it is negative.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"
#include "codec/codec.hpp"

namespace myokern::codec {

inline constexpr std::size_t kDtypeCount = 12;

constexpr bool is_float(Dtype dtype) noexcept { return dtype >= Dtype::f16 && dtype <= Dtype::f64; }

struct Extent {
  double mean, least, greatest;
};

/// The conversions of one dtype. Samples need no alignment.
struct Converter {
  void (*load_keys)(const void* samples, std::size_t count, std::int64_t* keys) noexcept;
  /// Keeps the low bits of a key that is out of range.
  void (*store_keys)(const std::int64_t* keys, std::size_t count, void* samples) noexcept;
  void (*values)(const std::int64_t* keys, std::size_t count, double* values) noexcept;
  /// The nearest finite sample, ties to even; the least one for NaN.
  void (*nearest)(const double* values, std::size_t count, std::int64_t* keys) noexcept;
  /// y = (sample - offset) scale
  void (*load_scaled)(const void* samples, std::size_t count, double offset, double scale,
                      float* y) noexcept;
  /// The sample nearest to offset + step y.
  void (*store_scaled)(const float* y, std::size_t count, double offset, double step,
                       void* samples) noexcept;
  /// Of at least one sample, all finite.
  Extent (*extent)(const void* samples, std::size_t count) noexcept;
};

struct Summary {
  double mean, least, greatest;
  double energy;  ///< about the mean; not finite if a value is not
};

struct SampleKernels {
  Converter converters[kDtypeCount];
  /// `count` is at least 1.
  Summary (*summarise)(const double* values, std::size_t count) noexcept;
};

MK_KERNEL_TABLE(SampleKernels, sample_kernels)

inline const Converter& converter(Dtype dtype) noexcept {
  return sample_kernels().converters[static_cast<std::size_t>(dtype)];
}

void load_values(Dtype dtype, const void* samples, std::size_t count, double* values) noexcept;
void store_nearest(Dtype dtype, const double* values, std::size_t count, void* samples) noexcept;

/// Some samples of every channel.
template <class Byte>
struct BasicView {
  Dtype dtype;
  std::size_t channels, samples;
  Byte* data;
  std::ptrdiff_t stride;  ///< in bytes

  Byte* row(std::size_t channel) const noexcept {
    return data + static_cast<std::ptrdiff_t>(channel) * stride;
  }
  BasicView slice(std::size_t start, std::size_t count) const noexcept {
    return {dtype, channels, count, data + start * item_size(dtype), stride};
  }
  std::size_t row_bytes() const noexcept { return samples * item_size(dtype); }
  std::size_t bytes() const noexcept { return channels * row_bytes(); }

  static BasicView packed(Dtype dtype, std::size_t channels, std::size_t samples,
                          Byte* data) noexcept {
    return {dtype, channels, samples, data,
            static_cast<std::ptrdiff_t>(samples * item_size(dtype))};
  }
  template <class Void>
  static BasicView of(const Description& description, BasicRows<Void> rows) noexcept {
    const auto item = static_cast<std::ptrdiff_t>(item_size(description.dtype));
    return {description.dtype, description.channels(), rows.samples, static_cast<Byte*>(rows.data),
            rows.stride * item};
  }

  operator BasicView<const std::uint8_t>() const noexcept {
    return {dtype, channels, samples, data, stride};
  }
};

using Source = BasicView<const std::uint8_t>;
using Sink = BasicView<std::uint8_t>;

/// Copies all of `from` to the start of `to`.
void copy_samples(const Source& from, const Sink& to) noexcept;

}  // namespace myokern::codec
