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
  bool settled = false;
};
struct Window {
  std::size_t channels, size;
  std::size_t first = 0;  // samples before the first decision; 0 for `size`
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

using RowOperation = std::variant<Affine, Clip, Select, Activation, Power, Linear, Rbf>;
struct Branches {
  std::vector<std::vector<RowOperation>> branches;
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

// After a classifier.

struct Strength {
  std::size_t last;
  Vector noise;
  Matrix patterns;
};
/// The margins are in score times seconds. The defaults are for a model that brings none: they were
/// chosen by cross-validation of `accurate` on prompted gestures.
struct Steady {
  std::size_t rest = 0, hop = 0;
  double start = 0.06, release = 0.15, change = 0.15, slack = 0.3;
};

}  // namespace op

using Operation =
    std::variant<op::Filter, op::Window, op::Mix, op::Features, op::Check, op::Impute, op::Affine,
                 op::Clip, op::Select, op::Activation, op::Power, op::Linear, op::Rbf, op::Branches,
                 op::Decide, op::Neighbors, op::Monitor, op::Output, op::Strength, op::Steady>;
using Program = std::vector<Operation>;

/// What a model expects of its input, as far as its file says: the rest is 0 or empty.
struct Montage {
  double fs = 0;
  std::size_t hop = 0;
  std::vector<std::string> channels, units;
};

/// The program in a model file of any version. Throws CorruptError if the file is damaged, and
/// Error if its model is not one that can stream.
Program read_program(const ModelFile& file);
Montage read_montage(const ModelFile& file);

/// What the estimators in a version 1 file compute.
Program lower_version_1(const Value& model);

// Typed views of a file's values, for both versions.
Vector read_vector(const Value& array);
Matrix read_matrix(const Value& array);
std::vector<std::size_t> read_indices(const Value& array);
Labels read_labels(const Value& labels);
op::Features read_features(const Value& requests, const Value& fs, const Value& remove_mean);

}  // namespace myokern::stream
