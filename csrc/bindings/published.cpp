#include <pybind11/stl.h>

#include <algorithm>

#include "bindings/bindings.hpp"
#include "codec/published/codebook.hpp"
#include "codec/published/methods.hpp"
#include "codec/published/stages.hpp"

namespace myokern::bindings {
namespace {

namespace published = codec::published;

/// `blocks` is [blocks, side²] and finite. The result is float32, as k-means takes it.
py::array index_vectors(const Doubles& blocks, const codec::Parameters& parameters, int workers) {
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

// The stages work in place, on [rows, samples] that Python has checked and copied.
using Orders = py::array_t<std::uint32_t, py::array::c_style>;

template <class F>
void each_row(Doubles& x, int workers, F stage) {
  const std::size_t count = x.shape(0), length = x.shape(1);
  double* const samples = x.mutable_data();
  const NoGil no_gil;
  parallel_for(length ? count : 0, 1, workers, [&](std::size_t i, std::size_t, std::size_t) {
    stage(std::span(samples + i * length, length), i * length);
  });
}

void approximate(Doubles x, const codec::Parameters& parameters, int workers) {
  const published::Settings settings(codec::Method::emd_dct_spiht, parameters);
  each_row(x, workers,
           [&](std::span<double> row, std::size_t) { published::approximate(row, settings); });
}

void dct_smooth(Doubles x, Orders orders, bool undo, int workers) {
  std::uint32_t* const all = orders.mutable_data();
  each_row(x, workers, [&](std::span<double> row, std::size_t at) {
    const std::span order(all + at, row.size());
    undo ? published::undo_dct_smooth(row, order) : published::dct_smooth(row, order);
  });
}

void emphasise(Doubles x, const codec::Parameters& parameters, bool undo, int workers) {
  const published::Settings settings(codec::Method::emphasis_spiht, parameters);
  each_row(x, workers,
           [&](std::span<double> row, std::size_t) { published::emphasise(row, settings, undo); });
}

}  // namespace

MK_REGISTER(published, m) {
  m.def("approximate", approximate);
  m.def("dct_smooth", dct_smooth);
  m.def("emphasise", emphasise);
  m.def("index_vectors", index_vectors);
  m.def("check_codebook", [](py::handle data) { published::Codebook(BorrowedBytes(data).span()); });
}

}  // namespace myokern::bindings
