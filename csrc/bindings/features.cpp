#include "features/features.hpp"

#include <pybind11/stl.h>

#include <algorithm>

#include "base/error.hpp"
#include "bindings/bindings.hpp"
#include "bindings/strided.hpp"
#include "features/sliding.hpp"

namespace myokern::bindings {
namespace {

using Strings = std::vector<std::string>;

void warn_of(std::span<const std::string> doubts) {
  for (const std::string& doubt : doubts) {
    py::module_::import("myokern._base.errors").attr("warn")(doubt);
  }
}

/// A feature list that keeps the plan for the shape it saw last. The GIL guards that.
class Extractor {
 public:
  Extractor(Strings requests, std::optional<double> fs, bool remove_mean)
      : requests_(std::move(requests)), options_{fs, remove_mean} {}

  py::array run(py::handle x, Whole threads, py::handle out) {
    const int workers = threads.workers();
    const Samples samples(x, 2, "[..., channels, samples]");
    const Rows& rows = samples.rows();
    // Dense grids do have more channels than a window has samples, but not thousands.
    if (samples.shape().size() == 2 && rows.inner > 4096 && rows.length < rows.inner) {
      fail("the window has ", rows.inner, " channels of ", rows.length,
           " samples: transpose it "
           "with x.T if time is its first axis, or pass x[:, None] if each row is a window");
    }
    auto plan = plan_;
    if (!plan || plan->channels() != rows.inner || plan->size() != rows.length) {
      plan = std::make_shared<const features::Plan>(requests_, options_, rows.inner, rows.length);
      if (rows.length <= kLargestKept) plan_ = plan;
    }
    warn_of(plan->doubts());
    py::array result = samples.result(out, 2, {plan->columns()});
    const Results results = results_of(result);
    {
      const NoGil no_gil(rows.outer > 1024 ? SIZE_MAX : rows.outer * plan->cost());
      plan->extract(rows, results, workers);
    }
    return result;
  }

 private:
  static constexpr std::size_t kLargestKept = 1 << 14;  // A plan's FFT tables grow with the size.

  Strings requests_;
  features::Options options_;
  std::shared_ptr<const features::Plan> plan_;
};

py::array sliding(const py::array& x, const Strings& requests, std::optional<double> fs,
                  bool remove_mean, Whole size, Whole hop, const Doubles& sos, Whole threads,
                  py::handle out) {
  const int workers = threads.workers();
  const std::vector<double> sections(sos.data(), sos.data() + sos.size());
  const features::Sliding plan(requests, {fs, remove_mean}, strided(x),
                               std::size_t(size.named("size")), std::size_t(hop.named("hop")),
                               sections);
  warn_of(plan.doubts());
  // An empty stretch of x is never copied, and gives the result its dtype.
  const py::object none = x[py::make_tuple(py::ellipsis(), py::slice(0, 0, 1))];
  py::array result = Samples(none).result(out, 2, {plan.windows(), plan.columns()});
  const Results results = results_of(result);
  {
    const NoGil no_gil;
    plan.extract(results, workers);
  }
  return result;
}

Strings expand(const Strings& requests) {
  Strings texts;
  for (const auto& request : features::parse(requests)) texts.push_back(request.text());
  return texts;
}

Strings columns(const Strings& requests, const Strings& channels, std::optional<double> fs) {
  return features::column_names(features::parse(requests), channels, features::checked_rate(fs));
}

std::vector<std::size_t> widths(const Strings& requests, std::size_t channels,
                                std::optional<double> fs) {
  std::vector<std::size_t> counts;
  for (const auto& request : features::parse(requests)) {
    counts.push_back(request.parts(features::checked_rate(fs)) * request.width(channels));
  }
  return counts;
}

int model_version(const Strings& requests) {
  int version = 1;
  for (const auto& request : features::parse(requests)) {
    version = std::max(version, request.entry->model_version);
  }
  return version;
}

template <class Table>
Strings names_in(Table table) {
  Strings names;
  for (const auto& row : table) names.emplace_back(row.name);
  return names;
}

}  // namespace

MK_REGISTER(features, m) {
  py::class_<Extractor>(m, "Extractor")
      .def(py::init<Strings, std::optional<double>, bool>())
      .def("run", &Extractor::run);
  m.def("sliding", sliding);
  m.def("expand", expand);
  m.def("columns", columns);
  m.def("widths", widths);
  m.def("model_version", model_version);
  m.def("names", [] { return names_in(features::catalog()); });
  m.def("sets", [] { return names_in(features::named_sets()); });
}

}  // namespace myokern::bindings
