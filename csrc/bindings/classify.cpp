#include "classify/classify.hpp"

#include "bindings/bindings.hpp"

namespace myokern::bindings {
namespace {

using classify::Classifier;
using Doubles = py::array_t<double, py::array::c_style>;
using Labels = py::array_t<std::int64_t, py::array::c_style>;

template <class T>
std::span<const T> values(const py::array_t<T, py::array::c_style>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

py::tuple decide(const Classifier& classifier, py::handle x, int workers) {
  const Samples samples(x);
  const std::size_t count = samples.rows().count();
  Labels labels(count);
  Doubles confidence(count), scores({count, classifier.classes()});
  const classify::Decisions out{labels.mutable_data(), confidence.mutable_data(),
                                scores.mutable_data()};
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

}  // namespace

MK_REGISTER(classify, m) {
  py::class_<Classifier>(m, "Classifier").def("decide", decide).def("decide_one", decide_one);
  m.def("linear", [](const Doubles& weights, const Doubles& bias, bool posterior) {
    using classify::Confidence;
    return classify::linear(values(weights), values(bias),
                            posterior ? Confidence::posterior : Confidence::margin);
  });
  m.def("rbf",
        [](const Doubles& support, const Doubles& weights, const Doubles& bias, double gamma) {
          return classify::rbf(values(support), values(weights), values(bias), gamma);
        });
  m.def("knn", [](const Doubles& points, const Labels& labels, std::size_t classes, std::size_t k) {
    const NoGil no_gil;
    return classify::knn(values(points), values(labels), classes, k);
  });
}

}  // namespace myokern::bindings
