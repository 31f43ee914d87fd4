#include <bit>

#include "base/parallel.hpp"
#include "codec/fast/least_squares.hpp"
#include "codec/fast/predictive.hpp"
#include "codec/predictive/kernels.hpp"

namespace myokern::codec {
namespace {

using std::int32_t;
using std::int64_t;
using std::size_t;
using std::uint32_t;

// Nine weights that are fitted on this many runs of 16 samples miss the best by 0.01 bits a sample.
constexpr size_t kRuns = 64;
// Predictions round well up to 2^22, and may overshoot the samples.
constexpr uint32_t kPlainBits = 21;
// About what a weight takes in a short block. In a long one it hardly matters.
constexpr double kWeightPrice = 7;
// With more zeros than this, coding their runs beats a Rice code's least of one bit for each.
constexpr double kSparse = 0.6;

Excerpts excerpts_of(size_t samples) noexcept {
  const size_t usable = samples - std::min(samples, kFilterOrder);
  const size_t count = std::min(usable / kFilterTile, kRuns);
  return {kFilterOrder, count ? usable / count : 0, count};
}

// Regresses the last of kSize rows, which `gather` fills, on the first `terms` of them.
template <size_t kSize, class F>
LeastSquares regress(size_t terms, Excerpts runs, size_t samples, Buffer<float>& scratch,
                     F gather) {
  const size_t length = runs.count * kFilterTile, pitch = length + kFilterTile;
  float* rows[kSize];
  for (size_t i = 0; i < kSize; ++i) rows[i] = at_least(scratch, kSize * pitch) + i * pitch;
  gather(rows);
  double products[kSize * kSize] = {};
  predictive_kernels().gram(rows, kSize, length, products);
  return {products, kSize, terms, double(samples)};
}

// A term that is fitted on a share of the samples looks better than it is.
double price_of(Excerpts runs) noexcept {
  return kWeightPrice + double(runs.spacing) / kFilterTile;
}

bool is_signed(Dtype dtype) noexcept { return dtype == Dtype::i8 || dtype == Dtype::i16; }

}  // namespace

// The short way, for integers that use all the codes in a modest range.
auto FastPredictiveEncoder::load_plain(Dtype dtype, const void* samples, size_t count)
    -> std::optional<Scale> {
  if (!is_plain(dtype) || item_size(dtype) > sizeof(uint32_t)) return std::nullopt;
  const FilterKernels& kernels = filter_kernels();
  int64_t centre;
  converter(dtype).load_keys(samples, 1, &centre);
  float* const x = x_.data();
  const UsedBits used = kernels.load[std::countr_zero(item_size(dtype))][is_signed(dtype)](
      samples, count, static_cast<uint32_t>(centre), x);
  if (used.values == 0) return Scale{centre, 0, false};
  const auto shift = static_cast<uint32_t>(std::countr_zero(used.values));
  if (used.magnitudes >> shift >> kPlainBits) return std::nullopt;
  if (shift)
    std::for_each_n(x, count, [unit = std::ldexp(1.0f, -int(shift))](float& v) { v *= unit; });
  if (count >= Mapper::kShort && !kernels.is_dense(x, count)) return std::nullopt;
  return Scale{centre, shift, true};
}

auto FastPredictiveEncoder::load_series(Series series) -> Scale {
  const auto [least, greatest] = map_kernels().bounds(series.data(), series.size());
  const int64_t middle = least + (greatest - least) / 2;
  const int64_t centre = (greatest - least) >> kPlainBits ? middle : series[0];
  filter_kernels().load[3][0](series.data(), series.size(), static_cast<uint32_t>(centre),
                              x_.data());
  return {centre, 0, least != greatest};
}

FilterRecipe FastPredictiveEncoder::fit_filter(Excerpts runs, size_t samples) {
  FilterRecipe recipe;
  if (runs.count == 0) return recipe;
  const LeastSquares fit = regress<kFilterTerms + 1>(
      kFilterTerms, runs, samples, terms_,
      [&](float* const* rows) { filter_kernels().filter_terms(x_.data(), runs, rows); });
  recipe.count = fit.best_count(price_of(runs));
  if (recipe.count > 1) {
    const double wanted =
        std::max(fit.precision(1, recipe.count),
                 fit.precision(std::min<size_t>(2, recipe.count - 1), recipe.count));
    recipe.precision = uint32_t(std::clamp(wanted + 0.5, 1.0, double(FilterRecipe::kMaxPrecision)));
  }
  double units[kFilterTerms] = {FilterRecipe::kConstantUnit};
  std::fill_n(units + 1, kFilterOrder, 1.0 / (1 << recipe.precision));
  fit.round(units, FilterRecipe::kLimit, {recipe.weights, recipe.count});
  return recipe;
}

size_t FastPredictiveEncoder::fit_blend(size_t c, Excerpts runs, std::span<int32_t> weights) {
  if (c == 0 || runs.count == 0) return 0;
  const LeastSquares fit = regress<kNeighbours + 1>(
      std::min(c, kNeighbours), runs, residuals_.filter().samples, terms_, [&](float* const* rows) {
        filter_kernels().blend_terms(residuals_.blend(c, {}), residuals_.of(c), runs, rows);
      });
  const size_t count = fit.best_count(price_of(runs));
  constexpr double kUnit = 1.0 / (1 << kBlendPrecision), kUnits[kNeighbours] = {kUnit, kUnit};
  fit.round(kUnits, kBlendLimit, weights.first(count));
  return count;
}

void FastPredictiveEncoder::write_filter(const FilterRecipe& recipe, const Filter& filter) {
  fields_.bits(recipe.count, 4);
  if (recipe.count > 1) fields_.bits(recipe.precision, 4);
  for (size_t j = 0; j < recipe.count; ++j) {
    fields_.code(rank_of(recipe.weights[j]), j ? recipe.precision : 4);
  }
  Adaptive steps;
  for (size_t s = 0; s < residuals_.segments(); ++s) {
    fields_.code(rank_of(int64_t(filter.anchors[s]) - int64_t(s ? filter.anchors[s - 1] : 0)),
                 steps);
  }
}

void FastPredictiveEncoder::write_ranks(std::span<uint32_t> ranks, size_t zeros) {
  const bool sparse = ranks.size() >= kRiceGroup && double(zeros) > kSparse * double(ranks.size());
  fields_.bits(sparse, 1);
  if (!sparse) return lists_.write(ranks, fields_);
  uint32_t* const gaps = at_least(gaps_, ranks.size());
  size_t count = 0;
  for (size_t i = 0; i < ranks.size(); ++i) {
    gaps[count] = static_cast<uint32_t>(i);
    count += ranks[i] != 0;
  }
  uint32_t next = 0;
  for (size_t i = 0; i < count; ++i) {
    const uint32_t at = gaps[i];
    ranks[i] = ranks[at] - 1;
    gaps[i] = at - next;
    next = at + 1;
  }
  fields_.bits(count, bit_length(ranks.size()));
  lists_.write({gaps, count}, fields_);
  lists_.write(ranks.first(count), fields_);
}

void FastPredictiveEncoder::write_residuals(size_t c) {
  const FilterKernels& kernels = filter_kernels();
  Filter filter = residuals_.filter();
  const size_t n = filter.samples, tiled = round_up(n, kFilterTile);
  for (size_t s = 0; s < residuals_.segments(); ++s) {
    filter.anchors[s] = x_[s ? s * filter.length - 1 : 0];
  }
  const Excerpts runs = excerpts_of(n);
  FilterRecipe recipe = fit_filter(runs, n);
  const auto subtract = [&] {
    recipe.apply(filter);
    kernels.subtract(filter, x_.data(), residuals_.of(c));
    residuals_.clear(c, n);
  };
  subtract();
  int32_t weights[kNeighbours];
  size_t neighbours = fit_blend(c, runs, weights);
  uint32_t* const ranks = at_least(ranks_, tiled);
  const auto rank = [&] {
    return kernels.to_ranks(residuals_.blend(c, {weights, neighbours}), residuals_.of(c), tiled,
                            ranks);
  };
  RankCounts counts = rank();
  if (counts.used_bits >> kRiceBits) {
    // The weights run wild outside their excerpts. Plain changes always fit.
    recipe = {};
    neighbours = 0;
    subtract();
    counts = rank();
  }
  write_filter(recipe, filter);
  if (c) fields_.code(neighbours);
  for (size_t j = 0; j < neighbours; ++j) fields_.code(rank_of(weights[j]), kBlendPrecision - 1);
  write_ranks({ranks, n}, counts.zeros - (tiled - n));
}

Bytes FastPredictiveEncoder::encode(const Source& x, std::span<const double> steps,
                                    double max_error) {
  const size_t n = x.samples;
  fields_.clear();
  lists_.reset(x.channels * n);
  residuals_.reset(n);
  std::fill_n(at_least(x_, n + kFilterTile) + n, kFilterTile, 0.0f);
  for (size_t c = 0; c < x.channels; ++c) {
    check_interrupt();
    std::optional<Scale> scale = steps.empty() ? load_plain(x.dtype, x.row(c), n) : std::nullopt;
    const bool plain = scale.has_value();
    if (!plain) {
      const Series series(at_least(series_, n), n);
      converter(x.dtype).load_keys(x.row(c), n, series.data());
      if (steps.empty()) {
        mapper_.exact(x.dtype, series);
      } else {
        mapper_.quantise(x.dtype, series, steps[c], max_error);
      }
      scale = load_series(series);
    }
    fields_.wide(scale->centre);
    fields_.bits(scale->varies, 1);
    if (scale->varies) {
      fields_.code(scale->shift);
      write_residuals(c);
    } else {
      residuals_.clear(c, 0);
    }
    const bool mapped = !plain && !mapper_.empty();
    fields_.bits(mapped, 1);
    if (mapped) mapper_.write(fields_);
  }
  return lists_.finish(fields_);
}

}  // namespace myokern::codec
