#include "classify/classify.hpp"

#include "bindings/bindings.hpp"
#include "classify/rbf_estimate.hpp"

namespace myokern::bindings {
namespace {

using classify::Classifier;

template <class T>
std::span<const T> values(const py::array_t<T, py::array::c_style>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

py::tuple decide(const Classifier& classifier, py::handle x, int workers, bool labels_only) {
  const Samples samples(x);
  const std::size_t count = samples.rows().count();
  Int64s labels(count);
  Doubles confidence(count), scores({count, classifier.classes()});
  const classify::Decisions out{labels.mutable_data(), confidence.mutable_data(),
                                scores.mutable_data(), labels_only};
  {
    const NoGil no_gil;
    classifier.decide_all(samples.rows(), out, workers);
  }
  return py::make_tuple(labels, confidence, scores);
}

/// The entry that streams use, so that tests can hold it to the batch's bits.
py::tuple decide_one(const Classifier& classifier, const Doubles& row) {
  if (values(row).size() != classifier.features()) throw py::value_error("wrong row length");
  classify::Workspace work = classifier.workspace();
  const classify::Decision decision = classifier.decide(row.data(), work);
  return py::make_tuple(decision.label, decision.confidence,
                        Doubles(classifier.classes(), work.scores.data()));
}

/// RbfEstimate's scores and their bounds for each row, so that tests can hold it to them.
py::tuple estimate_rbf(const Doubles& support, const Doubles& weights, const Doubles& bias,
                       double gamma, const Doubles& map, const Doubles& offset,
                       const Doubles& rows) {
  const auto exact = classify::rbf(values(support), values(weights), values(bias), gamma);
  const auto features = py::ssize_t(exact->features());
  if (rows.ndim() != 2 ||
      (map.size() ? map.size() != features * rows.shape(1) || offset.size() != features
                  : rows.shape(1) != features)) {
    throw py::value_error("wrong row length");
  }
  const classify::RbfEstimate quick(values(support), values(weights), values(bias), gamma,
                                    values(map), values(offset));
  classify::RbfEstimate::Workspace work = quick.workspace();
  Doubles scores({rows.shape(0), bias.size()}), bounds({rows.shape(0), bias.size()});
  for (py::ssize_t i = 0; i < rows.shape(0); ++i) {
    quick.estimate(rows.data(i), work);
    std::copy_n(work.scores.data(), bias.size(), scores.mutable_data(i));
    std::copy_n(work.bounds.data(), bias.size(), bounds.mutable_data(i));
  }
  return py::make_tuple(scores, bounds);
}

void exp_clipped(Doubles exponents, double least) {
  double* data = exponents.mutable_data();
  const auto count = std::size_t(exponents.size());
  const NoGil no_gil(count);
  classify::kernels().exp_clipped(data, count, least);
}

}  // namespace

MK_REGISTER(classify, m) {
  py::class_<Classifier>(m, "Classifier")
      .def("decide", [](const Classifier& classifier, py::handle x,
                        int workers) { return decide(classifier, x, workers, false); })
      .def("labels",
           [](const Classifier& classifier, py::handle x, int workers) {
             return py::object(decide(classifier, x, workers, true)[0]);
           })
      .def("decide_one", decide_one);
  m.def("linear", [](const Doubles& weights, const Doubles& bias, bool posterior) {
    using classify::Confidence;
    return classify::linear(values(weights), values(bias),
                            posterior ? Confidence::posterior : Confidence::margin);
  });
  m.def("rbf",
        [](const Doubles& support, const Doubles& weights, const Doubles& bias, double gamma) {
          return classify::rbf(values(support), values(weights), values(bias), gamma);
        });
  m.def("estimate_rbf", estimate_rbf);
  m.def("exp_clipped", exp_clipped, py::arg("exponents").noconvert(), py::arg("least"));
  m.def("knn", [](const Doubles& points, const Int64s& labels, std::size_t classes, std::size_t k) {
    const NoGil no_gil;
    return classify::knn(values(points), values(labels), classes, k);
  });
}

}  // namespace myokern::bindings
