// Peeling floats down to integers: the counts that they were scaled from, if there are any.

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "codec/predictive/mapper.hpp"
#include "codec/samples.hpp"

namespace myokern::codec {
namespace {

using std::int64_t;
using std::size_t;
using std::uint32_t;
using std::uint64_t;

// The key of -0.0, which a lattice takes for 0.0.
constexpr int64_t kMinusZero = -1;
// The samples of a glance. If a table would pay, several of so many are equal.
constexpr size_t kGlance = 384;
// The whole parts of a fixed-point split: enough to predict well, and for float16 all that it has.
constexpr int kWholeBits = 18, kHalfWholeBits = 11;

int fraction_bits(Dtype dtype) noexcept {
  return dtype == Dtype::f64 ? 52 : dtype == Dtype::f32 ? 23 : 10;
}

std::optional<Lattice> lattice_of(std::span<const int64_t> distinct, Dtype dtype,
                                  std::vector<double>& values) {
  values.resize(distinct.size());
  converter(dtype).values(distinct.data(), values.size(), values.data());
  return float_lattice(values, dtype);
}

}  // namespace

void Mapper::add_zero_signs(Series series) {
  if (std::find(series.begin(), series.end(), kMinusZero) == series.end()) return;
  PayloadWriter& out = add(Map::zero_signs);
  for (const int64_t v : series) {
    if (v == 0 || v == kMinusZero) out.bits(v, 1);
  }
}

// `keys` are the distinct ones of `series`, and `indices` their places on the lattice.
bool Mapper::add_corrected_lattice(Series series, const Lattice& lattice,
                                   std::span<const int64_t> indices,
                                   std::span<const int64_t> keys) {
  std::vector<int64_t> reached(indices.begin(), indices.end());
  apply_lattice(lattice, dtype_, reached, points_);
  if (std::adjacent_find(reached.begin(), reached.end(), std::greater_equal{}) != reached.end()) {
    return false;
  }
  add_zero_signs(series);
  if (!std::ranges::equal(reached, keys)) {
    PayloadWriter& out = add(Map::corrections);
    Adaptive list;
    for (size_t i = 0; i < reached.size(); ++i) {
      out.code(rank_of(static_cast<int64_t>(uint64_t(keys[i]) - uint64_t(reached[i]))), list);
    }
  }
  add_lattice(Map::lattice, lattice);
  spacing_ = lattice.divides ? 1 / lattice.step : lattice.step;
  return true;
}

bool Mapper::peel_float_lattice(Series series) {
  copy_.assign(series.begin(), series.end());
  std::replace(copy_.begin(), copy_.end(), kMinusZero, int64_t{0});
  histogram_.count(copy_);
  std::vector<double> values;
  const std::optional<Lattice> lattice = lattice_of(histogram_.values(), dtype_, values);
  if (!lattice) return false;
  std::vector<int64_t> indices(values.size());
  map_kernels().lattice_indices(*lattice, values.data(), values.size(), indices.data());
  if (!add_corrected_lattice(series, *lattice, indices, histogram_.values())) return false;
  histogram_.replace(copy_, indices);
  std::copy(copy_.begin(), copy_.end(), series.begin());
  return true;
}

// For a lattice that was found from a few samples. Each of its points must stand for one key.
bool Mapper::peel_guessed_lattice(Series series, const Lattice& lattice) {
  const size_t n = series.size();
  const Series indices(at_least(indices_, n), n), reached(at_least(reached_, n), n);
  if (!map_kernels().lattice_indices(lattice, values_.data(), n, indices.data())) return false;
  std::copy(indices.begin(), indices.end(), reached.begin());
  apply_lattice(lattice, dtype_, reached, points_);
  if (std::equal(series.begin(), series.end(), reached.begin())) {
    add_lattice(Map::lattice, lattice);
    spacing_ = lattice.divides ? 1 / lattice.step : lattice.step;
  } else {
    histogram_.count(indices);
    std::vector<int64_t> keys(histogram_.values().size());
    std::iota(keys.begin(), keys.end(), 0);
    const Series ranks = reached;
    std::copy(indices.begin(), indices.end(), ranks.begin());
    histogram_.replace(ranks, keys);
    const auto key = [&](size_t i) { return series[i] == kMinusZero ? 0 : series[i]; };
    for (size_t i = 0; i < n; ++i) keys[ranks[i]] = key(i);
    for (size_t i = 0; i < n; ++i) {
      if (keys[ranks[i]] != key(i)) return false;
    }
    if (!add_corrected_lattice(series, lattice, histogram_.values(), keys)) return false;
  }
  std::copy(indices.begin(), indices.end(), series.begin());
  return true;
}

// Spares sorting in the two common cases: counts times a gain, and floats with no pattern.
bool Mapper::peel_at_a_glance(Series series) {
  if (series.size() < 2 * kGlance) return false;
  const auto [least, greatest] = map_kernels().bounds(series.data(), series.size());
  copy_.assign({least, greatest});
  for (size_t i = 0; i < kGlance; ++i) copy_.push_back(series[i * (series.size() / kGlance)]);
  std::replace(copy_.begin(), copy_.end(), kMinusZero, int64_t{0});
  std::sort(copy_.begin(), copy_.end());
  copy_.erase(std::unique(copy_.begin(), copy_.end()), copy_.end());
  std::vector<double> values;
  if (const std::optional<Lattice> lattice = lattice_of(copy_, dtype_, values)) {
    return peel_guessed_lattice(series, *lattice);
  }
  if (copy_.size() < kGlance) return false;
  spacing_ = 0;
  peel_fixed_point(series);
  return true;
}

// Splits each float at a binary point. The whole parts keep the signal's shape.
void Mapper::peel_fixed_point(Series series) {
  const auto [least, greatest] = map_kernels().bounds(series.data(), series.size());
  // Within an octave the keys themselves are nearly linear.
  if ((least < 0) == (greatest < 0) && (greatest - least) >> fraction_bits(dtype_) == 0) return;
  const int64_t largest = std::max(~least, greatest);
  double peak;
  converter(dtype_).values(&largest, 1, &peak);
  // Subnormal and nearly infinite floats have no octaves to split.
  const bool half = dtype_ == Dtype::f16;
  if (half ? peak < 0.25 || peak > 3e4 : peak < 1e-30 || peak > 1e38) return;
  const double unit = std::ldexp(1.0, std::ilogb(peak) + 1 - (half ? kHalfWholeBits : kWholeBits));
  uint64_t used = uint64_t{1} << 62;
  for (const int64_t v : series) used |= v ^ v >> 63;
  const auto zeros = static_cast<uint32_t>(std::countr_zero(used));
  PayloadWriter& out = add(Map::fixed_point);
  out.real(unit);
  out.bits(zeros, 6);
  for (size_t at = 0; at < series.size(); at += KeyRanges::kCount) {
    const Series part = series.subspan(at, std::min(KeyRanges::kCount, series.size() - at));
    int64_t wholes[KeyRanges::kCount];
    for (size_t i = 0; i < part.size(); ++i) {
      wholes[i] = static_cast<std::int32_t>(std::abs(values_[at + i]) * (1 / unit));
    }
    const KeyRanges ranges(dtype_, {wholes, part.size()}, unit);
    BitCursor& place = out.raw(9 * part.size());
    BitCursor raw = place;
    for (size_t i = 0; i < part.size(); ++i) {
      const int64_t sign = part[i] >> 63;
      const uint64_t rest = uint64_t((part[i] ^ sign) - ranges.first(i)) >> zeros;
      part[i] = wholes[i] ^ sign;
      if (ranges.bits(i) <= zeros) continue;
      const uint32_t bits = ranges.bits(i) - zeros;
      if (wholes[i] > 0) {
        put_bits(raw, rest, bits);
      } else {
        put_bits(raw, rest != 0, 1);
        if (rest == 0) continue;
        put_bits(raw, rest, bits / 2);
        put_bits(raw, rest >> bits / 2, bits - bits / 2);
      }
    }
    place = raw;
  }
}

// Doubles that were float32 become its keys, in which their rounding is plain to see.
void Mapper::peel_widening(Series series) {
  const double* const values = values_.data();
  const auto narrow = [](double x) { return std::abs(x) < 3e38 && double(float(x)) == x; };
  if (dtype_ != Dtype::f64 || !std::all_of(values, values + series.size(), narrow)) return;
  add(Map::widen);
  dtype_ = Dtype::f32;
  converter(dtype_).nearest(values, series.size(), series.data());
}

// The signal holds its level through NaN and infinities, which are patched in.
void Mapper::peel_gaps(Series series) {
  double* const values = values_.data();
  const auto finite = [](double x) { return std::isfinite(x); };
  const size_t first = std::find_if(values, values + series.size(), finite) - values;
  int64_t held = first < series.size() ? series[first] : 0;
  copy_.assign(series.begin(), series.end());
  for (size_t i = 0; i < series.size(); ++i)
    series[i] = held = finite(values[i]) ? series[i] : held;
  add_patches(series, copy_);
  converter(dtype_).values(series.data(), series.size(), values);
}

void Mapper::peel_floats(Series series) {
  double* const values = at_least(values_, series.size());
  converter(dtype_).values(series.data(), series.size(), values);
  // Only what is finite differs from itself by 0.
  if (!map_kernels().within(values, values, series.size(), 0)) peel_gaps(series);
  peel_widening(series);
  if (search_ == Search::quick && peel_at_a_glance(series)) return;
  if (peel_float_lattice(series)) return;
  spacing_ = 0;
  if (histogram_.values().size() > 1 && 2 * histogram_.values().size() < series.size()) {
    // So far the two zeros were counted as one.
    if (!std::equal(series.begin(), series.end(), copy_.begin())) histogram_.count(series);
    return peel_table(series);
  }
  peel_fixed_point(series);
}

}  // namespace myokern::codec
