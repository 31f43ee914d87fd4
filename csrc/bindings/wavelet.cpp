#include "wavelet/wavelet.hpp"

#include "bindings/bindings.hpp"

namespace myokern::bindings {
namespace {

using Int64s = py::array_t<std::int64_t, py::array::c_style>;

py::array transform(py::handle x, bool inverse, std::string_view name, int levels, int ndim,
                    std::string_view mode, int workers, py::handle out) {
  const wavelet::Options options{wavelet::wavelet_named(name), levels, ndim,
                                 wavelet::mode_named(mode)};
  const Samples samples(x);
  const Rows& rows = samples.rows();
  py::array result = samples.result(out, 0, {});
  const Results results = results_of(result);
  {
    const NoGil no_gil(rows.count() * rows.length);
    inverse ? wavelet::inverse(rows, options, results, workers)
            : wavelet::forward(rows, options, results, workers);
  }
  return result;
}

/// Both arrays are [outer, inner, length].
void transform_integers(const Int64s& x, bool inverse, int levels, int ndim, std::string_view mode,
                        int workers, Int64s out) {
  const wavelet::Options options{wavelet::Wavelet::cdf53, levels, ndim, wavelet::mode_named(mode)};
  const wavelet::Integers from{x.data(), std::size_t(x.shape(0)), std::size_t(x.shape(1)),
                               std::size_t(x.shape(2))};
  std::int64_t* to = out.mutable_data();
  const NoGil no_gil(x.size());
  inverse ? wavelet::inverse(from, options, to, workers)
          : wavelet::forward(from, options, to, workers);
}

}  // namespace

MK_REGISTER(wavelet, m) {
  m.def("transform", transform);
  m.def("transform_integers", transform_integers);
}

}  // namespace myokern::bindings
