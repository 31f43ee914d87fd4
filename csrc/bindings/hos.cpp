#include "hos/hos.hpp"

#include <pybind11/stl.h>

#include "bindings/bindings.hpp"
#include "hos/bispectrum.hpp"

namespace myokern::bindings {
namespace {

hos::Options options_of(py::handle unbiased, py::handle scale_free, Whole segment, Whole overlap) {
  return hos::Options::checked(truth(unbiased), truth(scale_free), segment.or_none("segment"),
                               overlap.named("overlap"));
}

py::array cumulants(py::handle x, Whole lag, py::handle unbiased, py::handle scale_free,
                    Whole segment, Whole overlap, Whole threads, py::handle out) {
  const Samples samples(x);
  const hos::Options options = options_of(unbiased, scale_free, segment, overlap);
  const std::int64_t max_lag = lag.named("max_lag");
  const int workers = threads.workers();
  const std::size_t count = hos::cumulant_count(max_lag);
  py::array result = samples.result(out, 1, {count});
  const Results results = results_of(result);
  {
    const NoGil no_gil(samples.rows().count() * samples.rows().length * count / 4);
    hos::cumulants(samples.rows(), max_lag, options, results, workers);
  }
  return result;
}

py::array cumulant(py::handle x, const std::vector<std::int64_t>& lags, py::handle unbiased,
                   py::handle scale_free, Whole segment, Whole overlap, Whole threads,
                   py::handle out) {
  const Samples samples(x);
  const hos::Options options = options_of(unbiased, scale_free, segment, overlap);
  const int workers = threads.workers();
  py::array result = samples.result(out, 1, {});
  const Results results = results_of(result);
  {
    const NoGil no_gil(samples.rows().count() * samples.rows().length);
    hos::cumulant(samples.rows(), lags, options, results, workers);
  }
  return result;
}

py::array bispectrum(py::handle x, const Doubles& taper, std::size_t hop, Whole threads) {
  const Samples samples(x);
  const hos::Segmentation segments{{taper.data(), std::size_t(taper.size())}, hop};
  const int workers = threads.workers();
  py::array values = samples.result(py::none(), 1, {segments.bins(), 2 * segments.bins()});
  const Results results = results_of(values);
  {
    const NoGil no_gil;
    hos::bispectrum(samples.rows(), samples.shape(), segments, results, workers);
  }
  return values;
}

py::tuple bicoherence(py::handle x, const Doubles& taper, std::size_t hop, Whole threads) {
  const Samples samples(x);
  const hos::Segmentation segments{{taper.data(), std::size_t(taper.size())}, hop};
  const int workers = threads.workers();
  py::array values = samples.result(py::none(), 1, {segments.bins(), segments.bins()});
  py::array worth = samples.result(py::none(), 1, {});
  const Results results = results_of(values), counts = results_of(worth);
  {
    const NoGil no_gil;
    hos::bicoherence(samples.rows(), samples.shape(), segments, results, counts, workers);
  }
  return py::make_tuple(values, worth);
}

}  // namespace

MK_REGISTER(hos, m) {
  m.def("cumulants", cumulants);
  m.def("cumulant", cumulant);
  m.def("bispectrum", bispectrum);
  m.def("bicoherence", bicoherence);
  m.def("cumulant_count", [](Whole lag) { return hos::cumulant_count(lag.named("max_lag")); });
}

}  // namespace myokern::bindings
