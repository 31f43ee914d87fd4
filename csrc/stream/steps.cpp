#include "stream/steps.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/error.hpp"
#include "classify/kernels.hpp"

namespace myokern::stream {
namespace {

using Vector = std::vector<double>;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// The attribute `name` if the parameter `flag` is on, else `otherwise` for every column.
Vector optional_vector(const Value& step, const char* flag, const char* name, std::size_t size,
                       double otherwise) {
  return step[flag].number() != 0 ? step[name].numbers(size) : Vector(size, otherwise);
}

bool is_on(const Value& step, const char* flag) {
  const Value* value = step.find(flag);
  return value && value->number() != 0;
}

Vector matrix_values(const Value& array, std::size_t columns) {
  if (array.shape(2)[1] != columns) fail<CorruptError>("the model's steps do not fit together");
  return array.numbers(array.shape(2)[0] * columns);
}

/// A matrix by which rows are multiplied, laid out for the linear classifier's loop.
class Matrix {
 public:
  /// `values` are in C order, or in Fortran order if `by_column`.
  Matrix(const Vector& values, std::size_t columns, bool by_column = false)
      : rows_(values.size() / columns), columns_(columns) {
    const std::size_t lanes = classify::kernels().lanes;
    panels_ = Buffer<double>::zeros(round_up(rows_, lanes) * (1 + columns));
    for (std::size_t r = 0; r < rows_; ++r) {
      double* to = &panels_[(r - r % lanes) * (1 + columns) + r % lanes];
      for (std::size_t c = 0; c < columns; ++c) {
        *(to += lanes) = values[by_column ? c * rows_ + r : r * columns + c];
      }
    }
  }

  std::size_t rows() const noexcept { return rows_; }

  /// `out` must come from row_buffer().
  void times(const double* row, double* out) const noexcept {
    classify::kernels().linear(panels_.data(), rows_, columns_, row, out);
  }

 private:
  std::size_t rows_, columns_;
  Buffer<double> panels_;
};

/// scikit-learn's scalers, rounding as each of them does.
struct Scaler final : Transform {
  Vector offset, scale;
  bool multiplies = false;
  double low = -kInfinity, high = kInfinity;

  std::size_t outputs() const noexcept override { return scale.size(); }
  void apply(double* in, double* out) const noexcept override {
    for (std::size_t i = 0; i < scale.size(); ++i) {
      const double value =
          multiplies ? in[i] * scale[i] + offset[i] : (in[i] - offset[i]) / scale[i];
      out[i] = std::min(std::max(value, low), high);
    }
  }
};

struct Selector final : Transform {
  std::vector<std::size_t> kept;

  Selector(const Value& step, std::size_t inputs) {
    const Vector support = step["support_"].numbers(inputs);
    for (std::size_t i = 0; i < inputs; ++i) {
      if (support[i] != 0) kept.push_back(i);
    }
    if (kept.empty()) fail<CorruptError>("the model's selector keeps no column");
  }
  std::size_t outputs() const noexcept override { return kept.size(); }
  void apply(double* in, double* out) const noexcept override {
    for (const std::size_t column : kept) *out++ = in[column];
  }
};

struct Mixer final : Transform {
  Matrix matrix;

  Mixer(const Value& array, std::size_t size) : matrix(array.numbers(size * size), size) {}
  std::size_t outputs() const noexcept override { return matrix.rows(); }
  void apply(double* in, double* out) const noexcept override { matrix.times(in, out); }
};

struct Projection final : Transform {
  Vector mean, spread;
  Matrix components;

  Projection(const Value& step, std::size_t inputs)
      : mean(step["mean_"].numbers(inputs)),
        components(matrix_values(step["components_"], inputs), inputs) {
    if (!is_on(step, "whiten")) return;
    spread = step["explained_variance_"].numbers(outputs());
    for (double& v : spread) v = std::max(std::sqrt(v), std::numeric_limits<double>::epsilon());
  }
  std::size_t outputs() const noexcept override { return components.rows(); }
  void apply(double* in, double* out) const noexcept override {
    for (std::size_t i = 0; i < mean.size(); ++i) in[i] -= mean[i];
    components.times(in, out);
    for (std::size_t i = 0; i < spread.size(); ++i) out[i] /= spread[i];
  }
};

struct Classifies final : Decider {
  std::unique_ptr<classify::Classifier> classifier;

  classify::Workspace workspace() const override { return classifier->workspace(); }
  classify::Decision decide(double* row, classify::Workspace& work) const noexcept override {
    return classifier->decide(row, work);
  }
};

/// Class 0 is a flag and class 1 is normal.
struct Monitor final : Decider {
  Vector mean, weights, variances{1};
  Matrix project, rebuild;
  double spe_limit = kInfinity, t2_limit = kInfinity;

  /// A model without components is given one of zeros.
  Monitor(const Value& step, std::size_t inputs, bool has_components)
      : Monitor(step, inputs,
                has_components ? matrix_values(step["components_"], inputs) : Vector(inputs)) {
    if (has_components) variances = step["explained_variance_"].numbers(project.rows());
  }

  Monitor(const Value& step, std::size_t inputs, const Vector& components)
      : mean(step["mean_"].numbers(inputs)),
        weights(step["weights_"].numbers(inputs)),
        project(components, inputs),
        rebuild(components, project.rows(), true) {
    const std::string_view statistic = step["statistic"].text();
    if (statistic != "t2") spe_limit = step["spe_limit_"].number();
    if (statistic != "spe") t2_limit = step["t2_limit_"].number();
  }

  classify::Workspace workspace() const override {
    return {row_buffer(variances.size()), row_buffer(mean.size()), {}};
  }

  classify::Decision decide(double* z, classify::Workspace& work) const noexcept override {
    double *scores = work.scores.data(), *inside = work.sums.data(), spe = 0, t2 = 0;
    for (std::size_t i = 0; i < mean.size(); ++i) z[i] = (z[i] - mean[i]) * weights[i];
    project.times(z, scores);
    rebuild.times(scores, inside);
    for (std::size_t i = 0; i < mean.size(); ++i) spe += (z[i] - inside[i]) * (z[i] - inside[i]);
    for (std::size_t k = 0; k < variances.size(); ++k) t2 += scores[k] * scores[k] / variances[k];
    const double ratio = std::max(spe / spe_limit, t2 / t2_limit);
    if (!(ratio >= 0)) return {};
    return ratio > 1 ? classify::Decision{0, 1 - 1 / ratio} : classify::Decision{1, 1 - ratio};
  }
};

std::unique_ptr<Transform> make_scaler(const Value& step, std::size_t inputs) {
  auto scaler = std::make_unique<Scaler>();
  if (step.text() == "StandardScaler") {
    scaler->offset = optional_vector(step, "with_mean", "mean_", inputs, 0);
    scaler->scale = optional_vector(step, "with_std", "scale_", inputs, 1);
  } else if (step.text() == "RobustScaler") {
    scaler->offset = optional_vector(step, "with_centering", "center_", inputs, 0);
    scaler->scale = optional_vector(step, "with_scaling", "scale_", inputs, 1);
  } else if (step.text() == "MaxAbsScaler") {
    scaler->offset.resize(inputs);
    scaler->scale = step["scale_"].numbers(inputs);
    if (is_on(step, "clip")) scaler->low = -1, scaler->high = 1;
  } else if (step.text() == "MinMaxScaler") {
    scaler->multiplies = true;
    scaler->offset = step["min_"].numbers(inputs);
    scaler->scale = step["scale_"].numbers(inputs);
    if (is_on(step, "clip")) {
      const std::vector<Value>& range = step["feature_range"].items();
      if (range.size() != 2) fail<CorruptError>("the model's feature_range should be two numbers");
      scaler->low = range[0].number(), scaler->high = range[1].number();
    }
  } else {
    return nullptr;
  }
  return scaler;
}

std::unique_ptr<classify::Classifier> make_classifier(const Value& step, std::size_t inputs) {
  const std::size_t classes = step["classes_"].length();
  if (step.text() == "KNN") {
    const Vector points = matrix_values(step["points_"], inputs);
    std::vector<std::int64_t> labels;
    for (const double label : step["labels_"].numbers(points.size() / inputs)) {
      labels.push_back(static_cast<std::int64_t>(std::clamp(label, -1.0, double(classes))));
    }
    return classify::knn(points, labels, classes, step["n_neighbors_"].count());
  }
  const Vector bias = step["intercept_"].numbers(classes);
  if (step.find("coef_")) {
    using enum classify::Confidence;
    return classify::linear(step["coef_"].numbers(classes * inputs), bias,
                            step.text() == "LDA" ? posterior : margin);
  }
  const Vector support = matrix_values(step["support_vectors_"], inputs);
  const Vector weights = step["dual_coef_"].numbers(support.size() / inputs * classes);
  return classify::rbf(support, weights, bias, step["gamma_"].number());
}

}  // namespace

std::unique_ptr<Transform> make_mixer(const Value& matrix, std::size_t size) {
  return std::make_unique<Mixer>(matrix, size);
}

std::unique_ptr<Transform> make_transform(const Value& step, std::size_t inputs) {
  if (step.text() == "ForwardSelector") return std::make_unique<Selector>(step, inputs);
  if (step.text() == "PCA" || step.text() == "DiscriminantPCA") {
    return std::make_unique<Projection>(step, inputs);
  }
  return make_scaler(step, inputs);
}

std::unique_ptr<Decider> make_decider(const Value& step, std::size_t inputs) {
  if (step.text() == "PCAMonitor")
    return std::make_unique<Monitor>(step, inputs, step["n_components_"].number() > 0);
  if (step.text() != "KNN" && step.text() != "LDA" && step.text() != "LSSVM") return nullptr;
  auto decider = std::make_unique<Classifies>();
  decider->classifier = make_classifier(step, inputs);
  return decider;
}

}  // namespace myokern::stream
