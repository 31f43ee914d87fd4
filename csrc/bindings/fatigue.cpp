#include "signal/fatigue.hpp"

#include <vector>

#include "base/error.hpp"
#include "bindings/bindings.hpp"

namespace myokern::bindings {
namespace {

using Table = py::array_t<py::ssize_t, py::array::c_style | py::array::forcecast>;

/// `width` results for each epoch, from `kernel(epochs, results)`.
template <class Kernel>
py::array for_epochs(const Table& table, std::size_t width, Kernel kernel) {
  if (table.ndim() != 2 || table.shape(1) != 3) fail("epochs must be rows of (row, begin, end)");
  std::vector<signal::Epoch> epochs;
  for (const py::ssize_t* e = table.data(); e < table.data() + table.size(); e += 3) {
    epochs.push_back({std::size_t(e[0]), std::size_t(e[1]), std::size_t(e[2])});
  }
  py::array_t<double> result({table.shape(0), py::ssize_t(width)});
  double* out = result.mutable_data();
  {
    const NoGil no_gil;
    kernel(epochs, out);
  }
  return result;
}

py::array measures(py::handle x, const Table& table, std::size_t segment, std::size_t first_bin,
                   std::size_t bins, Whole workers) {
  const Samples samples(x);
  const int threads = workers.workers();
  return for_epochs(table, signal::kFatigueMeasures, [&](const auto& epochs, double* out) {
    signal::fatigue_measures(samples.rows(), epochs, {segment, first_bin, bins}, out, threads);
  });
}

py::array delays(py::handle x, const Table& table, std::size_t segment, std::size_t first_bin,
                 std::size_t bins, double longest, Whole workers) {
  const Samples samples(x, 2, "[channels, samples]");
  const Rows& rows = samples.rows();
  const int threads = workers.workers();
  const std::size_t pairs = rows.count() - (rows.count() > 0);
  return for_epochs(table, 2 * pairs, [&](const auto& epochs, double* out) {
    signal::neighbour_delays(rows, epochs, {segment, first_bin, bins}, longest, out, threads);
  });
}

}  // namespace

MK_REGISTER(fatigue, m) {
  m.def("measures", measures);
  m.def("delays", delays);
}

}  // namespace myokern::bindings
