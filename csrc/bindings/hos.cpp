#include "hos/hos.hpp"

#include <pybind11/stl.h>

#include "bindings/bindings.hpp"

namespace myokern::bindings {
namespace {

py::array cumulants(py::handle x, long max_lag, bool unbiased, bool scale_free,
                    std::optional<long> segment, long overlap, int workers, py::handle out) {
  const Samples samples(x);
  const hos::Options options = hos::Options::checked(unbiased, scale_free, segment, overlap);
  const std::size_t count = hos::cumulant_count(max_lag);
  py::array result = samples.result(out, 1, {count});
  const Results results = results_of(result);
  {
    const NoGil no_gil(samples.rows().count() * samples.rows().length * count / 4);
    hos::cumulants(samples.rows(), max_lag, options, results, workers);
  }
  return result;
}

py::array cumulant(py::handle x, const std::vector<long>& lags, bool unbiased, bool scale_free,
                   std::optional<long> segment, long overlap, int workers, py::handle out) {
  const Samples samples(x);
  const hos::Options options = hos::Options::checked(unbiased, scale_free, segment, overlap);
  py::array result = samples.result(out, 1, {});
  const Results results = results_of(result);
  {
    const NoGil no_gil(samples.rows().count() * samples.rows().length);
    hos::cumulant(samples.rows(), lags, options, results, workers);
  }
  return result;
}

}  // namespace

MK_REGISTER(hos, m) {
  m.def("cumulants", cumulants);
  m.def("cumulant", cumulant);
  m.def("cumulant_count", hos::cumulant_count);
}

}  // namespace myokern::bindings
