#include "stream/program.hpp"

#include <algorithm>
#include <cmath>

#include "base/error.hpp"

namespace myokern::stream {
namespace {

Vector vector_or_empty(const Value& value) {
  return value.is_none() ? Vector{} : read_vector(value);
}

double number_or(const Value& value, double otherwise) {
  return value.is_none() ? otherwise : value.number();
}

op::Activation read_activation(std::string_view name) {
  using enum op::Activation;
  constexpr std::pair<std::string_view, op::Activation> kNames[] = {
      {"relu", relu}, {"tanh", tanh}, {"logistic", logistic},
      {"exp", exp},   {"log", log},   {"abs", abs}};
  for (const auto& [known, function] : kNames) {
    if (name == known) return function;
  }
  fail<CorruptError>("the model has an unknown activation, ", name, ": upgrade myokern");
}

classify::Confidence read_confidence(std::string_view name) {
  if (name == "margin") return classify::Confidence::margin;
  if (name == "posterior") return classify::Confidence::posterior;
  fail<CorruptError>("the model has an unknown confidence, ", name, ": upgrade myokern");
}

/// A field that a later version added, or null if it is absent or none.
const Value* given(const Value& v, std::string_view key) {
  const Value* value = v.find(key);
  return value && !value->is_none() ? value : nullptr;
}

std::size_t count_or_zero(const Value& v, std::string_view key) {
  const Value* value = given(v, key);
  return value ? value->count() : 0;
}

op::Features read_features_of(const Value& v) {
  op::Features features = read_features(v["requests"], v["fs"], v["remove_mean"]);
  features.last = count_or_zero(v, "last");
  return features;
}

std::size_t as_index(double value) {
  if (value < 0 || value > INT32_MAX || value != std::floor(value)) {
    fail<CorruptError>("the model holds ", value, " as an index");
  }
  return static_cast<std::size_t>(value);
}

Operation read_operation(const Value& v);

op::Branches read_branches(const Value& list) {
  op::Branches all;
  for (const Value& branch : list.items()) {
    auto& steps = all.branches.emplace_back();
    const auto add = [&]<class T>(T step) {
      if constexpr (std::is_constructible_v<op::RowOperation, std::in_place_type_t<T>, T>) {
        steps.emplace_back(std::move(step));
      } else {
        fail<CorruptError>("a branch of the model holds an operation that is out of place");
      }
    };
    for (const Value& step : branch.items()) std::visit(add, read_operation(step));
  }
  return all;
}

Operation read_operation(const Value& v) {
  if (!v.is_object()) fail<CorruptError>("the model's program holds what is no operation");
  const std::string_view name = v.text();
  if (name == "filter") {
    const Value* settled = given(v, "settled");
    return op::Filter{read_matrix(v["sos"]), settled && settled->number() != 0};
  }
  if (name == "window") {
    return op::Window{v["channels"].count(), v["size"].count(), count_or_zero(v, "first")};
  }
  if (name == "mix") return op::Mix{read_matrix(v["matrix"])};
  if (name == "features") return read_features_of(v);
  if (name == "check") {
    return op::Check{read_features_of(v),    read_matrix(v["mean"]),      read_matrix(v["low"]),
                     read_matrix(v["high"]), read_matrix(v["precision"]), v["limit"].number(),
                     v["least_good"].count()};
  }
  if (name == "impute") {
    return op::Impute{read_matrix(v["shift"]), read_vector(v["mean"]), read_vector(v["scale"]),
                      read_matrix(v["factors"])};
  }
  if (name == "affine") {
    return op::Affine{vector_or_empty(v["subtract"]), vector_or_empty(v["divide"]),
                      vector_or_empty(v["multiply"]), vector_or_empty(v["add"])};
  }
  if (name == "clip") {
    return op::Clip{number_or(v["low"], -kInfinity), number_or(v["high"], kInfinity)};
  }
  if (name == "select") return op::Select{read_indices(v["columns"])};
  if (name == "activation") return read_activation(v["function"].text());
  if (name == "power") return op::Power{v["exponent"].number()};
  if (name == "linear") return op::Linear{read_matrix(v["weights"]), read_vector(v["bias"])};
  if (name == "rbf") {
    return op::Rbf{read_matrix(v["centres"]), v["gamma"].number(), read_matrix(v["weights"]),
                   read_vector(v["bias"])};
  }
  if (name == "branches") return read_branches(v["branches"]);
  if (name == "decide") {
    return op::Decide{read_labels(v["classes"]), read_confidence(v["confidence"].text())};
  }
  if (name == "neighbors") {
    return op::Neighbors{read_matrix(v["points"]), read_indices(v["labels"]),
                         read_labels(v["classes"]), v["k"].count()};
  }
  if (name == "monitor") {
    return op::Monitor{read_matrix(v["components"]), read_vector(v["variances"]),
                       number_or(v["spe_limit"], kInfinity), number_or(v["t2_limit"], kInfinity)};
  }
  if (name == "output") return op::Output{v["flat"].number() != 0};
  if (name == "strength") {
    return op::Strength{v["last"].count(), read_vector(v["noise"]), read_matrix(v["patterns"])};
  }
  if (name == "steady") {
    return op::Steady{as_index(v["rest"].number()), v["hop"].count(),     v["start"].number(),
                      v["release"].number(),        v["change"].number(), v["slack"].number()};
  }
  fail<CorruptError>("the model has an unknown operation, ", name, ": upgrade myokern");
}

}  // namespace

Vector Matrix::transposed() const {
  Vector turned(values.size());
  for (std::size_t i = 0; i < turned.size(); ++i)
    turned[i % columns * rows + i / columns] = values[i];
  return turned;
}

Vector read_vector(const Value& array) { return array.numbers(array.shape(1)[0]); }

Matrix read_matrix(const Value& array) {
  const std::size_t rows = array.shape(2)[0], columns = array.shape(2)[1];
  return {array.numbers(rows * columns), rows, columns};
}

std::vector<std::size_t> read_indices(const Value& array) {
  std::vector<std::size_t> indices;
  for (const double value : read_vector(array)) indices.push_back(as_index(value));
  return indices;
}

Labels read_labels(const Value& labels) {
  Labels read;
  for (std::size_t i = 0; i < labels.length(); ++i) read.push_back(labels.label(i));
  return read;
}

op::Features read_features(const Value& requests, const Value& fs, const Value& remove_mean) {
  op::Features features;
  for (const Value& request : requests.items()) features.requests.emplace_back(request.text());
  if (!fs.is_none()) features.options.fs = fs.number();
  features.options.remove_mean = remove_mean.number() != 0;
  return features;
}

Montage read_montage(const ModelFile& file) {
  const auto texts = [](const Value& list) {
    std::vector<std::string> all;
    for (const Value& item : list.items()) all.emplace_back(item.text());
    return all;
  };
  const auto over = [&](Montage montage, const Value& facts) {
    if (const Value* fs = given(facts, "fs")) montage.fs = std::max(fs->number(), 0.0);
    if (const Value* hop = given(facts, "hop")) montage.hop = hop->count();
    if (const Value* names = given(facts, "channels")) montage.channels = texts(*names);
    if (const Value* units = given(facts, "units")) montage.units = texts(*units);
    return montage;
  };
  Montage montage;
  // `myokern train` of 1.1.0 kept these in the metadata, which is the user's and may mean anything.
  const Value* notes = given(file.root, "metadata");
  try {
    if (notes && given(*notes, "channels") && given(*notes, "units")) montage = over({}, *notes);
  } catch (const CorruptError&) {
  }
  const Value* own = given(file.root, "montage");
  return own ? over(montage, *own) : montage;
}

Program read_program(const ModelFile& file) {
  if (!file.has_program()) return lower_version_1(file.root["model"]);
  const Value& operations = file.root["program"];
  if (operations.is_text()) fail(operations.text());  // The writer's reason for having none.
  Program program;
  for (const Value& operation : operations.items()) program.push_back(read_operation(operation));
  return program;
}

}  // namespace myokern::stream
