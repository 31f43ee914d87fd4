#include "emd/emd.hpp"

#include <algorithm>
#include <cstring>

#include "bindings/bindings.hpp"

namespace myokern::bindings {
namespace {

/// (imfs, residue, stops, sifts, capped); the last three have one leading axis for all rows.
py::tuple decompose(py::handle x, std::size_t max_imfs, std::size_t sifts, std::size_t s_number,
                    double sd, std::size_t max_sifts, double pmad, double prd, int workers) {
  const Samples samples(x);
  const emd::Options options{max_imfs, sifts, s_number, sd, max_sifts, pmad, prd};
  const std::size_t rows = samples.rows().count(), n = samples.rows().length;
  std::vector<emd::Result> results;
  {
    const NoGil no_gil;
    results = emd::decompose(samples.rows(), samples.shape(), options, workers);
  }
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
  return py::make_tuple(imfs, residue, stops, counts, capped);
}

}  // namespace

MK_REGISTER(emd, m) { m.def("decompose", decompose); }

}  // namespace myokern::bindings
