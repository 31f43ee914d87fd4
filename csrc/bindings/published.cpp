#include <pybind11/stl.h>

#include <algorithm>

#include "bindings/bindings.hpp"
#include "codec/published/codebook.hpp"
#include "codec/published/methods.hpp"

namespace myokern::bindings {
namespace {

namespace published = codec::published;

/// `blocks` is [blocks, side²] and finite. The result is float32, as k-means takes it.
py::array index_vectors(const py::array_t<double, py::array::c_style>& blocks,
                        const codec::Parameters& parameters, int workers) {
  const published::Settings settings(codec::Method::emd_dct_spiht, parameters);
  const std::size_t count = blocks.shape(0), length = blocks.shape(1);
  py::array_t<float> result({count, length});
  const double* from = blocks.data();
  float* to = result.mutable_data();
  {
    const NoGil no_gil;
    parallel_for(count, 1, workers, [&](std::size_t i, std::size_t, std::size_t) {
      std::ranges::copy(published::index_vector({from + i * length, length}, settings),
                        to + i * length);
    });
  }
  return result;
}

}  // namespace

MK_REGISTER(published, m) {
  m.def("index_vectors", index_vectors);
  m.def("check_codebook", [](py::handle data) { published::Codebook(BorrowedBytes(data).span()); });
}

}  // namespace myokern::bindings
