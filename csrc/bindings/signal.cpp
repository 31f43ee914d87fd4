#include <pybind11/stl.h>

#include <algorithm>
#include <vector>

#include "base/error.hpp"
#include "bindings/bindings.hpp"
#include "signal/bursts.hpp"
#include "signal/envelope.hpp"
#include "signal/filter.hpp"
#include "signal/resample.hpp"

namespace myokern::bindings {
namespace {

/// The rows of `length` results that `kernel(rows, results)` writes, or None if it returns false.
template <class Kernel>
py::object transformed(py::handle x, py::handle out, std::optional<std::size_t> length,
                       Kernel kernel) {
  const Samples samples(x);
  const Rows& rows = samples.rows();
  py::array result = samples.result(out, 1, {length.value_or(rows.length)});
  const Results results = results_of(result);
  bool finite;
  {
    const NoGil no_gil(4 * rows.count() * std::max(rows.length, length.value_or(0)));
    finite = kernel(rows, results);
  }
  return finite ? py::object(result) : py::none();
}

py::object filter(py::handle x, const Doubles& sos, const Doubles& gains, bool causal,
                  bool envelope, Whole workers, py::handle out) {
  const std::vector<double> sections(sos.data(), sos.data() + sos.size());
  return transformed(x, out, {}, [&, threads = workers.workers()](const Rows& rows, Results to) {
    return signal::filter(
        rows, sections, {causal, envelope, {gains.data(), std::size_t(gains.size())}}, to, threads);
  });
}

template <auto Envelope>
py::object envelope(py::handle x, std::size_t size, bool causal, Whole workers, py::handle out) {
  return transformed(x, out, {}, [&, threads = workers.workers()](const Rows& rows, Results to) {
    Envelope(rows, {size, causal}, to, threads);
    return true;
  });
}

py::object gaussian_envelope(py::handle x, std::size_t size, double sigma, bool causal,
                             Whole workers, py::handle out) {
  return transformed(x, out, {}, [&, threads = workers.workers()](const Rows& rows, Results to) {
    signal::gaussian_envelope(rows, {size, causal}, sigma, to, threads);
    return true;
  });
}

py::object teager_kaiser(py::handle x, Whole workers, py::handle out) {
  return transformed(x, out, {}, [threads = workers.workers()](const Rows& rows, Results to) {
    signal::teager_kaiser(rows, to, threads);
    return true;
  });
}

py::object resample(py::handle x, std::size_t up, std::size_t down, const Doubles& taps,
                    std::size_t length, Whole workers, py::handle out) {
  if (taps.ndim() != 2 || taps.shape(0) < 2) fail("taps must be [phases + 1, size]");
  const signal::Polyphase filter{up, down, taps.data(), std::size_t(taps.shape(0) - 1),
                                 std::size_t(taps.shape(1))};
  return transformed(x, out, length,
                     [&, threads = workers.workers()](const Rows& rows, Results to) {
                       return signal::resample(rows, filter, length, to, threads);
                     });
}

py::object bursts(py::handle x, double fs, std::size_t window, std::optional<double> threshold,
                  double factor, std::optional<std::pair<std::size_t, std::size_t>> rest,
                  double min_duration, double min_gap, std::optional<bool> is_envelope,
                  Whole workers) {
  const Samples samples(x);
  signal::BurstOptions options{fs, window,       threshold, factor,
                               {}, min_duration, min_gap,   is_envelope};
  if (rest) options.rest = signal::Span{rest->first, rest->second};
  const int threads = workers.workers();
  std::vector<signal::Bursts> found;
  {
    const NoGil no_gil(4 * samples.rows().count() * samples.rows().length);
    found = signal::find_bursts(samples.rows(), options, threads);
  }
  py::list spans, doubtful;
  for (const signal::Bursts& row : found) {
    if (!row.finite) return py::none();
    if (row.doubtful) doubtful.append(spans.size());
    py::array_t<py::ssize_t> edges({py::ssize_t(row.spans.size()), py::ssize_t(2)});
    py::ssize_t* next = edges.mutable_data();
    for (const signal::Span& span : row.spans) {
      *next++ = py::ssize_t(span.begin);
      *next++ = py::ssize_t(span.end);
    }
    spans.append(edges);
  }
  return py::make_tuple(spans, doubtful);
}

}  // namespace

MK_REGISTER(signal, m) {
  m.def("filter", filter);
  m.def("rms_envelope", envelope<signal::rms_envelope>);
  m.def("gaussian_envelope", gaussian_envelope);
  m.def("teager_kaiser_envelope", envelope<signal::teager_kaiser_envelope>);
  m.def("teager_kaiser", teager_kaiser);
  m.def("resample", resample);
  m.def("bursts", bursts);
}

}  // namespace myokern::bindings
