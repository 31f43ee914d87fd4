// The decoder's side of the maps. Integer arithmetic wraps, whatever the stream says.

#include "codec/predictive/maps.hpp"

#include <algorithm>
#include <cmath>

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

void read_corrections(PayloadReader& in, Series series) {
  std::vector<int64_t> distinct(series.begin(), series.end());
  std::sort(distinct.begin(), distinct.end());
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  std::vector<int64_t> corrections(distinct.size());
  Adaptive list;
  for (int64_t& correction : corrections) correction = value_of(in.code(list));
  for (int64_t& v : series) {
    v = plus(v,
             corrections[std::lower_bound(distinct.begin(), distinct.end(), v) - distinct.begin()]);
  }
}

void read_fixed_point(PayloadReader& in, Dtype dtype, Series series) {
  const double unit = in.real();
  const auto zeros = static_cast<uint32_t>(in.bits(6));
  require(is_float(dtype) && unit > 0, "fixed point");
  for (int64_t& v : series) {
    const int64_t whole = v < 0 ? ~v : v;
    require(whole < int64_t{1} << 32, "fixed point");
    const KeyRange range = fixed_point_range(dtype, whole, unit);
    const bool sent = range.bits > zeros && (whole > 0 || in.bits(1));
    const int64_t key = plus(range.first, sent ? in.bits(range.bits - zeros) << zeros : 0);
    v = v < 0 ? ~key : key;
  }
}

}  // namespace

KeyRange fixed_point_range(Dtype dtype, int64_t whole, double unit) noexcept {
  const double ends[] = {double(whole) * unit, double(whole + 1) * unit};
  int64_t keys[2];
  converter(dtype).nearest(ends, 2, keys);
  return {keys[0], keys[1] > keys[0] ? bit_length(keys[1] - keys[0] - 1) : 0};
}

void apply_lattice(const Lattice& lattice, Dtype dtype, Series series, Buffer<double>& scratch) {
  double* const values = room(scratch, series.size());
  for (size_t i = 0; i < series.size(); ++i) values[i] = lattice.at(double(series[i]));
  converter(dtype).nearest(values, series.size(), series.data());
}

void read_maps(PayloadReader& in, Dtype stored, Series series, Buffer<double>& scratch) {
  Dtype dtype = stored;
  for (size_t count = 0;; ++count) {
    const uint64_t tag = in.code();
    if (tag == static_cast<uint64_t>(Map::end)) return;
    require(tag <= static_cast<uint64_t>(Map::widen) && count < kMaxMaps, "map");
    switch (static_cast<Map>(tag)) {
      case Map::lattice:
        apply_lattice(read_lattice(in), dtype, series, scratch);
        break;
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
        read_corrections(in, series);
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
        converter(dtype).values(series.data(), series.size(), room(scratch, series.size()));
        converter(dtype = stored).nearest(scratch.data(), series.size(), series.data());
    }
  }
}

}  // namespace myokern::codec
