#include "classify/classify.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "base/error.hpp"
#include "base/parallel.hpp"
#include "classify/kernels.hpp"
#include "classify/linear_map.hpp"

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

/// `scores` is followed by room for a vector.
Decision best_of(Values scores, Confidence confidence) noexcept {
  std::size_t best = 0;
  bool finite = true;
  double top = -INFINITY, second = -INFINITY;
  for (std::size_t c = 0; c < scores.size(); ++c) {
    finite &= std::isfinite(scores[c]);
    second = std::max(second, std::min(top, scores[c]));
    best += (c - best) * (scores[c] > top);  // A branch here would be unpredictable.
    top = std::max(top, scores[c]);
  }
  if (!finite) return {};
  const auto label = static_cast<std::int32_t>(best);
  if (confidence == Confidence::margin) return {label, std::min(1.0, (top - second) / 2)};
  return {label, 1 / kernels().sum_exp(scores.data(), scores.size(), top)};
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
    work.sums = Buffer<double>::zeros(sums_per_row());
    return work;
  }

  Decision decide(const double* row, Workspace& work) const noexcept override {
    if (!neighbors::in_range({row, features()})) return {};
    score(row, 1, work.sums.data());
    return finish(work.sums.data(), work.scores.data());
  }

 protected:
  Scorer(std::size_t features, Values bias, Confidence confidence, std::size_t operations)
      : Classifier(features, bias.size()), confidence_(confidence), operations_(operations) {
    columns(bias, bias.size(), "intercepts");
  }

  std::size_t sums_per_row() const noexcept { return classes() * loops_.lanes; }

  const Kernels& loops_ = kernels();

 private:
  static constexpr std::size_t kBlock = 16;  // rows that share one pass over the model

  /// Each row has sums_per_row() values of `sums`, and leaves its scores at their start.
  virtual void score(const double* rows, std::size_t count, double* sums) const noexcept = 0;

  Decision finish(const double* sums, double* scores) const noexcept {
    std::copy_n(sums, classes(), scores);
    return best_of({sums, classes()}, confidence_);
  }

  void decide_checked(const Rows& rows, const Decisions& out, int workers) const override {
    const std::size_t block = std::min(kBlock, rows.count()), sums = block * sums_per_row();
    const auto run = [&](std::size_t begin, std::size_t end, Buffer<double>& scratch) {
      for (std::size_t first = begin; first < end; first += block) {
        const std::size_t last = std::min(end, first + block);
        neighbors::read_rows(rows, first, last, &scratch[sums], "X");
        score(&scratch[sums], last - first, scratch.data());
        for (std::size_t i = first; i < last; ++i) {
          const double* own = &scratch[(i - first) * sums_per_row()];
          put(out, i,
              out.labels_only ? best_of({own, classes()}, Confidence::margin)
                              : finish(own, out.scores + i * classes()));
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
        map_(weights, bias) {}

 private:
  void score(const double* rows, std::size_t count, double* sums) const noexcept override {
    for (; count > 0; --count, rows += features(), sums += sums_per_row()) {
      map_.apply(rows, sums);
    }
  }

  LinearMap map_;
};

class Rbf final : public Scorer {
 public:
  Rbf(Values support, Values weights, Values bias, double gamma, Confidence confidence,
      std::size_t vectors)
      : Scorer(columns(support, vectors, "support vectors"), bias, confidence,
               support.size() + weights.size()),
        bias_(bias.begin(), bias.end()),
        gamma_(gamma) {
    if (!(gamma > 0 && std::isfinite(gamma))) {
      fail("gamma must be positive and finite, not ", gamma);
    }
    const std::size_t width = loops_.panel, height = features() + classes();
    panels_ = Buffer<double>::zeros(round_up(vectors, width) * height);
    for (std::size_t i = 0; i < vectors; ++i) {
      double* out = &panels_[(i - i % width) * height + i % width];
      for (std::size_t j = 0; j < features(); ++j) out[j * width] = support[i * features() + j];
      out += features() * width;
      for (std::size_t c = 0; c < classes(); ++c) out[c * width] = weights[c * vectors + i];
    }
  }

 private:
  void score(const double* rows, std::size_t count, double* sums) const noexcept override {
    const std::size_t lanes = loops_.lanes, per_row = sums_per_row();
    std::fill_n(sums, count * per_row, 0.0);
    for (std::size_t at = 0; at < panels_.size(); at += (features() + classes()) * loops_.panel) {
      for (std::size_t i = 0; i < count; ++i) {
        loops_.rbf(&panels_[at], classes(), features(), gamma_, rows + i * features(),
                   sums + i * per_row);
      }
    }
    for (; count > 0; --count, sums += per_row) {
      for (std::size_t c = 0; c < classes(); ++c) {
        sums[c] = std::accumulate(sums + c * lanes, sums + (c + 1) * lanes, 0.0) + bias_[c];
      }
    }
  }

  std::vector<double> bias_;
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

std::unique_ptr<Classifier> rbf(Values support, Values weights, Values bias, double gamma,
                                Confidence confidence) {
  return std::make_unique<Rbf>(support, weights, bias, gamma, confidence,
                               columns(weights, bias.size(), "weights"));
}

std::unique_ptr<Classifier> knn(Values points, std::span<const std::int64_t> labels,
                                std::size_t classes, std::size_t k) {
  return std::make_unique<Knn>(points, labels, classes, k);
}

}  // namespace myokern::classify
