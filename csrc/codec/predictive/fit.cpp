// Weighted least squares for a predictor. Floats choose it; only integers apply it.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "codec/predictive/series.hpp"

namespace myokern::codec {
namespace {

using std::size_t;

constexpr size_t kChunkRows = 64;
constexpr double kBitsPerNat = 1.4427;

// Added to each square, as a share of it and outright: the rounding of float32 products.
constexpr double kRidge = 2e-8, kLeastSquare = 1e-6;
// About what a weight takes in the stream, in bits.
constexpr double kWeightBits = 5;
// A constant needs this many bits after the point to centre the residuals.
constexpr std::uint32_t kConstantPrecision = 4;

// The rough predictor only weighs the full one, so a few lags and rows will do.
constexpr int kRoughLags = 4;
constexpr size_t kRoughRows = 96;
// The full one takes a row in so many, within these limits. At the upper one, its some 60 weights
// miss the best by 0.01 bits a sample.
constexpr size_t kRowSpacing = 8, kLeastRows = 320, kMostRows = 512;
// A channel needs this many samples for each lag of its own, or the lags could not pay.
constexpr size_t kSamplesPerLag = 48;
// Of the channels before it, so many are compared, so many used, and so many with a wider span of
// lags. The first covers two columns of a 13 x 5 grid. Below kBrief samples only the close ones
// count.
constexpr size_t kCompared = 30, kUsed = 8, kClose = 3, kBrief = 1024;
// Shorter segments are sent as they are.
constexpr size_t kLeastLength = 8;

struct Candidate {
  size_t distance;
  int lag;
};

// Evenly spaced rows, with weights that stop loud passages from drowning quiet ones.
class Sample {
 public:
  Sample(Channels& channels, const std::int32_t* errors, size_t rows, Buffer<float>& scratch)
      : channels_(channels), scratch_(scratch) {
    const auto [segments, length] = channels.layout();
    // The first rows lean on made-up history. An odd step is less likely to fall in with a hum.
    first_ = std::min<size_t>(kMaxLag, length / 16) + 1;
    step_ = (length / (rows * kSegments / segments)) | 1;
    count_ = ceil_div(length - first_, step_);
    weights_.resize(round_up(count_, 2) * kSegments);
    predictive_kernels().weigh(errors + first_ * kSegments, step_, count_, weights_.data());
    for (size_t s = segments; s < kSegments; ++s) {
      for (size_t row = 0; row < count_; ++row) weights_[row * kSegments + s] = 0;
    }
  }

  double size() const noexcept { return double(count_ * channels_.layout().segments); }
  double step() const noexcept { return double(step_); }

  // The lower half of the products of the candidates, then a constant 1, then the channel itself.
  std::vector<double> products(std::span<const Candidate> candidates) {
    const PredictiveKernels& kernels = predictive_kernels();
    const size_t n = candidates.size() + 2, pitch = kChunkRows * kSegments + 16;
    float* const features = at_least(scratch_, n * pitch);
    std::vector<double> sums(n * n);
    std::vector<const float*> rows(n);
    for (size_t done = 0; done < count_; done += kChunkRows) {
      const size_t count = std::min(kChunkRows, count_ - done), padded = round_up(count, 2);
      const float* weights = weights_.data() + done * kSegments;
      for (size_t i = 0; i < n; ++i) {
        rows[i] = i == n - 2 ? weights : features + i * pitch;
        if (i == n - 2) continue;
        const Candidate c = i < n - 2 ? candidates[i] : Candidate{0, 0};
        const std::int32_t* x = channels_.rows(c.distance) - c.lag * int{kSegments};
        kernels.gather(x + (first_ + done * step_) * kSegments, step_, count, weights,
                       features + i * pitch);
        std::fill_n(features + i * pitch + count * kSegments, (padded - count) * kSegments, 0.0f);
      }
      kernels.gram(rows.data(), n, padded * kSegments, sums.data());
    }
    return sums;
  }

 private:
  Channels& channels_;
  Buffer<float>& scratch_;
  size_t first_, step_, count_;
  std::vector<float> weights_;
};

// A regression by the sweep operator. Terms can be pinned one by one while the others make up for
// it.
class Regression {
 public:
  Regression(const std::vector<double>& products, size_t terms)
      : n_(terms + 1),
        pitch_(round_up(n_, kMatrixLine)),
        m_(Buffer<double>::zeros(n_ * pitch_)),
        u_(n_),
        v_(pitch_),
        free_(terms) {
    for (size_t i = 0; i < n_; ++i) std::copy_n(&products[i * n_], i + 1, &at(i, 0));
    std::vector<double> floors(n_);
    for (size_t i = 0; i < n_; ++i) at(i, i) += floors[i] = kRidge * at(i, i) + kLeastSquare;
    for (size_t i = 0; i < terms; ++i) {
      const double pivot = at(i, i);
      free_[i] = pivot > floors[i];
      if (!free_[i]) continue;
      eliminate(i);
      for (size_t j = 0; j < n_; ++j) at(i, j) = u_[j];
      at(i, i) = -1 / pivot;
    }
    error_ = std::max(at(terms, terms), floors[terms]);
  }

  bool is_free(size_t i) const noexcept { return free_[i]; }
  double error() const noexcept { return error_; }
  double weight(size_t i) noexcept { return at(i, n_ - 1); }
  /// Moving weight i by d adds d^2 / slack(i) to the error.
  double slack(size_t i) noexcept { return std::max(-at(i, i), 1e-300); }

  void pin(size_t i, double value) noexcept {
    at(i, n_ - 1) -= value;
    free_[i] = false;
    if (at(i, i) < 0) eliminate(i);
  }

 private:
  // The matrix is symmetric, so only its lower half is kept.
  double& at(size_t i, size_t j) noexcept { return m_[std::max(i, j) * pitch_ + std::min(i, j)]; }

  void eliminate(size_t i) noexcept {
    const double inverse = 1 / at(i, i);
    for (size_t j = 0; j < n_; ++j) v_[j] = at(i, j), u_[j] = v_[j] * inverse;
    predictive_kernels().downdate(m_.data(), u_.data(), v_.data(), n_);
    for (size_t j = 0; j < n_; ++j) at(i, j) = 0;
  }

  size_t n_, pitch_;
  Buffer<double> m_;
  std::vector<double> u_, v_;
  std::vector<char> free_;
  double error_;
};

// Drops each term that saves fewer bits than it costs. `bits` is what a unit of error costs.
void prune(Regression& fit, size_t terms, double bits, double price) {
  while (true) {
    size_t worst = terms;
    double least = price / bits;
    for (size_t i = 0; i < terms; ++i) {
      if (!fit.is_free(i)) continue;
      const double saving = fit.weight(i) * fit.weight(i) / fit.slack(i);
      if (saving < least) least = saving, worst = i;
    }
    if (worst == terms) return;
    fit.pin(worst, 0);
  }
}

std::int32_t pin_rounded(Regression& fit, size_t i, int precision) {
  if (!fit.is_free(i)) return 0;
  const double scaled = std::ldexp(fit.weight(i), precision);
  const double value = std::abs(scaled) < 0x1p30 ? std::rint(scaled) : 0;
  fit.pin(i, std::ldexp(value, -precision));
  return static_cast<std::int32_t>(value);
}

Recipe solve(Sample& sample, std::span<const Candidate> candidates, int finest) {
  const size_t terms = candidates.size();
  Regression fit(sample.products(candidates), terms + 1);
  const double bits = kBitsPerNat / 2 * sample.size() * sample.step() / fit.error();
  // A term fitted on a share of the rows also looks better than it is.
  prune(fit, terms + 1, bits, kWeightBits + sample.step());

  // Each run is rounded as coarsely as costs its weights about a bit each.
  struct Span {
    size_t begin, end;
    int precision;
  };
  std::vector<Span> spans;
  Recipe recipe;
  for (size_t i = 0; i < terms;) {
    Span span{terms, 0, 0};
    double stiffness = 0, count = 0;
    for (const size_t distance = candidates[i].distance;
         i < terms && candidates[i].distance == distance; ++i) {
      if (!fit.is_free(i)) continue;
      span.begin = std::min(span.begin, i), span.end = i + 1;
      stiffness += bits / fit.slack(i), ++count;
    }
    if (count == 0) continue;
    const double wanted = std::log2(stiffness / count / 4) / 2;
    span.precision = wanted > 1 ? static_cast<int>(std::min<double>(wanted + 0.5, finest)) : 1;
    recipe.precision = std::max<std::uint32_t>(recipe.precision, span.precision);
    spans.push_back(span);
  }
  if (fit.is_free(terms)) recipe.precision = std::max(recipe.precision, kConstantPrecision);
  for (const Span& span : spans) {
    Run run{candidates[span.begin].distance,
            candidates[span.begin].lag,
            recipe.precision - span.precision,
            {}};
    for (size_t i = span.begin; i < span.end; ++i) {
      run.values.push_back(pin_rounded(fit, i, span.precision));
    }
    recipe.runs.push_back(std::move(run));
  }
  recipe.constant = pin_rounded(fit, terms, static_cast<int>(recipe.precision));
  return recipe;
}

void add_lags(std::vector<Candidate>& candidates, size_t distance, int first, int last) {
  for (int lag = first; lag <= last; ++lag) candidates.push_back({distance, lag});
}

// The distances of the earlier channels, those most like this one first.
std::vector<size_t> by_likeness(Channels& channels, Sample& sample) {
  std::vector<size_t> distances(std::min<size_t>(channels.earlier(), kCompared));
  std::iota(distances.begin(), distances.end(), 1);
  if (distances.size() <= kClose) return distances;
  std::vector<Candidate> candidates;
  for (const size_t distance : distances) candidates.push_back({distance, 0});
  const std::vector<double> sums = sample.products(candidates);
  const size_t n = distances.size() + 2;
  const auto likeness = [&](size_t distance) {
    const double shared = sums[(n - 1) * n + distance - 1];
    return shared * shared / (sums[(distance - 1) * (n + 1)] + kLeastSquare);
  };
  // The nearest channel stays first: a delay along the muscle can hide its likeness.
  std::stable_sort(distances.begin() + 1, distances.end(),
                   [&](size_t a, size_t b) { return likeness(a) > likeness(b); });
  return distances;
}

}  // namespace

Recipe fit_predictor(Channels& channels, std::uint32_t bits, Buffer<float>& scratch) {
  const Layout layout = channels.layout();
  const size_t samples = layout.rows * layout.segments;
  if (layout.rows < kLeastLength) return {};
  const PredictiveKernels& kernels = predictive_kernels();
  // Leaves room for a prediction of twice the largest value.
  const int finest = std::min(16, 30 - static_cast<int>(bits));

  // First differences weigh a short predictor, whose errors weigh the full one.
  Recipe recipe{1, 0, {{0, 1, 0, {2}}}};
  std::vector<Candidate> candidates;
  add_lags(candidates, 0, 1, kRoughLags);
  kernels.subtract(channels.predictor(recipe), layout, channels.rows(0), channels.residuals());
  Sample rough(channels, channels.residuals(), kRoughRows, scratch);
  recipe = solve(rough, candidates, finest);
  kernels.subtract(channels.predictor(recipe), layout, channels.rows(0), channels.residuals());

  const bool brief = samples < kBrief;
  add_lags(candidates, 0, kRoughLags + 1,
           static_cast<int>(std::min<size_t>(kMaxLag, samples / kSamplesPerLag)));
  std::vector<size_t> distances = by_likeness(channels, rough);
  distances.resize(std::min<size_t>(distances.size(), brief ? kClose : kUsed));
  for (size_t i = 0; i < distances.size(); ++i) {
    const int reach = i < kClose && !brief;
    add_lags(candidates, distances[i], -reach, 2 + reach);
  }
  std::stable_sort(candidates.begin(), candidates.end(),
                   [](Candidate a, Candidate b) { return a.distance < b.distance; });
  Sample full(channels, channels.residuals(),
              std::clamp<size_t>(layout.rows / kRowSpacing, kLeastRows, kMostRows), scratch);
  return solve(full, candidates, finest);
}

}  // namespace myokern::codec
