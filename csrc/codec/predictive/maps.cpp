// The decoder's side of the maps. Integer arithmetic wraps, whatever the stream says.

#include "codec/predictive/maps.hpp"

#include <algorithm>
#include <cmath>

#include "codec/predictive/histogram.hpp"
#include "codec/samples.hpp"

namespace myokern::codec {
namespace {

using std::int64_t;
using std::size_t;
using std::uint32_t;
using std::uint64_t;

int64_t plus(int64_t a, uint64_t b) noexcept {
  return static_cast<int64_t>(static_cast<uint64_t>(a) + b);
}

Lattice read_lattice(PayloadReader& in) {
  Lattice lattice;
  lattice.divides = in.bits(1);
  lattice.origin = in.real();
  lattice.step = in.real();
  require(lattice.step > 0, "lattice");
  return lattice;
}

void read_patches(PayloadReader& in, Series series) {
  Adaptive gaps(64);
  int64_t value = 0;
  size_t at = 0;
  for (uint64_t left = in.code(); left > 0; --left) {
    const uint64_t gap = in.code(gaps), more = in.code();
    require(gap < series.size() - at && more < series.size() - at - gap, "patch");
    at += gap;
    if (in.bits(1)) value = plus(series[at], in.wide());
    std::fill_n(series.begin() + at, more + 1, value);
    at += more + 1;
  }
}

void read_table(PayloadReader& in, Series series) {
  const uint64_t more = in.code(4);
  require(more < series.size(), "table");
  std::vector<int64_t> table(more + 1);
  table[0] = in.wide();
  Adaptive gaps(4);
  for (size_t i = 1; i < table.size(); ++i) table[i] = plus(table[i - 1], in.code(gaps) + 1);
  for (int64_t& v : series) {
    require(static_cast<uint64_t>(v) <= more, "table index");
    v = table[v];
  }
}

// A lattice that comes just before keeps the order of its indices, which are quicker to count.
void read_corrections(PayloadReader& in, const Lattice* before, Dtype dtype, Series series,
                      Buffer<double>& scratch) {
  Histogram histogram;
  histogram.count(series);
  std::vector<int64_t> keys = histogram.values();
  if (before) apply_lattice(*before, dtype, keys, scratch);
  std::vector<int64_t> corrected(keys.size());
  Adaptive list;
  for (size_t i = 0; i < keys.size(); ++i) {
    const bool same = i > 0 && keys[i] == keys[i - 1];
    corrected[i] = same ? corrected[i - 1] : plus(keys[i], value_of(in.code(list)));
  }
  histogram.replace(series, corrected);
}

// Reads the next tag if it is this one.
bool next_is(PayloadReader& in, Map map) {
  const uint64_t bit = in.state().bit;
  if (in.code() == static_cast<uint64_t>(map)) return true;
  in.state().bit = bit;
  return false;
}

void read_fixed_point(PayloadReader& in, Dtype dtype, Series series) {
  const double unit = in.real();
  const auto zeros = static_cast<uint32_t>(in.bits(6));
  const auto [least, greatest] = map_kernels().bounds(series.data(), series.size());
  require(is_float(dtype) && unit > 0 && std::max(~least, greatest) < int64_t{1} << 32,
          "fixed point");
  for (size_t at = 0; at < series.size(); at += KeyRanges::kCount) {
    const Series part = series.subspan(at, std::min(KeyRanges::kCount, series.size() - at));
    const KeyRanges ranges(dtype, part, unit);
    for (size_t i = 0; i < part.size(); ++i) {
      const int64_t sign = part[i] >> 63;
      const uint32_t bits = ranges.bits(i);
      const bool sent = bits > zeros && (part[i] != sign || in.bits(1));
      part[i] = plus(ranges.first(i), sent ? in.bits(bits - zeros) << zeros : 0) ^ sign;
    }
  }
}

}  // namespace

KeyRanges::KeyRanges(Dtype dtype, std::span<const int64_t> wholes, double unit) noexcept {
  double values[kCount];
  for (int side = 0; side < 2; ++side) {
    for (size_t i = 0; i < wholes.size(); ++i)
      ends_[side][i] = (wholes[i] ^ wholes[i] >> 63) + side;
    map_kernels().lattice_values({0, unit}, ends_[side], wholes.size(), values);
    converter(dtype).nearest(values, wholes.size(), ends_[side]);
  }
}

void apply_lattice(const Lattice& lattice, Dtype dtype, Series series, Buffer<double>& scratch) {
  double* const values = at_least(scratch, series.size());
  map_kernels().lattice_values(lattice, series.data(), series.size(), values);
  // Few CPUs can round to int64 in vectors, but most values need less.
  constexpr Lattice kWhole{0, 1, true};
  if (dtype == Dtype::i64 &&
      map_kernels().lattice_indices(kWhole, values, series.size(), series.data()))
    return;
  converter(dtype).nearest(values, series.size(), series.data());
}

void read_maps(PayloadReader& in, Dtype stored, Series series, Buffer<double>& scratch) {
  Dtype dtype = stored;
  for (size_t count = 0;; ++count) {
    const uint64_t tag = in.code();
    if (tag == static_cast<uint64_t>(Map::end)) return;
    require(tag <= static_cast<uint64_t>(Map::widen) && count < kMaxMaps, "map");
    switch (static_cast<Map>(tag)) {
      case Map::lattice: {
        const Lattice lattice = read_lattice(in);
        if (next_is(in, Map::corrections)) {
          require(++count < kMaxMaps, "map");
          read_corrections(in, &lattice, dtype, series, scratch);
        } else {
          apply_lattice(lattice, dtype, series, scratch);
        }
        break;
      }
      case Map::rounded:
        apply_lattice(read_lattice(in), Dtype::i64, series, scratch);
        break;
      case Map::patches:
        read_patches(in, series);
        break;
      case Map::low_bits: {
        const auto width = static_cast<uint32_t>(in.bits(6));
        for (int64_t& v : series) v = plus(v << width, in.bits(width));
        break;
      }
      case Map::multiple: {
        const uint64_t factor = in.wide();
        const int64_t offset = in.wide();
        for (int64_t& v : series) v = plus(offset, factor * v);
        break;
      }
      case Map::table:
        read_table(in, series);
        break;
      case Map::corrections:
        read_corrections(in, nullptr, dtype, series, scratch);
        break;
      case Map::zero_signs:
        for (int64_t& v : series) v = v ? v : -static_cast<int64_t>(in.bits(1));
        break;
      case Map::fixed_point:
        read_fixed_point(in, dtype, series);
        break;
      case Map::narrow:
        dtype = Dtype::f32;
        break;
      default:
        converter(dtype).values(series.data(), series.size(), at_least(scratch, series.size()));
        converter(dtype = stored).nearest(scratch.data(), series.size(), series.data());
    }
  }
}

}  // namespace myokern::codec
