#include "spiht/spiht.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/error.hpp"
#include "spiht/kernels.hpp"
#include "wavelet/wavelet.hpp"

namespace myokern::spiht {
namespace {

constexpr std::uint8_t kMagic[] = {'M', 'S', 'P'};
constexpr std::uint8_t kVersion = 1;

/// The bits of precision, and the exponents between which both 2^unit and its inverse are exact.
struct Range {
  int digits, least_unit, overflow;
};

constexpr Range range_of(Kind kind) noexcept {
  if (kind == Kind::integer) return {53, 0, 53};
  return kind == Kind::float32 ? Range{24, -149, 128} : Range{53, -1022, 1024};
}

struct Header {
  Format format;
  Planes planes;
};

Header read_header(ByteSpan data) {
  ByteReader in(data, "the SPIHT header");
  if (!std::ranges::equal(in.bytes(sizeof kMagic), kMagic)) {
    fail<CorruptError>("this is not a raw SPIHT stream; a .myo stream goes to the codec's decode");
  }
  if (const int version = in.get<std::uint8_t>(); version != kVersion) {
    fail<CorruptError>("SPIHT stream version ", version, " is unknown: it is damaged, or needs a ",
                       "newer myokern");
  }
  const int flags = in.get<std::uint8_t>();
  Header header;
  auto& [layout, ndim, kind] = header.format;
  ndim = flags & 15;
  kind = static_cast<Kind>(flags >> 4);
  layout.levels = in.get<std::uint8_t>();
  layout.rows = in.get<std::uint32_t>();
  layout.cols = in.get<std::uint32_t>();
  header.planes.unit = in.get<std::int16_t>();
  header.planes.count = in.get<std::uint8_t>();
  const bool sound = (ndim == 2 || (ndim == 1 && layout.rows == 1)) && kind <= Kind::integer &&
                     std::max({layout.rows, layout.cols, layout.size()}) <= kMaxCoefficients &&
                     layout.levels <= wavelet::max_levels(layout.rows, layout.cols) &&
                     header.planes.valid(kind);
  if (!sound) fail<CorruptError>("the SPIHT header is damaged");
  return header;
}

}  // namespace

bool Planes::valid(Kind kind) const noexcept {
  const Range range = range_of(kind);
  return count >= 0 && count <= range.digits && unit >= range.least_unit &&
         unit + std::max(count, 1) <= range.overflow;
}

Planes planes_for(std::span<const double> c, Kind kind) {
  const double peak = kernels().peak(c.data(), c.size());
  if (!std::isfinite(peak)) {
    const auto bad = std::ranges::find_if(c, [](double v) { return !std::isfinite(v); });
    fail("coefficient ", bad - c.begin(), " is ", *bad, ": SPIHT needs finite values");
  }
  if (peak == 0) return {};
  const Range range = range_of(kind);
  const int top = std::ilogb(peak) + 1;
  if (top > range.overflow) fail("a coefficient of ", peak, " is too large for its type");
  const int unit = std::max(top - range.digits, range.least_unit);
  return {unit, std::max(top - unit, 0)};
}

Bytes encode(std::span<const double> c, const Format& format, std::size_t max_bytes) {
  const Layout& layout = format.layout;
  if (std::max({layout.rows, layout.cols, c.size()}) > kMaxCoefficients) {
    fail("SPIHT codes at most ", kMaxCoefficients, " coefficients at once: split the array");
  }
  if (c.size() != layout.size() || !(format.ndim == 2 || (format.ndim == 1 && layout.rows == 1))) {
    fail("the format does not describe one signal or image of ", c.size(), " coefficients");
  }
  wavelet::check_levels(layout.rows, layout.cols, layout.levels);
  if (max_bytes < kHeaderBytes) {
    fail("the header alone takes ", 8 * kHeaderBytes, " bits: raise max_bits");
  }
  const Planes planes = planes_for(c, format.kind);
  Bytes data;
  ByteWriter out(data);
  for (const std::uint8_t byte : kMagic) out.put(byte);
  out.put(kVersion);
  out.put(static_cast<std::uint8_t>(format.ndim | static_cast<int>(format.kind) << 4));
  out.put(static_cast<std::uint8_t>(layout.levels));
  out.put(static_cast<std::uint32_t>(layout.rows));
  out.put(static_cast<std::uint32_t>(layout.cols));
  out.put(static_cast<std::int16_t>(planes.unit));
  out.put(static_cast<std::uint8_t>(planes.count));
  encode_planes(c, layout, planes, max_bytes - kHeaderBytes, data);
  return data;
}

Format read_format(ByteSpan data, std::size_t limit) {
  const Format format = read_header(data).format;
  if (format.layout.size() > limit) {
    fail<LimitError>("the stream holds ", format.layout.size(),
                     " coefficients, above the limit of ", limit,
                     ": raise max_coefficients if you trust it");
  }
  return format;
}

void decode(ByteSpan data, std::span<double> out) {
  const auto [format, planes] = read_header(data);
  if (out.size() != format.layout.size()) {
    fail("the stream holds ", format.layout.size(), " coefficients, not ", out.size());
  }
  decode_planes(data.subspan(kHeaderBytes), format.layout, planes, out);
}

}  // namespace myokern::spiht
