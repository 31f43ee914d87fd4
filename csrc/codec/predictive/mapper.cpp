// The encoder's side of the maps: each peel_* records a map and undoes it.

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "codec/predictive/maps.hpp"
#include "codec/predictive/series.hpp"
#include "codec/samples.hpp"

namespace myokern::codec {
namespace {

using std::int64_t;
using std::size_t;
using std::uint32_t;
using std::uint64_t;

// Below this length a map rarely repays its description.
constexpr size_t kShort = 256;
constexpr uint64_t kMaxBins = 1 << 18;

uint64_t minus(int64_t a, int64_t b) noexcept {
  return static_cast<uint64_t>(a) - static_cast<uint64_t>(b);
}

Bounds bounds_of(Series series) noexcept {
  return predictive_kernels().bounds(series.data(), series.size());
}

uint64_t span_of(Bounds bounds) noexcept { return minus(bounds.greatest, bounds.least); }

}  // namespace

PayloadWriter& Mapper::add(Map map) {
  PayloadWriter& out = maps_[count_++];
  out.clear();
  out.code(static_cast<uint64_t>(map));
  return out;
}

void Mapper::write(PayloadWriter& out) {
  while (count_ > 0) out.append(maps_[--count_]);
  out.code(static_cast<uint64_t>(Map::end));
}

void Mapper::add_lattice(Map map, const Lattice& lattice) {
  PayloadWriter& out = add(map);
  out.bits(lattice.divides, 1);
  out.real(lattice.origin);
  out.real(lattice.step);
}

void Mapper::add_patches(std::span<const int64_t> from, std::span<const int64_t> to) {
  std::vector<std::pair<size_t, size_t>> runs;
  for (size_t i = 0; i < to.size(); ++i) {
    if (from[i] == to[i]) continue;
    const size_t begin = i;
    while (i + 1 < to.size() && to[i + 1] == to[begin]) ++i;
    runs.emplace_back(begin, i + 1);
  }
  if (runs.empty()) return;
  PayloadWriter& out = add(Map::patches);
  out.code(runs.size());
  Adaptive gaps(64);
  int64_t value = 0;
  size_t at = 0;
  for (const auto& [begin, end] : runs) {
    out.code(begin - at, gaps);
    out.code(end - begin - 1);
    out.bits(to[begin] != value, 1);
    if (to[begin] != value) out.wide(static_cast<int64_t>(minus(to[begin], from[begin])));
    value = to[begin], at = end;
  }
}

// Lists the distinct values and how often each comes. bins_ is empty if they had to be sorted.
void Mapper::survey(Series series) {
  const Bounds bounds = bounds_of(series);
  distinct_.clear(), counts_.clear(), bins_.clear();
  if (span_of(bounds) < std::min<uint64_t>(kMaxBins, 64 * series.size())) {
    bins_.resize(span_of(bounds) + 1);
    for (const int64_t v : series) ++bins_[v - bounds.least];
    for (size_t i = 0; i < bins_.size(); ++i) {
      if (bins_[i]) distinct_.push_back(bounds.least + int64_t(i)), counts_.push_back(bins_[i]);
    }
    return;
  }
  distinct_.assign(series.begin(), series.end());
  std::sort(distinct_.begin(), distinct_.end());
  for (size_t i = 0; i < distinct_.size(); ++i) {
    if (i == 0 || distinct_[i] != distinct_[i - 1]) counts_.push_back(0);
    ++counts_.back();
  }
  distinct_.erase(std::unique(distinct_.begin(), distinct_.end()), distinct_.end());
}

void Mapper::replace(Series series, std::span<const int64_t> replacements) {
  if (bins_.empty()) {
    const auto first = distinct_.begin();
    for (int64_t& v : series) v = replacements[std::lower_bound(first, distinct_.end(), v) - first];
    return;
  }
  for (size_t i = 0; i < distinct_.size(); ++i) bins_[distinct_[i] - distinct_[0]] = uint32_t(i);
  for (int64_t& v : series) v = replacements[bins_[v - distinct_[0]]];
}

void Mapper::peel_multiple(Series series) {
  uint64_t factor = 0;
  for (const int64_t v : series) {
    const uint64_t gap = minus(std::max(v, series[0]), std::min(v, series[0]));
    if (factor == 0 || gap % factor) factor = std::gcd(factor, gap);
    if (factor == 1) return;
  }
  if (factor == 0) return;
  const int64_t least = bounds_of(series).least;
  PayloadWriter& out = add(Map::multiple);
  out.wide(static_cast<int64_t>(factor));
  out.wide(least);
  for (int64_t& v : series) v = static_cast<int64_t>(minus(v, least) / factor);
  spacing_ *= double(factor);
}

bool Mapper::peel_rounded(Series series) {
  const std::optional<Lattice> lattice = rounded_lattice(distinct_);
  if (!lattice) return false;
  std::vector<int64_t> indices(distinct_.size());
  for (size_t i = 0; i < indices.size(); ++i) {
    indices[i] = std::llrint(lattice->index(double(distinct_[i])));
  }
  std::vector<int64_t> reached = indices;
  apply_lattice(*lattice, Dtype::i64, reached, values_);
  double misses = 0;
  for (size_t i = 0; i < indices.size(); ++i) misses += (reached[i] != distinct_[i]) * counts_[i];
  if (24 * misses + 200 > 0.3 * double(series.size()) * std::min(1.0, std::log2(lattice->step))) {
    return false;
  }
  if (misses > 0) {
    copy_.assign(series.begin(), series.end());
    replace(copy_, reached);
    add_patches(copy_, series);
  }
  add_lattice(Map::rounded, *lattice);
  replace(series, indices);
  spacing_ *= lattice->step;
  return true;
}

void Mapper::peel_table(Series series) {
  PayloadWriter& out = add(Map::table);
  out.code(distinct_.size() - 1, 4);
  out.wide(distinct_[0]);
  Adaptive gaps(4);
  for (size_t i = 1; i < distinct_.size(); ++i) {
    out.code(minus(distinct_[i], distinct_[i - 1]) - 1, gaps);
  }
  std::vector<int64_t> ranks(distinct_.size());
  std::iota(ranks.begin(), ranks.end(), 0);
  replace(series, ranks);
}

// For integers that use only some of the codes in their range.
bool Mapper::peel_sparse(Series series) {
  if (series.size() < kShort) return false;
  // Most signals show at once that they use every code near their middle.
  const size_t probe = std::min<size_t>(series.size(), 8192);
  int64_t some[15];
  for (size_t i = 0; i < 15; ++i) some[i] = series[i * (probe / 15)];
  std::nth_element(some, some + 7, some + 15);
  uint64_t seen = 0;
  for (size_t i = 0; i < probe && seen != UINT64_MAX; ++i) {
    seen |= uint64_t{minus(series[i], some[7]) + 32 < 64} << (series[i] & 63);
  }
  if (seen == UINT64_MAX) return false;

  survey(series);
  if (distinct_.size() < 2 || 2 * distinct_.size() > series.size()) return false;
  if (peel_rounded(series)) return true;
  // Closing a gap saves its bits for each sample beside it, and costs a place in the table.
  double saving = 0, spread = 0;
  for (size_t i = 1; i < distinct_.size(); ++i) {
    const uint64_t gap = minus(distinct_[i], distinct_[i - 1]);
    const double bits = gap > 1 ? std::log2(double(gap)) : 0;
    const double samples = std::min(counts_[i], counts_[i - 1]);
    saving += bits * (samples - 2.5) - 1.5, spread += bits * samples;
  }
  if (saving < 0.25 * double(series.size())) return false;
  peel_table(series);
  spacing_ *= std::exp2(spread / double(series.size()));
  return false;
}

// Sends raw the bits that the predictor has no room for, or that are mere noise to it.
void Mapper::peel_low_bits(Series series) {
  const uint32_t width = bit_length(span_of(bounds_of(series)));
  if (width <= 16) return;
  double change = 0;
  for (size_t i = 1; i < series.size(); ++i) {
    change += double(minus(std::max(series[i], series[i - 1]), std::min(series[i], series[i - 1])));
  }
  const int noise = std::ilogb(change / double(series.size()) + 1) - 13;
  const int count = std::max(int(width) + 1 - int(kSeriesBits), noise);
  if (count <= 0) return;
  PayloadWriter& out = add(Map::low_bits);
  out.bits(count, 6);
  for (int64_t& v : series) out.bits(v, count), v >>= count;
}

bool Mapper::peel_float_lattice(Series series) {
  // -0.0 has the key -1, and the lattice takes it for 0.0.
  copy_.assign(series.begin(), series.end());
  std::replace(copy_.begin(), copy_.end(), -1, 0);
  survey(copy_);
  std::vector<double> values(distinct_.size());
  converter(dtype_).values(distinct_.data(), values.size(), values.data());
  const std::optional<Lattice> lattice = float_lattice(values, dtype_);
  if (!lattice) return false;

  std::vector<int64_t> indices(values.size());
  for (size_t i = 0; i < values.size(); ++i) indices[i] = std::llrint(lattice->index(values[i]));
  std::vector<int64_t> reached = indices;
  apply_lattice(*lattice, dtype_, reached, values_);
  if (std::adjacent_find(reached.begin(), reached.end(), std::greater_equal{}) != reached.end()) {
    return false;
  }
  if (!std::equal(series.begin(), series.end(), copy_.begin())) {
    PayloadWriter& out = add(Map::zero_signs);
    for (const int64_t v : series) {
      if (v == 0 || v == -1) out.bits(v, 1);
    }
  }
  if (reached != distinct_) {
    PayloadWriter& out = add(Map::corrections);
    Adaptive list;
    for (size_t i = 0; i < reached.size(); ++i) {
      out.code(rank_of(static_cast<int64_t>(minus(distinct_[i], reached[i]))), list);
    }
  }
  add_lattice(Map::lattice, *lattice);
  replace(copy_, indices);
  std::copy(copy_.begin(), copy_.end(), series.begin());
  spacing_ = lattice->divides ? 1 / lattice->step : lattice->step;
  return true;
}

// Splits each float at a binary point. The whole parts keep the signal's shape.
void Mapper::peel_fixed_point(Series series) {
  const Bounds bounds = bounds_of(series);
  if ((bounds.least < 0) == (bounds.greatest < 0) &&
      span_of(bounds) >> (dtype_ == Dtype::f64   ? 52
                          : dtype_ == Dtype::f32 ? 23
                                                 : 10) ==
          0) {
    return;  // Within an octave the keys themselves are nearly linear.
  }
  double* const values = room(values_, series.size());
  converter(dtype_).values(series.data(), series.size(), values);
  double peak = 0;
  uint64_t used = uint64_t{1} << 62;
  for (size_t i = 0; i < series.size(); ++i) {
    peak = std::max(peak, std::abs(values[i]));
    used |= series[i] < 0 ? ~series[i] : series[i];
  }
  // Subnormal and nearly infinite floats have no octaves to split.
  const bool half = dtype_ == Dtype::f16;
  if (half ? peak < 0.25 || peak > 3e4 : peak < 1e-30 || peak > 1e38) return;
  const double unit = std::ldexp(1.0, std::ilogb(peak) + 1 - (half ? 11 : 18));
  const auto zeros = static_cast<uint32_t>(std::countr_zero(used));
  PayloadWriter& out = add(Map::fixed_point);
  out.real(unit);
  out.bits(zeros, 6);
  for (size_t i = 0; i < series.size(); ++i) {
    const auto whole = static_cast<int64_t>(std::abs(values[i]) / unit);
    const KeyRange range = fixed_point_range(dtype_, whole, unit);
    const int64_t rest = (series[i] < 0 ? ~series[i] : series[i]) - range.first;
    if (range.bits > zeros) {
      if (whole == 0) out.bits(rest != 0, 1);
      if (whole > 0 || rest != 0) out.bits(rest >> zeros, range.bits - zeros);
    }
    series[i] = series[i] < 0 ? ~whole : whole;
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

void Mapper::peel_floats(Series series) {
  double* const values = room(values_, series.size());
  converter(dtype_).values(series.data(), series.size(), values);
  const auto finite = [](double x) { return std::isfinite(x); };
  if (!std::all_of(values, values + series.size(), finite)) {
    // The signal holds its level through NaN and infinities, which are patched in.
    const size_t first = std::find_if(values, values + series.size(), finite) - values;
    int64_t held = first < series.size() ? series[first] : 0;
    copy_.assign(series.begin(), series.end());
    for (size_t i = 0; i < series.size(); ++i)
      series[i] = held = finite(values[i]) ? series[i] : held;
    add_patches(series, copy_);
    converter(dtype_).values(series.data(), series.size(), values);
  }
  peel_widening(series);
  if (peel_float_lattice(series)) return;
  spacing_ = 0;
  if (distinct_.size() > 1 && 2 * distinct_.size() < series.size()) {
    survey(series);
    return peel_table(series);
  }
  peel_fixed_point(series);
}

void Mapper::peel(Series series) {
  peel_multiple(series);
  if (peel_sparse(series)) peel_multiple(series);
  peel_low_bits(series);
}

void Mapper::exact(Dtype dtype, Series series) {
  dtype_ = dtype, count_ = 0, spacing_ = 1;
  if (is_float(dtype)) peel_floats(series);
  peel(series);
  if (dtype_ != dtype) add(Map::narrow);
}

void Mapper::quantise(Dtype dtype, Series series, double step, double max_error) {
  const size_t n = series.size();
  const Converter& convert = converter(dtype);
  std::vector<double> values(n), decoded(n);
  convert.values(series.data(), n, values.data());
  const Summary summary = sample_kernels().summarise(values.data(), n);
  const double span = summary.greatest - summary.least;
  exact(dtype, series);
  if (span == 0 || step <= spacing_ || !(span < 0x1p50 * step)) return;

  // A lattice point at the mean lets a quiet signal rest on it.
  const double mean = is_float(dtype) ? summary.mean : std::rint(summary.mean);
  const int bits = std::ilogb(std::abs(mean) + step) - std::ilogb(step) + 8;
  const Lattice lattice{is_float(dtype) ? shortened(mean, std::min(bits, 53)) : mean, step};
  std::vector<int64_t> indices(n), wanted(n);
  for (size_t i = 0; i < n; ++i) indices[i] = std::llrint(lattice.index(values[i]));
  std::vector<int64_t> reached = indices;
  apply_lattice(lattice, dtype, reached, values_);
  convert.values(reached.data(), n, decoded.data());
  convert.nearest(values.data(), n, wanted.data());
  size_t misses = 0;
  for (size_t i = 0; i < n; ++i) {
    const bool missed = !(std::abs(decoded[i] - values[i]) <= max_error);
    misses += missed;
    if (!missed) wanted[i] = reached[i];
  }
  if (misses > n / 16) return;
  count_ = 0;
  add_patches(reached, wanted);
  add_lattice(Map::lattice, lattice);
  std::copy(indices.begin(), indices.end(), series.begin());
  peel_low_bits(series);
}

}  // namespace myokern::codec
