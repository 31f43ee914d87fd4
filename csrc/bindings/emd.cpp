#include "emd/emd.hpp"

#include <algorithm>
#include <cstring>

#include "bindings/bindings.hpp"
#include "emd/ensemble.hpp"
#include "emd/hilbert.hpp"
#include "emd/vmd.hpp"

namespace myokern::bindings {
namespace {

/// Runs `decompose()` and gives (imfs, residue, stops, sifts, capped, swing, row): the third to
/// fifth have one leading axis for all rows, and the last two are the greatest swing and its row.
template <class F>
py::tuple decomposition(const Samples& samples, int workers, F decompose) {
  const std::size_t rows = samples.rows().count(), n = samples.rows().length;
  std::vector<emd::Result> results;
  {
    const NoGil no_gil;
    results = decompose();
  }
  const auto widest = std::ranges::max_element(results, {}, &emd::Result::swing);
  const double swing = rows > 0 ? widest->swing : 0;
  std::size_t most = 0;
  for (const emd::Result& result : results) most = std::max(most, result.imfs.size());

  py::array imfs = samples.result(py::none(), 1, {most, n});
  py::array residue = samples.result(py::none(), 1, {n});
  py::array_t<std::uint8_t> stops(rows);
  py::array_t<std::int64_t> counts({rows, most});
  py::array_t<bool> capped({rows, most});
  const Results imf_out = results_of(imfs), residue_out = results_of(residue);
  std::uint8_t* const stop_out = stops.mutable_data();
  std::int64_t* const count_out = counts.mutable_data();
  bool* const capped_out = capped.mutable_data();

  const auto copy = [&](std::size_t begin, std::size_t end, std::size_t) {
    const std::size_t bytes = n * size_of(imf_out.dtype);
    for (std::size_t row = begin; row < end; ++row) {
      const emd::Result result = std::move(results[row]);
      for (std::size_t i = 0, at = row * most; i < most; ++i, ++at) {
        const emd::Imf* imf = i < result.imfs.size() ? &result.imfs[i] : nullptr;
        count_out[at] = imf ? static_cast<std::int64_t>(imf->sifts) : 0;
        capped_out[at] = imf && imf->capped;
        if (imf) imf_out.put(at * n, imf->samples.data(), n);
        if (!imf) std::memset(static_cast<char*>(imf_out.data) + at * bytes, 0, bytes);
        if (n > 1 << 16) check_interrupt();
      }
      residue_out.put(row * n, result.residue.data(), n);
      stop_out[row] = static_cast<std::uint8_t>(result.stop);
    }
  };
  {
    const NoGil no_gil(rows * n * most);
    parallel_for(rows, grain_for(n * most), workers, copy);
  }
  return py::make_tuple(imfs, residue, stops, counts, capped, swing, widest - results.begin());
}

py::tuple decompose(py::handle x, std::size_t max_imfs, std::size_t sifts, std::size_t s_number,
                    double sd, std::size_t max_sifts, double pmad, double prd, int workers) {
  const Samples samples(x);
  const emd::Options options{max_imfs, sifts, s_number, sd, max_sifts, pmad, prd};
  return decomposition(samples, workers, [&] {
    return emd::decompose(samples.rows(), samples.shape(), options, workers);
  });
}

py::tuple ensemble(py::handle x, std::size_t max_imfs, std::size_t sifts, std::size_t s_number,
                   double sd, std::size_t max_sifts, bool complete, std::size_t trials,
                   double noise, std::uint64_t seed, bool paired, int workers) {
  using Method = emd::Ensemble::Method;
  const Samples samples(x);
  const emd::Options options{max_imfs, sifts, s_number, sd, max_sifts};
  const emd::Ensemble copies{complete ? Method::ceemdan : Method::eemd, trials, noise, seed,
                             paired};
  return decomposition(samples, workers, [&] {
    return emd::decompose(samples.rows(), samples.shape(), options, copies, workers);
  });
}

/// (modes, residue, centres, iterations, converged); the last three have one axis for all rows.
py::tuple vmd(py::handle x, std::size_t count, double alpha, double tau, double tolerance,
              std::size_t max_iterations, bool dc, const Doubles& start, int workers) {
  const Samples samples(x);
  const std::size_t rows = samples.rows().count(), n = samples.rows().length;
  const std::span<const double> first(start.data(), start.size());
  const emd::VmdOptions options{count, alpha, tau, tolerance, max_iterations, dc, first};
  py::array modes = samples.result(py::none(), 1, {count, n});
  py::array residue = samples.result(py::none(), 1, {n});
  py::array_t<double> centres({rows, count});
  py::array_t<std::int64_t> iterations(rows);
  py::array_t<bool> converged(rows);
  const emd::VmdOutputs out{results_of(modes), results_of(residue), centres.mutable_data(),
                            iterations.mutable_data(), converged.mutable_data()};
  {
    const NoGil no_gil;
    emd::vmd(samples.rows(), samples.shape(), options, out, workers);
  }
  return py::make_tuple(modes, residue, centres, iterations, converged);
}

py::tuple instantaneous(py::handle x, double fs, int workers) {
  const Samples samples(x);
  py::array amplitude = samples.result(py::none(), 0, {});
  py::array frequency = samples.result(py::none(), 0, {});
  const Results sizes = results_of(amplitude), rates = results_of(frequency);
  {
    const NoGil no_gil(32 * samples.rows().count() * samples.rows().length);
    emd::instantaneous(samples.rows(), samples.shape(), fs, sizes, rates, workers);
  }
  return py::make_tuple(amplitude, frequency);
}

/// [groups of modes, bins + 1, frames].
py::array hilbert_spectrum(py::handle x, std::size_t bins, double top, std::size_t step,
                           int workers) {
  const Samples samples(x);
  const Rows& modes = samples.rows();
  py::array_t<double> power({modes.outer, bins + 1, ceil_div(modes.length, step)});
  double* const out = power.mutable_data();
  {
    const NoGil no_gil;
    emd::hilbert_spectrum(modes, samples.shape(), {bins, top, step}, out, workers);
  }
  return power;
}

}  // namespace

MK_REGISTER(emd, m) {
  m.def("decompose", decompose);
  m.def("ensemble", ensemble);
  m.def("vmd", vmd);
  m.def("instantaneous", instantaneous);
  m.def("hilbert_spectrum", hilbert_spectrum);
}

}  // namespace myokern::bindings
