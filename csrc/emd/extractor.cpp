#include "emd/extractor.hpp"

#include <utility>

#include "base/parallel.hpp"

namespace myokern::emd {

void Extractor::extract(const double* h, Imf& imf) {
  const Kernels& loops = kernels();
  const bool fixed = options_.sifts > 0, by_sd = !fixed && options_.s_number == 0;
  if (by_sd && other_.size() == 0) other_ = padded(n_);
  imf.sifts = 0;
  imf.capped = false;
  std::size_t streak = 0;
  std::pair<std::size_t, std::size_t> counts;  // of extrema and zero crossings
  while (!imf.capped) {
    if ((unchecked_ += n_ + 64) > (1 << 17)) {
      unchecked_ = 0;
      check_interrupt();
    }
    // SD compares with the signal before the sift, so that rule cannot work in place.
    if (by_sd) std::swap(imf.samples, other_);
    double* const out = imf.samples.data();
    sifter_.sift(h, out);
    if (++imf.sifts == options_.sifts) return;
    if (by_sd) {
      const double change = loops.subtract(h, out, n_, sifter_.spare()).squares;
      if (change < options_.sd * loops.energy(h, n_)) return;
    }
    h = out;
    const std::size_t extrema = sifter_.scan(h);
    if (extrema < 2) return;
    if (fixed) continue;
    if (!by_sd) {
      const std::pair now{extrema, loops.crossings(h, n_)};
      const bool balanced = now.first <= now.second + 1 && now.second <= now.first + 1;
      streak = !balanced ? 0 : now == counts ? streak + 1 : 1;
      counts = now;
      if (streak == options_.s_number) return;
    }
    imf.capped = imf.sifts >= options_.max_sifts;
  }
}

}  // namespace myokern::emd
