#include "classify/classify.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "base/error.hpp"
#include "base/parallel.hpp"
#include "classify/kernels.hpp"

namespace myokern::classify {
namespace {

using Values = std::span<const double>;

/// The row length of `values`, which must be `rows` finite rows.
std::size_t columns(Values values, std::size_t rows, const char* name) {
  if (rows == 0 || values.empty() || values.size() % rows != 0) {
    fail("the classifier's ", name, " hold ", values.size(), " values, which are not ", rows,
         " rows");
  }
  if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
    fail("the classifier's ", name, " are not all finite: rescale the features and fit again");
  }
  return values.size() / rows;
}

Decision best_of(Values scores, Confidence confidence) noexcept {
  std::size_t best = 0;
  double top = -INFINITY, second = -INFINITY;
  for (std::size_t c = 0; c < scores.size(); ++c) {
    if (!std::isfinite(scores[c])) return {};
    second = std::max(second, std::min(top, scores[c]));
    if (scores[c] > top) top = scores[c], best = c;
  }
  const auto label = static_cast<std::int32_t>(best);
  if (confidence == Confidence::margin) return {label, std::min(1.0, (top - second) / 2)};
  double total = 0;
  for (const double score : scores) {
    if (score - top > -40) total += std::exp(score - top);  // The others vanish beside 1.
  }
  return {label, 1 / total};
}

void put(const Decisions& out, std::size_t row, Decision decision) {
  if (decision.label < 0) fail("the scores of X[", row, "] overflow: rescale the features");
  out.labels[row] = decision.label;
  out.confidence[row] = decision.confidence;
}

/// A classifier that takes the highest of its scores.
class Scorer : public Classifier {
 public:
  Workspace workspace() const override {
    Workspace work = Classifier::workspace();
    work.sums = Buffer<double>(sums_per_row());
    return work;
  }

  Decision decide(const double* row, Workspace& work) const noexcept override {
    if (!neighbors::in_range({row, features()})) return {};
    score(row, 1, work.sums.data(), work.scores.data());
    return best_of({work.scores.data(), classes()}, confidence_);
  }

 protected:
  Scorer(std::size_t features, Values bias, Confidence confidence, std::size_t operations)
      : Classifier(features, bias.size()),
        bias_(bias.begin(), bias.end()),
        confidence_(confidence),
        operations_(operations) {
    columns(bias, bias.size(), "intercepts");
  }

  const std::vector<double> bias_;

 private:
  static constexpr std::size_t kBlock = 16;  // rows that share one pass over the model

  virtual void score(const double* rows, std::size_t count, double* sums,
                     double* scores) const noexcept = 0;

  std::size_t sums_per_row() const noexcept { return classes() * kernels().lanes; }

  void decide_checked(const Rows& rows, const Decisions& out, int workers) const override {
    const std::size_t block = std::min(kBlock, rows.count()), sums = block * sums_per_row();
    const auto run = [&](std::size_t begin, std::size_t end, Buffer<double>& scratch) {
      for (std::size_t first = begin; first < end; first += block) {
        const std::size_t last = std::min(end, first + block);
        neighbors::read_rows(rows, first, last, &scratch[sums], "X");
        score(&scratch[sums], last - first, scratch.data(), out.scores + first * classes());
        for (std::size_t i = first; i < last; ++i) {
          put(out, i, best_of({out.scores + i * classes(), classes()}, confidence_));
        }
      }
    };
    parallel_for(
        rows.count(), round_up(grain_for(operations_), kBlock), workers,
        [&] { return Buffer<double>(sums + block * features()); }, run);
  }

  Confidence confidence_;
  std::size_t operations_;
};

class Linear final : public Scorer {
 public:
  Linear(Values weights, Values bias, Confidence confidence)
      : Scorer(columns(weights, bias.size(), "weights"), bias, confidence, weights.size()),
        weights_(weights.size()) {
    std::ranges::copy(weights, weights_.data());
  }

 private:
  void score(const double* rows, std::size_t count, double*,
             double* scores) const noexcept override {
    for (; count > 0; --count, rows += features(), scores += classes()) {
      kernels().linear(weights_.data(), bias_.data(), classes(), features(), rows, scores);
    }
  }

  Buffer<double> weights_;
};

class Rbf final : public Scorer {
 public:
  Rbf(Values support, Values weights, Values bias, double gamma, std::size_t vectors)
      : Scorer(columns(support, vectors, "support vectors"), bias, Confidence::margin,
               support.size() + weights.size()),
        gamma_(gamma) {
    if (!(gamma > 0 && std::isfinite(gamma)))
      fail("gamma must be positive and finite, not ", gamma);
    const std::size_t width = kernels().panel, height = features() + classes();
    panels_ = Buffer<double>::zeros(round_up(vectors, width) * height);
    for (std::size_t i = 0; i < vectors; ++i) {
      double* out = &panels_[(i - i % width) * height + i % width];
      for (std::size_t j = 0; j < features(); ++j, out += width) *out = support[i * features() + j];
      for (std::size_t c = 0; c < classes(); ++c, out += width) *out = weights[c * vectors + i];
    }
  }

 private:
  void score(const double* rows, std::size_t count, double* sums,
             double* scores) const noexcept override {
    const Kernels& loops = kernels();
    const std::size_t per_row = classes() * loops.lanes;
    std::fill_n(sums, count * per_row, 0.0);
    for (std::size_t at = 0; at < panels_.size(); at += (features() + classes()) * loops.panel) {
      for (std::size_t i = 0; i < count; ++i) {
        loops.rbf(&panels_[at], classes(), features(), gamma_, rows + i * features(),
                  sums + i * per_row);
      }
    }
    for (; count > 0; --count) {
      for (std::size_t c = 0; c < classes(); ++c, sums += loops.lanes) {
        *scores++ = std::accumulate(sums, sums + loops.lanes, 0.0) + bias_[c];
      }
    }
  }

  double gamma_;
  Buffer<double> panels_;
};

class Knn final : public Classifier {
 public:
  Knn(Values points, std::span<const std::int64_t> labels, std::size_t classes, std::size_t k)
      : Classifier(columns(points, labels.size(), "points"), classes),
        index_(Rows::packed(points.data(), Dtype::f64, 1, labels.size(), features())),
        labels_(labels.begin(), labels.end()),
        k_(k) {
    index_.check_k(k);
    for (const std::int64_t label : labels) {
      if (static_cast<std::uint64_t>(label) >= classes) {
        fail("the classifier's label ", label, " is not one of its ", classes, " classes");
      }
    }
  }

  Workspace workspace() const override {
    Workspace work = Classifier::workspace();
    work.search.emplace(index_, k_);
    return work;
  }

  Decision decide(const double* row, Workspace& work) const noexcept override {
    if (!neighbors::in_range({row, features()})) return {};
    return vote(index_.nearest(row, *work.search), work.scores.data());
  }

 private:
  using Voters = std::span<const neighbors::Neighbor>;

  Decision vote(Voters voters, double* shares) const noexcept {
    std::fill_n(shares, classes(), 0.0);
    for (const auto& voter : voters) ++shares[labels_[voter.index()]];
    std::int32_t winner = labels_[voters[0].index()];
    for (const auto& voter : voters) {
      if (shares[labels_[voter.index()]] > shares[winner]) winner = labels_[voter.index()];
    }
    for (std::size_t c = 0; c < classes(); ++c) shares[c] /= double(k_);
    return {winner, shares[winner]};
  }

  void decide_checked(const Rows& rows, const Decisions& out, int workers) const override {
    const auto sink = [&](std::size_t row, Voters voters) {
      put(out, row, vote(voters, out.scores + row * classes()));
    };
    index_.query(rows, k_, workers, sink, "X");
  }

  neighbors::Index index_;
  std::vector<std::int32_t> labels_;
  std::size_t k_;
};

}  // namespace

Classifier::Classifier(std::size_t features, std::size_t classes)
    : features_(features), classes_(classes) {
  if (classes < 1 || classes > INT32_MAX) fail("a classifier cannot have ", classes, " classes");
}

Workspace Classifier::workspace() const { return {Buffer<double>::zeros(classes_), {}, {}}; }

void Classifier::decide_all(const Rows& rows, const Decisions& out, int workers) const {
  if (rows.length != features_) {
    fail("X has ", rows.length, " features, but the classifier was fitted on ", features_);
  }
  decide_checked(rows, out, workers);
}

std::unique_ptr<Classifier> linear(Values weights, Values bias, Confidence confidence) {
  return std::make_unique<Linear>(weights, bias, confidence);
}

std::unique_ptr<Classifier> rbf(Values support, Values weights, Values bias, double gamma) {
  return std::make_unique<Rbf>(support, weights, bias, gamma,
                               columns(weights, bias.size(), "weights"));
}

std::unique_ptr<Classifier> knn(Values points, std::span<const std::int64_t> labels,
                                std::size_t classes, std::size_t k) {
  return std::make_unique<Knn>(points, labels, classes, k);
}

}  // namespace myokern::classify
