#include "codec/predictive/mapper.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "codec/predictive/series.hpp"
#include "codec/samples.hpp"

namespace myokern::codec {
namespace {

using std::int64_t;
using std::size_t;
using std::uint32_t;
using std::uint64_t;

// About what a patch and a lattice take in the stream, in bits.
constexpr double kPatchBits = 24, kLatticeBits = 200;
// The share of its saving that those may use up, since a wrong lattice can look right in part.
constexpr double kLatticeOutlay = 0.3;
// A table's entry takes about this many bits, and this many more for each bit of its gap.
constexpr double kEntryBits = 1.5, kEntryBitsPerBit = 2.5;
// A table bends the signal, which costs prediction about this many bits a sample.
constexpr double kBendBits = 0.25;
// The bits of an average change that are modelled. Any below them are as good as random.
constexpr int kModelledBits = 13;
// Quantising is given up if more than one sample in this many would need a patch.
constexpr size_t kSamplesPerPatch = 16;

uint64_t minus(int64_t a, int64_t b) noexcept {
  return static_cast<uint64_t>(a) - static_cast<uint64_t>(b);
}

uint64_t distance(int64_t a, int64_t b) noexcept { return minus(std::max(a, b), std::min(a, b)); }

// Exact division by a multiplication, with the inverse of the odd part modulo 2^64.
class Divisor {
 public:
  explicit Divisor(uint64_t value) noexcept : value_(value) {
    if (value == 0) return;
    zeros_ = std::countr_zero(value);
    greatest_ = UINT64_MAX / value;
    // Each round of Newton's method doubles the bits that are right, from 3.
    const uint64_t odd = inverse_ = value >> zeros_;
    for (int round = 0; round < 5; ++round) inverse_ *= 2 - odd * inverse_;
  }

  uint64_t value() const noexcept { return value_; }
  uint64_t quotient(uint64_t multiple) const noexcept {
    return std::rotr(multiple * inverse_, zeros_);
  }
  bool divides(uint64_t n) const noexcept { return quotient(n) <= greatest_; }

 private:
  uint64_t value_, inverse_ = 1, greatest_ = 0;
  int zeros_ = 0;
};

Bounds bounds_of(Series series) noexcept {
  return map_kernels().bounds(series.data(), series.size());
}

uint64_t span_of(Bounds bounds) noexcept { return minus(bounds.greatest, bounds.least); }

// Most signals show at once that they use each of the 64 codes near their middle.
bool uses_every_code(Series series) {
  const size_t probe = std::min<size_t>(series.size(), 8192);
  int64_t some[15];
  for (size_t i = 0; i < 15; ++i) some[i] = series[i * (probe / 15)];
  std::nth_element(some, some + 7, some + 15);
  uint64_t seen = 0;
  for (size_t i = 0; i < probe && seen != UINT64_MAX; ++i) {
    seen |= uint64_t{minus(series[i], some[7]) + 32 < 64} << (series[i] & 63);
  }
  return seen == UINT64_MAX;
}

}  // namespace

double step_within(Dtype dtype, double max_error) noexcept {
  // Floats get a margin for their own rounding; what still strays is patched.
  return is_float(dtype) ? 1.998 * max_error : 2 * std::floor(max_error) + 1;
}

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

void Mapper::peel_multiple(Series series) {
  Divisor factor(0);
  for (const int64_t v : series) {
    const uint64_t gap = distance(v, series[0]);
    if (factor.divides(gap)) continue;
    factor = Divisor(std::gcd(factor.value(), gap));
    if (factor.value() == 1) return;
  }
  if (factor.value() == 0) return;
  const int64_t least = bounds_of(series).least;
  PayloadWriter& out = add(Map::multiple);
  out.wide(static_cast<int64_t>(factor.value()));
  out.wide(least);
  for (int64_t& v : series) v = static_cast<int64_t>(factor.quotient(minus(v, least)));
  spacing_ *= double(factor.value());
}

bool Mapper::peel_rounded(Series series) {
  const std::vector<int64_t>& distinct = histogram_.values();
  const std::optional<Lattice> lattice = rounded_lattice(distinct);
  if (!lattice) return false;
  std::vector<int64_t> indices(distinct.size());
  for (size_t i = 0; i < indices.size(); ++i) {
    indices[i] = std::llrint(lattice->index(double(distinct[i])));
  }
  std::vector<int64_t> reached = indices;
  apply_lattice(*lattice, Dtype::i64, reached, points_);
  double misses = 0;
  for (size_t i = 0; i < indices.size(); ++i)
    misses += (reached[i] != distinct[i]) * histogram_.counts()[i];
  const double saving = double(series.size()) * std::min(1.0, std::log2(lattice->step));
  if (kPatchBits * misses + kLatticeBits > kLatticeOutlay * saving) return false;
  if (misses > 0) {
    copy_.assign(series.begin(), series.end());
    histogram_.replace(copy_, reached);
    add_patches(copy_, series);
  }
  add_lattice(Map::rounded, *lattice);
  histogram_.replace(series, indices);
  spacing_ *= lattice->step;
  return true;
}

void Mapper::peel_table(Series series) {
  const std::vector<int64_t>& distinct = histogram_.values();
  PayloadWriter& out = add(Map::table);
  out.code(distinct.size() - 1, 4);
  out.wide(distinct[0]);
  Adaptive gaps(4);
  for (size_t i = 1; i < distinct.size(); ++i)
    out.code(minus(distinct[i], distinct[i - 1]) - 1, gaps);
  std::vector<int64_t> ranks(distinct.size());
  std::iota(ranks.begin(), ranks.end(), 0);
  histogram_.replace(series, ranks);
}

// If the values of 2^15 samples come twice on average, 8 or more pairs among 512 are equal.
bool Mapper::repeats_at_a_glance(Series series) {
  constexpr size_t kGlance = 512, kLeastRepeats = 3, kLongest = 1 << 15;
  if (series.size() < 8 * kGlance || series.size() > kLongest) return true;
  int64_t some[kGlance];
  for (size_t i = 0; i < kGlance; ++i) some[i] = series[i * (series.size() / kGlance)];
  histogram_.count(some);
  return histogram_.values().size() + kLeastRepeats <= kGlance;
}

// For integers that use only some of the codes in their range.
bool Mapper::peel_sparse(Series series) {
  if (series.size() < kShort || uses_every_code(series)) return false;
  // Floats that had no spacing have none in their whole parts either.
  if (search_ == Search::quick && (spacing_ == 0 || !repeats_at_a_glance(series))) return false;
  histogram_.count(series);
  const std::vector<int64_t>& distinct = histogram_.values();
  if (distinct.size() < 2 || 2 * distinct.size() > series.size()) return false;
  if (peel_rounded(series)) return true;
  // Closing a gap saves its bits for each sample beside it, and costs a place in the table.
  double saving = 0, spread = 0;
  for (size_t i = 1; i < distinct.size(); ++i) {
    const uint64_t gap = minus(distinct[i], distinct[i - 1]);
    const double bits = gap > 1 ? std::log2(double(gap)) : 0;
    const double samples = std::min(histogram_.counts()[i], histogram_.counts()[i - 1]);
    saving += bits * (samples - kEntryBitsPerBit) - kEntryBits;
    spread += bits * samples;
  }
  if (saving < kBendBits * double(series.size())) return false;
  peel_table(series);
  spacing_ *= std::exp2(spread / double(series.size()));
  return false;
}

// Sends raw the bits that the predictor has no room for, or that are mere noise to it.
void Mapper::peel_low_bits(Series series) {
  if (!is_float(dtype_) && item_size(dtype_) <= 2) return;
  const uint32_t width = bit_length(span_of(bounds_of(series)));
  if (width <= 16) return;
  // A quick search looks at one change in so many.
  const size_t step = search_ == Search::quick ? series.size() / 1024 + 1 : 1;
  double change = 0;
  for (size_t i = 1; i < series.size(); i += step)
    change += double(distance(series[i], series[i - 1]));
  const int noise = std::ilogb(change * double(step) / double(series.size()) + 1) - kModelledBits;
  const int count = std::max(int(width) + 1 - int(kSeriesBits), noise);
  if (count <= 0) return;
  PayloadWriter& out = add(Map::low_bits);
  out.bits(count, 6);
  BitCursor& place = out.raw(7 * series.size());
  BitCursor raw = place;
  for (int64_t& v : series) {
    put_bits(raw, v, count);
    v >>= count;
  }
  place = raw;
}

void Mapper::exact(Dtype dtype, Series series) {
  dtype_ = dtype, count_ = 0, spacing_ = 1;
  if (is_float(dtype)) peel_floats(series);
  peel_multiple(series);
  if (peel_sparse(series)) peel_multiple(series);
  peel_low_bits(series);
  if (dtype_ != dtype) add(Map::narrow);
}

void Mapper::quantise(Dtype dtype, Series series, double step, double max_error) {
  const size_t n = series.size();
  const Converter& convert = converter(dtype);
  double* const values = at_least(originals_, n);
  convert.values(series.data(), n, values);
  const Summary summary = sample_kernels().summarise(values, n);
  const double span = summary.greatest - summary.least;
  exact(dtype, series);
  if (span == 0 || step <= spacing_ || !(span < 0x1p50 * step)) return;

  // A lattice point at the mean lets a quiet signal rest on it.
  const double mean = is_float(dtype) ? summary.mean : std::rint(summary.mean);
  const int bits = std::ilogb(std::abs(mean) + step) - std::ilogb(step) + 8;
  const Lattice lattice{is_float(dtype) ? shortened(mean, std::min(bits, 53)) : mean, step};
  const Series indices(at_least(indices_, n), n), reached(at_least(reached_, n), n);
  map_kernels().lattice_indices(lattice, values, n, indices.data());
  std::copy(indices.begin(), indices.end(), reached.begin());
  apply_lattice(lattice, dtype, reached, points_);
  double* const decoded = points_.data();
  convert.values(reached.data(), n, decoded);
  if (map_kernels().within(decoded, values, n, max_error)) {
    count_ = 0;
  } else {
    copy_.resize(n);
    convert.nearest(values, n, copy_.data());
    size_t misses = 0;
    for (size_t i = 0; i < n; ++i) {
      const bool missed = !(std::abs(decoded[i] - values[i]) <= max_error);
      misses += missed;
      if (!missed) copy_[i] = reached[i];
    }
    if (misses > n / kSamplesPerPatch) return;
    count_ = 0;
    add_patches(reached, copy_);
  }
  add_lattice(Map::lattice, lattice);
  std::copy(indices.begin(), indices.end(), series.begin());
  peel_low_bits(series);
}

}  // namespace myokern::codec
