#include "stream/steps.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/error.hpp"
#include "classify/linear_map.hpp"

namespace myokern::stream {
namespace {

using classify::Classifier;
using classify::LinearMap;
using classify::Workspace;
using std::size_t;

/// A transform that needs no memory of its own, from `f(in, out)`.
template <class F>
std::unique_ptr<Transform> plain(size_t outputs, size_t cost, F f) {
  struct Plain final : Transform {
    Plain(size_t outputs, size_t cost, F f) : Transform(outputs, cost), f(std::move(f)) {}
    void apply(const double* in, double* out, Scratch&) const noexcept override { f(in, out); }
    F f;
  };
  return std::make_unique<Plain>(outputs, cost, std::move(f));
}

/// `f(value)` for each value. Every such function here keeps a NaN.
template <class F>
std::unique_ptr<Transform> each(size_t size, F f) {
  return plain(size, size,
               [=](const double* in, double* out) { std::transform(in, in + size, out, f); });
}

/// A classifier's scores as a row, or NaN where it has none.
class Scores final : public Transform {
 public:
  Scores(std::unique_ptr<Classifier> classifier, size_t cost)
      : Transform(classifier->classes(), cost), classifier_(std::move(classifier)) {}

  Scratch workspace() const override { return {classifier_->workspace(), {}, {}, {}}; }
  void apply(const double* in, double* out, Scratch& work) const noexcept override {
    if (classifier_->decide(in, work.classifier).label >= 0) {
      std::copy_n(work.classifier.scores.data(), outputs(), out);
    } else {
      std::fill_n(out, outputs(), std::numeric_limits<double>::quiet_NaN());
    }
  }

 private:
  std::unique_ptr<Classifier> classifier_;
};

/// Several chains of transforms of one row, with their results joined.
class Joined final : public Transform {
 public:
  using Chain = std::vector<std::unique_ptr<Transform>>;

  Joined(std::vector<Chain> chains, size_t outputs, size_t cost)
      : Transform(outputs, cost), chains_(std::move(chains)) {}

  Scratch workspace() const override {
    Scratch work;
    size_t widest = 0;
    for (const Chain& chain : chains_) {
      for (const auto& step : chain) {
        work.inner.push_back(step->workspace());
        widest = std::max(widest, step->outputs());
      }
    }
    work.row = row_buffer(widest);
    work.spare = row_buffer(widest);
    return work;
  }

  void apply(const double* in, double* out, Scratch& work) const noexcept override {
    Scratch* inner = work.inner.data();
    double *next = work.row.data(), *spare = work.spare.data();
    for (const Chain& chain : chains_) {
      const double* row = in;
      for (const auto& step : chain) {
        step->apply(row, next, *inner++);
        row = next;
        std::swap(next, spare);
      }
      out = std::copy_n(row, chain.back()->outputs(), out);
    }
  }

 private:
  std::vector<Chain> chains_;
};

class Classifies final : public Decider {
 public:
  /// With `logits`, the classifier's scores are log probabilities, but for a constant.
  Classifies(std::unique_ptr<Classifier> classifier, const Labels& classes, size_t cost,
             bool logits)
      : Decider(classes, cost), classifier_(std::move(classifier)), logits_(logits) {
    require_fit(classes.size(), classifier_->classes(), "classes");
  }

  Workspace workspace() const override { return classifier_->workspace(); }
  classify::Decision decide(const double* row, Workspace& work) const noexcept override {
    return classifier_->decide(row, work);
  }

  bool has_scores() const noexcept override { return true; }
  void scores(const Workspace& work, double* out) const noexcept override {
    const std::span all(out, std::copy_n(work.scores.data(), classes().size(), out));
    if (!logits_) return;
    const double top = std::ranges::max(all);
    double total = 0;
    for (double& score : all) total += score = std::exp(score - top);
    for (double& score : all) score /= total;
  }

 private:
  std::unique_ptr<Classifier> classifier_;
  bool logits_;
};

/// Class 0 is a flag and class 1 is normal.
class Monitor final : public Decider {
 public:
  explicit Monitor(const op::Monitor& op)
      : Decider({{-1, "-1"}, {1, "1"}}, 2 * op.components.values.size()),
        project_(op.components.values, Vector(op.components.rows)),
        rebuild_(op.components.transposed(), Vector(op.components.columns)),
        variances_(op.variances),
        spe_limit_(op.spe_limit),
        t2_limit_(op.t2_limit) {}

  Workspace workspace() const override {
    return {row_buffer(project_.outputs()), row_buffer(rebuild_.outputs()), {}};
  }

  classify::Decision decide(const double* z, Workspace& work) const noexcept override {
    double *scores = work.scores.data(), *inside = work.sums.data(), spe = 0, t2 = 0;
    project_.apply(z, scores);
    rebuild_.apply(scores, inside);
    for (size_t i = 0; i < rebuild_.outputs(); ++i) spe += (z[i] - inside[i]) * (z[i] - inside[i]);
    for (size_t k = 0; k < variances_.size(); ++k) t2 += scores[k] * scores[k] / variances_[k];
    const double ratio = std::max(spe / spe_limit_, t2 / t2_limit_);
    if (!(ratio >= 0)) return {};
    return ratio > 1 ? classify::Decision{0, 1 - 1 / ratio} : classify::Decision{1, 1 - ratio};
  }

 private:
  LinearMap project_, rebuild_;
  Vector variances_;
  double spe_limit_, t2_limit_;
};

void check(const op::Linear& op, size_t inputs) {
  require_fit(op.weights.columns, inputs, "columns of weights");
  require_fit(op.bias.size(), op.weights.rows, "biases");
}

std::unique_ptr<Classifier> checked_rbf(const op::Rbf& op, classify::Confidence confidence,
                                        size_t inputs) {
  require_fit(op.centres.columns, inputs, "columns of centres");
  require_fit(op.weights.columns, op.centres.rows, "columns of weights");
  require_fit(op.bias.size(), op.weights.rows, "biases");
  return classify::rbf(op.centres.values, op.weights.values, op.bias, op.gamma, confidence);
}

size_t cost_of(const op::Rbf& op) { return op.centres.values.size() + op.weights.values.size(); }

}  // namespace

void require_fit(size_t size, size_t expected, const char* what) {
  if (size != expected) {
    fail<CorruptError>("the model's steps do not fit together: one has ", size, " ", what,
                       " where ", expected, " are needed");
  }
}

std::unique_ptr<Transform> make_transform(const op::Affine& op, size_t inputs) {
  for (const Vector* part : {&op.subtract, &op.divide, &op.multiply, &op.add}) {
    if (!part->empty()) require_fit(part->size(), inputs, "offsets or scales");
  }
  return plain(inputs, inputs, [op, inputs](const double* in, double* __restrict out) {
    std::copy_n(in, inputs, out);
    for (size_t i = 0; i < op.subtract.size(); ++i) out[i] -= op.subtract[i];
    for (size_t i = 0; i < op.divide.size(); ++i) out[i] /= op.divide[i];
    for (size_t i = 0; i < op.multiply.size(); ++i) out[i] *= op.multiply[i];
    for (size_t i = 0; i < op.add.size(); ++i) out[i] += op.add[i];
  });
}

std::unique_ptr<Transform> make_transform(const op::Clip& op, size_t inputs) {
  return each(inputs, [op](double v) { return std::min(std::max(v, op.low), op.high); });
}

std::unique_ptr<Transform> make_transform(const op::Select& op, size_t inputs) {
  if (op.columns.empty() || std::ranges::max(op.columns) >= inputs) {
    fail<CorruptError>("the model selects no column, or one that it does not have");
  }
  return plain(op.columns.size(), op.columns.size(), [op](const double* in, double* out) {
    for (const size_t column : op.columns) *out++ = in[column];
  });
}

std::unique_ptr<Transform> make_transform(op::Activation function, size_t inputs) {
  switch (function) {
    case op::Activation::relu:
      return each(inputs, [](double v) { return std::max(v, 0.0); });
    case op::Activation::tanh:
      return each(inputs, [](double v) { return std::tanh(v); });
    case op::Activation::logistic:
      return each(inputs, [](double v) { return 1 / (1 + std::exp(-v)); });
    case op::Activation::exp:
      return each(inputs, [](double v) { return std::exp(v); });
    case op::Activation::log:
      return each(inputs, [](double v) { return std::log(v); });
    case op::Activation::abs:
      break;
  }
  return each(inputs, [](double v) { return std::abs(v); });
}

std::unique_ptr<Transform> make_transform(const op::Power& op, size_t inputs) {
  return each(inputs, [op](double v) { return std::isnan(v) ? v : std::pow(v, op.exponent); });
}

std::unique_ptr<Transform> make_transform(const op::Linear& op, size_t inputs) {
  check(op, inputs);
  return plain(op.weights.rows, op.weights.values.size(),
               [map = LinearMap(op.weights.values, op.bias)](const double* in, double* out) {
                 map.apply(in, out);
               });
}

std::unique_ptr<Transform> make_transform(const op::Rbf& op, size_t inputs) {
  return std::make_unique<Scores>(checked_rbf(op, classify::Confidence::margin, inputs),
                                  cost_of(op));
}

std::unique_ptr<Transform> make_transform(const op::Branches& op, size_t inputs) {
  if (op.branches.empty() || std::ranges::any_of(op.branches, [](auto& b) { return b.empty(); })) {
    fail<CorruptError>("the model has a branch with no operation");
  }
  std::vector<Joined::Chain> chains;
  size_t outputs = 0, cost = 0;
  for (const auto& branch : op.branches) {
    Joined::Chain& chain = chains.emplace_back();
    size_t width = inputs;
    for (const op::RowOperation& step : branch) {
      chain.push_back(
          std::visit([&](const auto& one) { return make_transform(one, width); }, step));
      width = chain.back()->outputs();
      cost += chain.back()->cost();
    }
    outputs += width;
  }
  return std::make_unique<Joined>(std::move(chains), outputs, cost);
}

std::unique_ptr<Decider> make_decider(const op::Linear& op, const op::Decide& end, size_t inputs) {
  check(op, inputs);
  return std::make_unique<Classifies>(classify::linear(op.weights.values, op.bias, end.confidence),
                                      end.classes, op.weights.values.size(),
                                      end.confidence == classify::Confidence::posterior);
}

std::unique_ptr<Decider> make_decider(const op::Rbf& op, const op::Decide& end, size_t inputs) {
  return std::make_unique<Classifies>(checked_rbf(op, end.confidence, inputs), end.classes,
                                      cost_of(op),
                                      end.confidence == classify::Confidence::posterior);
}

std::unique_ptr<Decider> make_decider(const op::Neighbors& op, size_t inputs) {
  require_fit(op.points.columns, inputs, "columns of points");
  require_fit(op.labels.size(), op.points.rows, "labels");
  const std::vector<std::int64_t> labels(op.labels.begin(), op.labels.end());
  return std::make_unique<Classifies>(
      classify::knn(op.points.values, labels, op.classes.size(), op.k), op.classes,
      op.points.values.size(), false);
}

std::unique_ptr<Decider> make_decider(const op::Monitor& op, size_t inputs) {
  require_fit(op.components.columns, inputs, "columns of components");
  require_fit(op.variances.size(), op.components.rows, "variances");
  return std::make_unique<Monitor>(op);
}

}  // namespace myokern::stream
