#include "spiht/spiht.hpp"

#include "bindings/bindings.hpp"

namespace myokern::bindings {
namespace {

py::bytes spiht_encode(const Doubles& c, int kind, int levels, std::size_t max_bytes) {
  const int ndim = int(c.ndim());
  const spiht::Layout layout{ndim == 2 ? std::size_t(c.shape(0)) : 1,
                             std::size_t(c.shape(ndim - 1)), levels};
  const std::span values(c.data(), c.size());
  Bytes data;
  {
    const NoGil no_gil(8 * values.size());
    data = spiht::encode(values, {layout, ndim, spiht::Kind(kind)}, max_bytes);
  }
  return to_bytes(data);
}

/// The coefficients, and their kind.
py::tuple spiht_decode(py::handle data, std::size_t limit) {
  const BorrowedBytes bytes(data);
  const spiht::Format format = spiht::read_format(bytes.span(), limit);
  const spiht::Layout& layout = format.layout;
  Doubles c = format.ndim == 2 ? Doubles({layout.rows, layout.cols}) : Doubles(layout.cols);
  const std::span values(c.mutable_data(), layout.size());
  {
    const NoGil no_gil(8 * values.size());
    spiht::decode(bytes.span(), values);
  }
  return py::make_tuple(c, int(format.kind));
}

}  // namespace

MK_REGISTER(spiht, m) {
  m.def("encode", spiht_encode);
  m.def("decode", spiht_decode);
}

}  // namespace myokern::bindings
