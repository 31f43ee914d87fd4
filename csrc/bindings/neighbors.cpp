#include "neighbors/neighbors.hpp"

#include <cmath>
#include <vector>

#include "base/error.hpp"
#include "bindings/bindings.hpp"

namespace myokern::bindings {
namespace {

using neighbors::Index;
using neighbors::Method;

std::unique_ptr<Index> build(py::handle points, int method) {
  const Samples samples(points);
  const NoGil no_gil(samples.rows().count() * samples.rows().length * 16);
  return std::make_unique<Index>(samples.rows(), static_cast<Method>(method));
}

Int64s indices_like(const py::array& distances, py::handle out) {
  const std::span shape(distances.shape(), distances.ndim());
  if (out.is_none()) return Int64s(std::vector<py::ssize_t>(shape.begin(), shape.end()));
  if (Int64s::check_(out)) {
    auto array = py::reinterpret_borrow<Int64s>(out);
    if (array.writeable() && array.attr("flags").attr("aligned").cast<bool>() &&
        std::ranges::equal(std::span(array.shape(), array.ndim()), shape)) {
      return array;
    }
  }
  fail("out[1] must be a writeable C-ordered int64 array shaped like the distances");
}

py::tuple query(const Index& index, py::handle queries, std::size_t k, int workers,
                py::handle out_distances, py::handle out_indices) {
  const Samples samples(queries, 1, "[..., dimensions]");
  index.check_k(k);
  py::array distances = samples.result(out_distances, 1, {k});
  Int64s indices = indices_like(distances, out_indices);
  const Results results = results_of(distances);
  std::int64_t* const positions = indices.mutable_data();
  const auto sink = [&](std::size_t q, std::span<const neighbors::Neighbor> found) {
    for (std::size_t i = 0; i < k; ++i) {
      const double distance = std::sqrt(found[i].squared());
      results.put(q * k + i, &distance, 1);
      positions[q * k + i] = static_cast<std::int64_t>(found[i].index());
    }
  };
  {
    const NoGil no_gil(samples.rows().count() * index.points().size());
    index.query(samples.rows(), k, workers, std::cref(sink));
  }
  return py::make_tuple(distances, indices);
}

}  // namespace

MK_REGISTER(neighbors, m) {
  py::class_<Index>(m, "Index")
      .def(py::init(&build))
      .def("query", query)
      .def("is_tree", [](const Index& index) { return index.method() == Method::tree; })
      .def("points", [](const Index& index) {
        return py::array_t<double>({index.size(), index.dims()}, index.points().data());
      });
}

}  // namespace myokern::bindings
