// A model as a list of plain operations. docs/model-format.md gives each one's arithmetic.
// Nothing here is checked yet but that numbers are finite: Model does the rest.
#pragma once

#include <limits>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "classify/classify.hpp"
#include "features/features.hpp"
#include "stream/model_file.hpp"

namespace myokern::stream {

using Vector = std::vector<double>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// Values in C order.
struct Matrix {
  Vector values;
  std::size_t rows = 0, columns = 0;

  Vector transposed() const;
};

/// Each class's label, as a number (NaN for a text) and as text.
using Labels = std::vector<std::pair<double, std::string>>;

namespace op {

// On samples.

struct Filter {
  Matrix sos;
};
struct Window {
  std::size_t channels, size;
};
struct Mix {
  Matrix matrix;
};
struct Features {
  std::vector<std::string> requests;
  features::Options options;
  std::size_t last = 0;  // samples at the window's end; 0 for all
};

struct Check {
  Features descriptors;
  Matrix mean, low, high, precision;
  double limit;
  std::size_t least_good;
};

// On a row.

struct Impute {
  Matrix shift;
  Vector mean, scale;
  Matrix factors;
};
/// (x - subtract) / divide * multiply + add, so that a scaler rounds as it does in Python. An empty
/// vector is left out.
struct Affine {
  Vector subtract, divide, multiply, add;
};
struct Clip {
  double low, high;
};
struct Select {
  std::vector<std::size_t> columns;
};
enum class Activation { relu, tanh, logistic, exp, log, abs };
struct Power {
  double exponent;
};
struct Linear {
  Matrix weights;
  Vector bias;
};
struct Rbf {
  Matrix centres;
  double gamma;
  Matrix weights;
  Vector bias;
};

// The ends.

struct Decide {
  Labels classes;
  classify::Confidence confidence;
};
struct Neighbors {
  Matrix points;
  std::vector<std::size_t> labels;
  Labels classes;
  std::size_t k;
};
/// A limit that is infinite is not applied.
struct Monitor {
  Matrix components;
  Vector variances;
  double spe_limit = kInfinity, t2_limit = kInfinity;
};
struct Output {
  bool flat;
};

}  // namespace op

using Operation =
    std::variant<op::Filter, op::Window, op::Mix, op::Features, op::Check, op::Impute, op::Affine,
                 op::Clip, op::Select, op::Activation, op::Power, op::Linear, op::Rbf, op::Decide,
                 op::Neighbors, op::Monitor, op::Output>;
using Program = std::vector<Operation>;

/// The program in a model file of any version. Throws CorruptError if the file is damaged, and
/// Error if its model is not one that can stream.
Program read_program(ByteSpan file);

/// What the estimators in a version 1 file compute.
Program lower_version_1(const Value& model);

// Typed views of a file's values, for both versions.
Vector read_vector(const Value& array);
Matrix read_matrix(const Value& array);
std::vector<std::size_t> read_indices(const Value& array);
Labels read_labels(const Value& labels);
op::Features read_features(const Value& requests, const Value& fs, const Value& remove_mean);

}  // namespace myokern::stream
