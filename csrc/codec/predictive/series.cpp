#include "codec/predictive/series.hpp"

namespace myokern::codec {
namespace {

using std::int32_t;
using std::int64_t;
using std::size_t;
using std::uint32_t;
using std::uint64_t;

constexpr uint64_t kExpectedValue = 16;

void write_recipe(const Recipe& recipe, PayloadWriter& out) {
  out.code(recipe.runs.size());
  out.bits(recipe.precision - 1, 4);
  out.code(rank_of(recipe.constant));
  size_t next = 0;
  for (const Run& run : recipe.runs) {
    out.code(run.distance - next);
    next = run.distance + 1;
    out.code(run.distance ? rank_of(run.first_lag) : run.first_lag - 1);
    out.code(run.values.size() - 1, 1);
    out.code(run.shift);
    Adaptive list(kExpectedValue);
    for (const int32_t value : run.values) out.code(rank_of(value), list);
  }
}

Recipe read_recipe(PayloadReader& in, size_t earlier) {
  Recipe recipe;
  const uint64_t runs = in.code();
  recipe.precision = static_cast<uint32_t>(in.bits(4)) + 1;
  recipe.constant = static_cast<int32_t>(value_of(in.code()));
  size_t next = 0, terms = 0;
  for (uint64_t i = 0; i < runs; ++i) {
    const uint64_t skipped = in.code(), lag = in.code(), more = in.code(1), shift = in.code();
    require(std::max({skipped, lag, more}) <= kMaxDistance && shift < 16, "predictor");
    const size_t distance = next + skipped;
    const int first = static_cast<int>(distance ? value_of(lag) : lag + 1);
    next = distance + 1, terms += more + 1;
    require(distance <= earlier && terms <= kMaxTerms && first >= -kMaxLead &&
                first + static_cast<int>(more) <= kMaxLag,
            "predictor");
    Run run{distance, first, static_cast<uint32_t>(shift), std::vector<int32_t>(more + 1)};
    Adaptive list(kExpectedValue);
    for (int32_t& value : run.values) value = static_cast<int32_t>(value_of(in.code(list)));
    recipe.runs.push_back(std::move(run));
  }
  return recipe;
}

}  // namespace

void Channels::prepare(Buffer<int32_t>& buffer) {
  at_least(buffer, (kMaxLag + layout_.rows + kSlackRows) * kSegments);
  std::fill_n(buffer.data(), (kMaxLag + 1) * kSegments, 0);
  std::fill_n(row_zero(buffer) + layout_.rows * kSegments, kSlackRows * kSegments, 0);
}

void Channels::reset(size_t samples) {
  const size_t segments = std::clamp<size_t>(samples / 1024, 1, kSegments);
  layout_ = {segments, ceil_div(samples, segments)};
  count_ = 0;
  prepare(residuals_);
}

int32_t* Channels::add_channel() {
  prepare(ring_[count_++ % std::size(ring_)]);
  if (layout_.segments < kSegments) std::fill_n(rows(0), layout_.rows * kSegments, 0);
  return rows(0);
}

void Channels::extend(int32_t* x) const noexcept {
  for (int lag = 1; lag <= kMaxLag; ++lag) std::copy_n(x, kSegments, x - lag * kSegments);
}

Predictor Channels::predictor(const Recipe& recipe) noexcept {
  Predictor p;
  p.precision = recipe.precision, p.constant = recipe.constant;
  for (const Run& run : recipe.runs) {
    const int32_t* at = rows(run.distance) - run.first_lag * int{kSegments};
    for (size_t i = 0; i < run.values.size(); ++i) {
      const int32_t weight = run.values[i] << run.shift;
      const bool narrow = narrow_[place(run.distance)] && weight == std::int16_t(weight);
      if (run.values[i]) p.terms[p.count++] = {at - i * kSegments, weight, narrow};
    }
    if (run.distance == 0) p.own = p.count;
  }
  return p;
}

void Channels::write(std::span<const int64_t> series, PayloadWriter& out) {
  const PredictiveKernels& kernels = predictive_kernels();
  const auto [segments, length] = layout_;
  int32_t* const x = add_channel();
  const auto [centre, bits] = kernels.interleave(series.data(), series.size(), layout_, x);
  extend(x);
  narrow_[place(0)] = bits < 16;
  out.wide(centre);
  out.bits(bits != 0, 1);
  if (bits == 0) return;

  const Recipe recipe = fit_predictor(*this, bits, features_);
  kernels.subtract(predictor(recipe), layout_, x, residuals());
  const ResidualModel model = kernels.choose_model(layout_, residuals());
  write_recipe(recipe, out);
  out.bits(model.preset, 3);
  out.bits(model.skewed, 1);
  out.bits(model.start, 4);
  Adaptive firsts(uint64_t{1} << model.start);
  for (size_t s = 0; s < segments; ++s) out.code(rank_of(x[s]), firsts);
  const Table* tables = tables_for(kResidualPresets[model.preset].shape);
  kernels.write(out.state(length * segments), tables, model, layout_, residuals());
}

void Channels::read(PayloadReader& in, std::span<int64_t> series) {
  const PredictiveKernels& kernels = predictive_kernels();
  const auto [segments, length] = layout_;
  int32_t* const x = add_channel();
  const int64_t centre = in.wide();
  if (in.bits(1)) {
    const Recipe recipe = read_recipe(in, earlier());
    ResidualModel model;
    model.preset = in.bits(3);
    model.skewed = in.bits(1);
    model.start = static_cast<uint32_t>(in.bits(4));
    Adaptive firsts(uint64_t{1} << model.start);
    for (size_t s = 0; s < segments; ++s) x[s] = static_cast<int32_t>(value_of(in.code(firsts)));
    extend(x);
    const Table* tables = tables_for(kResidualPresets[model.preset].shape);
    kernels.read(in.state(), tables, model, layout_, residuals());
    in.check();
    kernels.restore(predictor(recipe), layout_, residuals(), x);
    std::fill_n(x + length * kSegments, kSlackRows * kSegments, 0);
  } else {
    std::fill_n(x, length * kSegments, 0);
  }
  kernels.separate(x, layout_, centre, series.size(), series.data());
}

}  // namespace myokern::codec
