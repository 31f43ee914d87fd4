#include "stream/stream.hpp"

#include <pybind11/stl.h>

#include <algorithm>
#include <atomic>

#include "base/error.hpp"
#include "bindings/bindings.hpp"
#include "features/flush.hpp"

namespace myokern::bindings {
namespace {

using stream::Model;

/// A stream that refuses to be entered twice, and gives its results as arrays.
class PyStream {
 public:
  PyStream(std::shared_ptr<Model> model, std::size_t hop, std::size_t vote, double min_confidence,
           const std::vector<double>& sos, double smoothing, bool settled,
           std::optional<double> steadiness, const std::optional<std::string>& rest)
      : stream_(std::move(model),
                {hop, vote, min_confidence, sos, smoothing, settled, steadiness, rest, kQueue}) {}

  std::uint64_t samples() const { return stream_.samples(); }

  /// (rest, the present class, its strength, the status), or None if the stream has no commands.
  py::object command() {
    const Turn turn(busy_);
    const stream::Commands* now = stream_.commands();
    if (!now) return py::none();
    return py::make_tuple(now->rest(), now->label(), now->strength(), int(now->status()));
  }

  /// The waiting events, as (starts, class, sample, strength, reason), and the number lost.
  py::tuple take_events() {
    const Turn turn(busy_);
    py::list events;
    stream::Commands* commands = stream_.commands();
    while (commands && commands->waiting() > 0) {
      const stream::Event e = commands->take();
      events.append(py::make_tuple(e.starts, e.label, e.sample, e.strength, int(e.reason)));
    }
    return py::make_tuple(events, commands ? commands->take_lost() : 0);
  }

  void swap(std::shared_ptr<Model> model) {
    const Turn turn(busy_);
    stream_.swap(std::move(model));
  }

  /// The rows that the model's last transform gives.
  py::array push_rows(py::handle chunk) {
    const Turn turn(busy_);
    const Samples samples = checked(chunk);
    const py::ssize_t shape[] = {py::ssize_t(stream_.due(samples.rows().length)),
                                 py::ssize_t(stream_.model().columns())};
    py::array rows =
        new_array(py::dtype::of<double>(), {shape, stream_.model().is_flat() ? 1u : 2u});
    run(samples.rows(), {.rows = static_cast<double*>(rows.mutable_data())});
    return rows;
  }

  /// The decisions as items of `names`, whose last stands for a rejection.
  py::object push_labels(py::handle chunk, const py::array& names, bool with_confidence) {
    const Turn turn(busy_);
    const Samples samples = checked(chunk);
    const std::size_t count = stream_.due(samples.rows().length);
    Buffer<std::int32_t> codes(count);
    std::optional<py::array_t<double>> confidence;
    if (with_confidence) confidence.emplace(count);
    run(samples.rows(), {codes.data(), confidence ? confidence->mutable_data() : nullptr});
    py::object labels = take(names, codes);
    return confidence ? py::make_tuple(labels, *confidence) : labels;
  }

  py::array_t<bool> bad_channels() {
    const Turn turn(busy_);
    const auto flags = stream_.bad_channels();
    py::array_t<bool> bad(py::ssize_t(flags.size()));
    std::ranges::copy(flags, bad.mutable_data());
    return bad;
  }

  void reset() {
    const Turn turn(busy_);
    stream_.reset();
  }

 private:
  // One push may be a whole day's recording.
  static constexpr std::size_t kQueue = 1 << 16;

  struct Turn {
    explicit Turn(std::atomic_flag& busy) : busy(busy) {
      if (busy.test_and_set()) {
        throw std::runtime_error(
            "this Stream is in the middle of a push, by another thread or by the code that a "
            "signal interrupted: give each its own");
      }
    }
    ~Turn() { busy.clear(); }
    std::atomic_flag& busy;
  };

  Samples checked(py::handle chunk) const {
    const std::size_t channels = stream_.model().channels();
    Samples samples(chunk, channels == 1 ? 1 : 2, "[channels, samples]");
    const Rows& rows = samples.rows();
    if (samples.shape().size() > 2) fail("expected [channels, samples], not a batch of windows");
    if (rows.inner != channels) {
      fail("the stream takes ", channels, " channels, but the chunk has ", rows.inner,
           rows.length == channels ? ": time must be the last axis, so transpose it" : "");
    }
    return samples;
  }

  void run(const Rows& rows, stream::Outputs out) {
    const Model& model = stream_.model();
    const NoGil no_gil(rows.count() * rows.length + stream_.due(rows.length) * model.cost());
    with_samples(rows.dtype, rows.data, [&]<class T>(const T* data) {
      constexpr std::size_t kPiece = 256;  // Short enough for Ctrl-C, even with a hop of 1.
      for (std::size_t at = 0; at < rows.length; at += kPiece) {
        if (at > 0) check_interrupt();
        const std::size_t count =
            stream_.push<T>({data + at, std::min(kPiece, rows.length - at),
                             rows.inner_stride / std::ptrdiff_t{sizeof(T)}, 1},
                            out);
        if (out.labels) out.labels += count;
        if (out.confidence) out.confidence += count;
        if (out.rows) out.rows += count * model.columns();
      }
    });
  }

  // ndarray.take, without its microsecond of overhead.
  py::object take(const py::array& names, const Buffer<std::int32_t>& codes) const {
    const std::size_t classes = stream_.model().classes().size(), item = names.itemsize();
    if (names.ndim() != 1 || std::size_t(names.size()) != classes + 1) fail("one name a class");
    py::array labels = new_array(names.dtype(), {{py::ssize_t(codes.size())}});
    auto* to = static_cast<char*>(labels.mutable_data());
    for (std::size_t i = 0; i < codes.size(); ++i, to += item) {
      const void* name = names.data(codes[i] < 0 ? classes : codes[i]);
      if (names.dtype().kind() == 'O') {
        Py_XSETREF(*reinterpret_cast<PyObject**>(to),
                   Py_XNewRef(*static_cast<PyObject* const*>(name)));
      } else {
        std::memcpy(to, name, item);
      }
    }
    return labels;
  }

  stream::Stream stream_;
  std::atomic_flag busy_;
};

/// A recording after the very filter that a stream runs.
py::array_t<double> filtered_as_streamed(const std::vector<double>& sos, py::handle x,
                                         bool settled) {
  const Samples samples(x, 2, "[channels, samples]");
  const Rows& rows = samples.rows();
  const std::size_t channels = rows.count(), length = rows.length;
  if (samples.shape().size() > 2) fail("expected [channels, samples], not a batch of windows");
  dsp::Biquads filter(sos, channels, settled);
  py::array_t<double> result({channels, length});
  double* out = result.mutable_data();
  const NoGil no_gil;
  const features::FlushSubnormals flush;
  with_samples(rows.dtype, rows.data, [&]<class T>(const T* data) {
    constexpr std::size_t kPiece = 4096;
    for (std::size_t at = 0; at < length; at += kPiece) {
      check_interrupt();
      filter.run(data + at, std::min(kPiece, length - at),
                 rows.inner_stride / std::ptrdiff_t{sizeof(T)}, 1, out + at, length);
    }
  });
  return result;
}

}  // namespace

MK_REGISTER(stream, m) {
  m.attr("default_limit") = Model::kDefaultLimit;
  m.def("crc32c", [](py::handle data) { return crc32c(BorrowedBytes(data).span()); });
  m.def("check_model_file",
        [](py::handle data) { stream::ModelFile::parse(BorrowedBytes(data).span()); });
  m.def("filtered", filtered_as_streamed, py::arg("sos"), py::arg("x"), py::arg("settled") = false);
  m.def("load_model", [](py::handle data, std::size_t limit) {
    return std::make_shared<Model>(Model::load(BorrowedBytes(data).span(), limit));
  });
  m.def("feature_model", [](const std::vector<std::string>& requests, std::optional<double> fs,
                            bool remove_mean, std::size_t channels, std::size_t size) {
    features::Plan plan(requests, {fs, remove_mean}, channels, size);
    for (const std::string& doubt : plan.doubts()) {
      py::module_::import("myokern._base.errors").attr("warn")(doubt);
    }
    return std::make_shared<Model>(std::move(plan), fs.value_or(0));
  });
  py::class_<Model, std::shared_ptr<Model>>(m, "Model")
      .def_property_readonly("channels", &Model::channels)
      .def_property_readonly("size", &Model::size)
      .def_property_readonly(
          "steady_hop", [](const Model& model) { return model.steady() ? model.steady()->hop : 0; })
      .def_property_readonly("first", &Model::first)
      .def_property_readonly("labels", &Model::classes)
      .def_property_readonly("has_classes",
                             [](const Model& model) { return !model.classes().empty(); })
      .def_property_readonly("checks_channels", &Model::checks_channels);
  py::class_<PyStream>(m, "Stream")
      .def(py::init<std::shared_ptr<Model>, std::size_t, std::size_t, double,
                    const std::vector<double>&, double, bool, std::optional<double>,
                    const std::optional<std::string>&>())
      .def_property_readonly("samples", &PyStream::samples)
      .def("command", &PyStream::command)
      .def("take_events", &PyStream::take_events)
      .def("swap", &PyStream::swap)
      .def("push_rows", &PyStream::push_rows)
      .def("push_labels", &PyStream::push_labels)
      .def("bad_channels", &PyStream::bad_channels)
      .def("reset", &PyStream::reset);
}

}  // namespace myokern::bindings
