// SPIHT (Said and Pearlman, 1996): embedded bit-plane coding of wavelet coefficients, without an
// entropy coder. docs/transforms.md specifies the stream.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/bytes.hpp"

namespace myokern::spiht {

inline constexpr std::size_t kHeaderBytes = 17;
inline constexpr std::size_t kMaxCoefficients = std::size_t{1} << 30;
inline constexpr std::size_t kDefaultLimit = std::size_t{1} << 26;  ///< Coefficients.

/// A row-major array of coefficients as wavelet::forward orders them. A signal has one row.
struct Layout {
  std::size_t rows = 1, cols = 0;
  int levels = 0;

  std::size_t size() const noexcept { return rows * cols; }
  bool operator==(const Layout&) const = default;
};

/// What the coefficients were, which sets their precision. Integers are below 2^53 in magnitude.
enum class Kind : std::uint8_t { float64 = 0, float32 = 1, integer = 2 };

struct Format {
  Layout layout;
  int ndim = 2;  ///< 1 needs a single row.
  Kind kind = Kind::float64;
};

/// Magnitudes are whole multiples of 2^unit, `count` bits long.
struct Planes {
  int unit = 0;
  int count = 0;

  /// Whether every such magnitude is a finite value of that kind.
  bool valid(Kind kind) const noexcept;
};

/// A stream of at most `max_bytes`, header included; shorter once every plane is sent. Throws Error
/// for a bad format, a value that is not finite, or a budget below kHeaderBytes.
Bytes encode(std::span<const double> c, const Format& format, std::size_t max_bytes = SIZE_MAX);

/// Throws CorruptError for a bad header, and LimitError for more coefficients than `limit`.
Format read_format(ByteSpan data, std::size_t limit = kDefaultLimit);

/// Decodes a stream, or any prefix of it past the header. `out` holds the layout's size.
void decode(ByteSpan data, std::span<double> out);

// The same without a header, for formats that keep the layout and the planes themselves.

/// The planes that cover `c`. Throws Error for a value that is not finite.
Planes planes_for(std::span<const double> c, Kind kind = Kind::float64);

/// Appends at most `max_bytes` to `out`.
void encode_planes(std::span<const double> c, const Layout& layout, Planes planes,
                   std::size_t max_bytes, Bytes& out);

/// Any bytes decode. `planes` must be valid.
void decode_planes(ByteSpan data, const Layout& layout, Planes planes, std::span<double> out);

}  // namespace myokern::spiht
