#include <pybind11/stl.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "base/error.hpp"
#include "bindings/bindings.hpp"
#include "bindings/strided.hpp"
#include "dsp/biquad.hpp"
#include "features/flush.hpp"
#include "signal/bursts.hpp"
#include "signal/envelope.hpp"
#include "signal/filter.hpp"
#include "signal/resample.hpp"

namespace myokern::bindings {
namespace {

/// The rows of `length` results that `kernel(rows, results)` writes, or None if it returns false.
template <class Kernel>
py::object transformed(py::handle x, py::handle out, std::optional<std::size_t> length,
                       Kernel kernel) {
  const Samples samples(x);
  const Rows& rows = samples.rows();
  py::array result = samples.result(out, 1, {length.value_or(rows.length)});
  const Results results = results_of(result);
  bool finite;
  {
    const NoGil no_gil(4 * rows.count() * std::max(rows.length, length.value_or(0)));
    finite = kernel(rows, results);
  }
  return finite ? py::object(result) : py::none();
}

py::object filter(py::handle x, const Doubles& sos, const Doubles& gains, bool causal,
                  bool envelope, Whole workers, py::handle out) {
  const std::vector<double> sections(sos.data(), sos.data() + sos.size());
  return transformed(x, out, {}, [&, threads = workers.workers()](const Rows& rows, Results to) {
    return signal::filter(
        rows, sections, {causal, envelope, {gains.data(), std::size_t(gains.size())}}, to, threads);
  });
}

/// dsp::Biquads for preprocess.Filter.
class CausalFilter {
 public:
  CausalFilter(const std::vector<double>& sos, std::size_t channels, bool settled)
      : filter_(sos, channels, settled), channels_(channels) {}

  py::array push(const py::array& chunk) {
    constexpr std::size_t kStretch = 1 << 12;  // Samples between checks for Ctrl-C.
    const Strided x = strided(chunk);
    if (x.channels != channels_) fail("expected ", channels_, " channels, not ", x.channels);
    const py::ssize_t shape[] = {py::ssize_t(x.channels), py::ssize_t(x.samples)};
    py::array result = new_array(py::dtype::of<double>(), shape);
    auto* const out = static_cast<double*>(result.mutable_data());
    const auto run = [&](dsp::Biquads& filter) {
      const features::FlushSubnormals flush;
      for (std::size_t t = 0; t < x.samples; t += kStretch) {
        if (t > 0) check_interrupt();
        with_samples(x.dtype, x.at(0, t), [&](const auto* from) {
          filter.run(from, std::min(kStretch, x.samples - t), x.channel_step, x.time_step, out + t,
                     x.samples);
        });
      }
    };
    require_idle();
    if (x.samples <= kStretch) {
      run(filter_);
      return result;
    }
    // A long chunk frees the GIL and runs on a copy, so that Ctrl-C leaves the state as it was.
    dsp::Biquads copy = filter_;
    busy_ = true;
    const std::unique_ptr<bool, void (*)(bool*)> release(&busy_, [](bool* busy) { *busy = false; });
    {
      const NoGil no_gil;
      run(copy);
    }
    filter_ = std::move(copy);
    return result;
  }

  void reset() {
    require_idle();
    filter_.reset();
  }

  std::vector<std::vector<double>> state() const {
    std::vector<std::vector<double>> memories;
    for (std::size_t c = 0; c < channels_; ++c) memories.push_back(filter_.memory(c));
    return memories;
  }

  void restore(const std::vector<std::vector<double>>& memories) {
    if (memories.size() != channels_) fail("this state is that of another filter");
    reset();
    for (std::size_t c = 0; c < channels_; ++c) filter_.restore(c, memories[c]);
  }

 private:
  void require_idle() const {
    if (busy_) throw std::runtime_error("this filter is busy: use it from one thread at a time");
  }

  dsp::Biquads filter_;
  std::size_t channels_;
  bool busy_ = false;  // The GIL guards it.
};

template <auto Envelope>
py::object envelope(py::handle x, std::size_t size, bool causal, Whole workers, py::handle out) {
  return transformed(x, out, {}, [&, threads = workers.workers()](const Rows& rows, Results to) {
    Envelope(rows, {size, causal}, to, threads);
    return true;
  });
}

py::object gaussian_envelope(py::handle x, std::size_t size, double sigma, bool causal,
                             Whole workers, py::handle out) {
  return transformed(x, out, {}, [&, threads = workers.workers()](const Rows& rows, Results to) {
    signal::gaussian_envelope(rows, {size, causal}, sigma, to, threads);
    return true;
  });
}

py::object teager_kaiser(py::handle x, Whole workers, py::handle out) {
  return transformed(x, out, {}, [threads = workers.workers()](const Rows& rows, Results to) {
    signal::teager_kaiser(rows, to, threads);
    return true;
  });
}

signal::Polyphase polyphase(std::size_t up, std::size_t down, const Doubles& taps) {
  if (taps.ndim() != 2 || taps.shape(0) < 2) fail("taps must be [phases + 1, size]");
  return {up, down, taps.data(), std::size_t(taps.shape(0) - 1), std::size_t(taps.shape(1))};
}

py::object resample(py::handle x, std::size_t up, std::size_t down, const Doubles& taps,
                    std::size_t length, Whole workers, py::handle out) {
  const signal::Polyphase filter = polyphase(up, down, taps);
  return transformed(x, out, length,
                     [&, threads = workers.workers()](const Rows& rows, Results to) {
                       return signal::resample(rows, filter, length, to, threads);
                     });
}

/// signal::Resampling for preprocess.Resampler, which keeps the samples.
py::object resample_part(const signal::Resampling& resampling, py::handle x, const Doubles& levels,
                         std::ptrdiff_t first_sample, std::size_t first_result,
                         std::size_t length) {
  return transformed(x, py::none(), length, [&](const Rows& rows, Results to) {
    if (std::size_t(levels.size()) != rows.count()) fail("each row needs its level");
    resampling.run(rows, levels.data(), signal::Resampling::Part{first_sample, first_result},
                   length, to, 1);
    return true;
  });
}

py::object bursts(py::handle x, double fs, std::size_t window, std::optional<double> threshold,
                  double factor, std::optional<std::pair<std::size_t, std::size_t>> rest,
                  double min_duration, double min_gap, std::optional<bool> is_envelope,
                  Whole workers) {
  const Samples samples(x);
  signal::BurstOptions options{fs, window,       threshold, factor,
                               {}, min_duration, min_gap,   is_envelope};
  if (rest) options.rest = signal::Span{rest->first, rest->second};
  const int threads = workers.workers();
  std::vector<signal::Bursts> found;
  {
    const NoGil no_gil(4 * samples.rows().count() * samples.rows().length);
    found = signal::find_bursts(samples.rows(), options, threads);
  }
  py::list spans, doubtful;
  for (const signal::Bursts& row : found) {
    if (!row.finite) return py::none();
    if (row.doubtful) doubtful.append(spans.size());
    py::array_t<py::ssize_t> edges({py::ssize_t(row.spans.size()), py::ssize_t(2)});
    py::ssize_t* next = edges.mutable_data();
    for (const signal::Span& span : row.spans) {
      *next++ = py::ssize_t(span.begin);
      *next++ = py::ssize_t(span.end);
    }
    spans.append(edges);
  }
  return py::make_tuple(spans, doubtful);
}

}  // namespace

MK_REGISTER(signal, m) {
  py::class_<CausalFilter>(m, "CausalFilter")
      .def(py::init<const std::vector<double>&, std::size_t, bool>())
      .def("push", &CausalFilter::push)
      .def("reset", &CausalFilter::reset)
      .def("state", &CausalFilter::state)
      .def("restore", &CausalFilter::restore);
  py::class_<signal::Resampling>(m, "Resampling")
      .def(py::init([](std::size_t up, std::size_t down, const Doubles& taps) {
        return signal::Resampling(polyphase(up, down, taps));
      }))
      .def("part", resample_part)
      .def("sample_before", &signal::Resampling::sample_before);
  m.def("filter", filter);
  m.def("rms_envelope", envelope<signal::rms_envelope>);
  m.def("gaussian_envelope", gaussian_envelope);
  m.def("teager_kaiser_envelope", envelope<signal::teager_kaiser_envelope>);
  m.def("teager_kaiser", teager_kaiser);
  m.def("resample", resample);
  m.def("bursts", bursts);
}

}  // namespace myokern::bindings
