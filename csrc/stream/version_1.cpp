// A version 1 file holds estimators' attributes and no program. Its classes are a closed list, so
// this file never grows: a new estimator lowers itself in Python.
#include <algorithm>
#include <cmath>
#include <limits>

#include "base/error.hpp"
#include "stream/program.hpp"

namespace myokern::stream {
namespace {

/// Appends the estimators in `model`, opening pipelines and passing over disabled steps.
void flatten(const Value& model, std::vector<const Value*>& steps) {
  if (!model.is_object()) return;
  if (model.text() != "Pipeline") return steps.push_back(&model);
  for (const Value& named : model["steps"].items()) {
    if (named.items().size() != 2) fail<CorruptError>("a step of the model is not a named pair");
    flatten(named.items()[1], steps);
  }
}

/// Parameters that older releases of scikit-learn lack count as off.
bool is_on(const Value& step, const char* flag) {
  const Value* value = step.find(flag);
  return value && value->number() != 0;
}

Vector vector_if(const Value& step, const char* flag, const char* name) {
  return step[flag].number() != 0 ? read_vector(step[name]) : Vector{};
}

void lower_features(const Value& step, Program& program) {
  if (step["window_size_"].is_none()) {
    fail("Features was fitted on trials of differing lengths, so it has no window size to stream");
  }
  program.push_back(op::Window{step["n_channels_"].count(), step["window_size_"].count()});
  if (const Value* matrix = step.find("whitening_"); matrix && !matrix->is_none()) {
    program.push_back(op::Mix{read_matrix(*matrix)});
  }
  program.push_back(read_features(step["requests_"], step["fs"], step["remove_mean"]));
}

void lower_min_max(const Value& step, Program& program) {
  program.push_back(op::Affine{{}, {}, read_vector(step["scale_"]), read_vector(step["min_"])});
  if (!is_on(step, "clip")) return;
  const std::vector<Value>& range = step["feature_range"].items();
  if (range.size() != 2) fail<CorruptError>("the model's feature_range should be two numbers");
  program.push_back(op::Clip{range[0].number(), range[1].number()});
}

void lower_selector(const Value& step, Program& program) {
  const Vector support = read_vector(step["support_"]);
  op::Select select;
  for (std::size_t i = 0; i < support.size(); ++i) {
    if (support[i] != 0) select.columns.push_back(i);
  }
  // Subtracting zeros changes no value, and has the row's width checked.
  program.push_back(op::Affine{Vector(support.size()), {}, {}, {}});
  program.push_back(std::move(select));
}

void lower_projection(const Value& step, Program& program) {
  Matrix components = read_matrix(step["components_"]);
  Vector no_bias(components.rows);
  program.push_back(op::Affine{read_vector(step["mean_"]), {}, {}, {}});
  program.push_back(op::Linear{std::move(components), std::move(no_bias)});
  if (!is_on(step, "whiten")) return;
  Vector spread = read_vector(step["explained_variance_"]);
  for (double& v : spread) v = std::max(std::sqrt(v), std::numeric_limits<double>::epsilon());
  program.push_back(op::Affine{{}, std::move(spread), {}, {}});
}

void lower_monitor(const Value& step, Program& program) {
  const Vector mean = read_vector(step["mean_"]);
  program.push_back(op::Affine{mean, {}, read_vector(step["weights_"]), {}});
  op::Monitor monitor;
  if (step["n_components_"].number() > 0) {
    monitor.components = read_matrix(step["components_"]);
    monitor.variances = read_vector(step["explained_variance_"]);
  } else {  // It is given one component of zeros.
    monitor.components.values.resize(mean.size());
    monitor.components.rows = 1;
    monitor.components.columns = mean.size();
    monitor.variances.push_back(1);
  }
  const std::string_view statistic = step["statistic"].text();
  if (statistic != "t2") monitor.spe_limit = step["spe_limit_"].number();
  if (statistic != "spe") monitor.t2_limit = step["t2_limit_"].number();
  program.emplace_back(std::move(monitor));
}

void lower_scorer(const Value& step, Program& program) {
  using enum classify::Confidence;
  const Vector bias = read_vector(step["intercept_"]);
  if (step.find("coef_")) {
    program.push_back(op::Linear{read_matrix(step["coef_"]), bias});
  } else {
    program.push_back(op::Rbf{read_matrix(step["support_vectors_"]), step["gamma_"].number(),
                              read_matrix(step["dual_coef_"]), bias});
  }
  program.push_back(
      op::Decide{read_labels(step["classes_"]), step.text() == "LDA" ? posterior : margin});
}

void lower(const Value& step, Program& program) {
  const std::string_view kind = step.text();
  if (kind == "StandardScaler") {
    program.push_back(op::Affine{
        vector_if(step, "with_mean", "mean_"), vector_if(step, "with_std", "scale_"), {}, {}});
  } else if (kind == "RobustScaler") {
    program.push_back(op::Affine{vector_if(step, "with_centering", "center_"),
                                 vector_if(step, "with_scaling", "scale_"),
                                 {},
                                 {}});
  } else if (kind == "MaxAbsScaler") {
    program.push_back(op::Affine{{}, read_vector(step["scale_"]), {}, {}});
    if (is_on(step, "clip")) program.push_back(op::Clip{-1, 1});
  } else if (kind == "MinMaxScaler") {
    lower_min_max(step, program);
  } else if (kind == "ForwardSelector") {
    lower_selector(step, program);
  } else if (kind == "PCA" || kind == "DiscriminantPCA") {
    lower_projection(step, program);
  } else if (kind == "PCAMonitor") {
    lower_monitor(step, program);
  } else if (kind == "LDA" || kind == "LSSVM") {
    lower_scorer(step, program);
  } else if (kind == "KNN") {
    program.push_back(op::Neighbors{read_matrix(step["points_"]), read_indices(step["labels_"]),
                                    read_labels(step["classes_"]), step["n_neighbors_"].count()});
  } else {
    fail("cannot stream the step ", kind);
  }
}

}  // namespace

Program lower_version_1(const Value& model) {
  std::vector<const Value*> steps;
  flatten(model, steps);
  if (steps.empty() || steps[0]->text() != "Features") {
    fail("cannot stream a model that starts with ", steps.empty() ? "nothing" : steps[0]->text(),
         ": its first step must be myokern.learn.Features");
  }
  Program program;
  lower_features(*steps[0], program);
  for (std::size_t i = 1; i < steps.size(); ++i) lower(*steps[i], program);
  return program;
}

}  // namespace myokern::stream
