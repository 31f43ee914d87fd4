#include "stream/model.hpp"

#include <algorithm>
#include <cmath>

#include "base/error.hpp"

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

features::Plan make_plan(const Value& step, std::size_t limit) {
  if (step["window_size_"].is_none()) {
    fail("Features was fitted on trials of differing lengths, so it has no window size to stream");
  }
  const std::size_t channels = step["n_channels_"].count(), size = step["window_size_"].count();
  std::vector<std::string> requests;
  for (const Value& request : step["requests_"].items()) requests.emplace_back(request.text());
  features::Options options;
  if (!step["fs"].is_none()) options.fs = step["fs"].number();
  options.remove_mean = step["remove_mean"].number() != 0;

  double columns = 0;
  if (channels <= limit / size) {
    for (const features::Request& request : features::parse(requests)) {
      columns +=
          double(request.parts(features::checked_rate(options.fs))) * request.width(channels);
    }
  }
  if (channels > limit / size || columns > double(limit)) {
    fail<LimitError>("the model's windows of ", channels, " by ", size, " samples, or their ",
                     "features, hold more than ", limit,
                     " values: raise the limit if you trust it");
  }
  return {requests, options, channels, size};
}

}  // namespace

Model Model::load(ByteSpan file, std::size_t limit) {
  const Value root = Value::parse(file);
  std::vector<const Value*> steps;
  flatten(root["model"], steps);
  if (steps.empty() || steps[0]->text() != "Features") {
    fail("cannot stream a model that starts with ", steps.empty() ? "nothing" : steps[0]->text(),
         ": its first step must be myokern.learn.Features");
  }
  Model model(make_plan(*steps[0], limit));
  if (const Value* matrix = steps[0]->find("whitening_"); matrix && !matrix->is_none()) {
    model.whitening_ = make_mixer(*matrix, model.channels());
  }
  for (std::size_t i = 1; i < steps.size(); ++i) model.add(*steps[i]);
  return model;
}

void Model::add(const Value& step) {
  if (decider_) fail("cannot stream ", step.text(), " after a classifier");
  for (const char* name : {"components_", "coef_", "points_", "support_vectors_"}) {
    if (const Value* matrix = step.find(name)) cost_ += matrix->bytes() / sizeof(double);
  }
  if (auto transform = make_transform(step, columns_)) {
    columns_ = transform->outputs();
    transforms_.push_back(std::move(transform));
  } else if (!(decider_ = make_decider(step, columns_))) {
    fail("cannot stream the step ", step.text());
  } else if (step.text() == "PCAMonitor") {
    classes_ = {{-1, "-1"}, {1, "1"}};
  } else {
    const Value& labels = step["classes_"];
    for (std::size_t i = 0; i < labels.length(); ++i) classes_.push_back(labels.label(i));
  }
}

Model::Workspace Model::workspace() const {
  std::size_t widest = plan_.columns();
  for (const auto& transform : transforms_) widest = std::max(widest, transform->outputs());
  return {plan_.workspace(), row_buffer(widest), row_buffer(widest),
          decider_ ? decider_->workspace() : classify::Workspace{}};
}

classify::Decision Model::run(const double* const* window, double* out,
                              Workspace& work) const noexcept {
  double *row = work.row.data(), *spare = work.spare.data();
  plan_.compute(window, row, work.features);
  // Checked here, since selection or clipping could hide a bad channel from the classifier.
  const bool sound =
      std::all_of(row, row + plan_.columns(), [](double v) { return std::isfinite(v); });
  for (const auto& transform : transforms_) {
    transform->apply(row, spare);
    std::swap(row, spare);
  }
  if (out) std::copy_n(row, columns_, out);
  return decider_ && sound ? decider_->decide(row, work.classify) : classify::Decision{};
}

}  // namespace myokern::stream
