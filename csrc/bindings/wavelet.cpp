#include "wavelet/wavelet.hpp"

#include "bindings/bindings.hpp"

namespace myokern::bindings {
namespace {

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

py::array packets(py::handle x, std::string_view name, int levels, int workers, py::handle out) {
  const wavelet::Wavelet kind = wavelet::wavelet_named(name);
  const Samples samples(x);
  const Rows& rows = samples.rows();
  const std::size_t length = wavelet::packet_length(rows.length, levels);
  py::array result = samples.result(out, 1, {std::size_t{1} << levels, length});
  const Results results = results_of(result);
  {
    const NoGil no_gil(rows.count() * rows.length);
    wavelet::packets(rows, kind, levels, results, workers);
  }
  return result;
}

/// `c` is [..., bands * length].
py::array inverse_packets(py::handle c, std::string_view name, int levels, std::size_t n,
                          int workers, py::handle out) {
  const wavelet::Wavelet kind = wavelet::wavelet_named(name);
  const Samples samples(c);
  py::array result = samples.result(out, 1, {n});
  const Results results = results_of(result);
  {
    const NoGil no_gil(samples.rows().count() * n);
    wavelet::inverse_packets(samples.rows(), kind, levels, n, results, workers);
  }
  return result;
}

/// `noise` has a value for each row, or none.
py::array denoise(py::handle x, std::string_view name, int levels, std::uint8_t rule,
                  double threshold, std::uint8_t shrinkage, bool by_level, const Doubles& noise,
                  int workers) {
  const wavelet::Denoising options{wavelet::wavelet_named(name),  levels,
                                   wavelet::Rule{rule},           threshold,
                                   wavelet::Shrinkage{shrinkage}, by_level};
  const Samples samples(x);
  py::array result = samples.result(py::none(), 0, {});
  const Results results = results_of(result);
  const std::span<const double> deviations(noise.data(), noise.size());
  {
    const NoGil no_gil(8 * samples.rows().count() * samples.rows().length);
    wavelet::denoise(samples.rows(), samples.shape(), options, deviations, results, workers);
  }
  return result;
}

}  // namespace

MK_REGISTER(wavelet, m) {
  m.def("transform", transform);
  m.def("transform_integers", transform_integers);
  m.def("packets", packets);
  m.def("inverse_packets", inverse_packets);
  m.def("denoise", denoise);
}

}  // namespace myokern::bindings
