// Python checks and converts the arguments: arrays arrive as [channels, samples], adjacent in time.

#include "codec/codec.hpp"

#include <pybind11/stl.h>

#include "bindings/bindings.hpp"
#include "codec/methods.hpp"

namespace myokern::bindings {
namespace {

using std::size_t;
using std::uint64_t;

// Names cross as bytes, so that damaged text is Python's to mend.
std::vector<std::string> texts_from(py::handle list) {
  std::vector<std::string> texts;
  for (const py::handle text : list) texts.push_back(text.cast<std::string>());
  return texts;
}

py::list to_list(const std::vector<std::string>& texts) {
  py::list list;
  for (const std::string& text : texts) list.append(py::bytes(text));
  return list;
}

Bytes copy_of(py::handle data) {
  const BorrowedBytes bytes(data);
  return {bytes.span().begin(), bytes.span().end()};
}

template <class T>
T field(py::handle object, const char* name) {
  return object.attr(name).cast<T>();
}

// These three read the classes of the same names in myokern.codec.
codec::Description description_from(py::handle given) {
  return {static_cast<codec::Dtype>(field<int>(given, "dtype")),
          field<std::vector<size_t>>(given, "axes"),
          field<double>(given, "fs"),
          texts_from(given.attr("names")),
          texts_from(given.attr("units")),
          field<bool>(given, "time_first"),
          field<bool>(given, "annotated")};
}

codec::Options options_from(py::handle given) {
  // Those of the table of options that the caller set.
  const auto chosen = field<py::dict>(given, "chosen");
  codec::Options options;
  const auto name = [&](const char* key, auto& option, auto named) {
    if (chosen.contains(key)) option = named(chosen[key].cast<std::string>());
  };
  const auto number = [&](const char* key, std::optional<double>& option) {
    if (chosen.contains(key)) option = chosen[key].cast<double>();
  };
  name("method", options.method, codec::method_named);
  name("effort", options.effort, codec::effort_named);
  name("preserve", options.preserve, codec::preserve_named);
  number("prd", options.prd);
  number("bits_per_sample", options.bits_per_sample);
  number("max_error", options.max_error);
  options.block_length = field<size_t>(given, "block_length");
  options.parameters = field<codec::Parameters>(given, "parameters");
  options.codebook = copy_of(given.attr("codebook"));
  options.workers = field<int>(given, "workers");
  return options;
}

codec::Limits limits_from(py::handle given) {
  if (given.is_none()) return {};
  const auto at = [&](const char* name) { return field<uint64_t>(given, name); };
  return {at("channels"), at("samples"), at("block_samples"), at("decoded_bytes"), at("gap_bytes")};
}

py::dict to_dict(const codec::Info& info) {
  using namespace py::literals;
  return py::dict("dtype"_a = int(info.dtype), "axes"_a = info.axes, "samples"_a = info.samples,
                  "fs"_a = info.fs, "names"_a = to_list(info.names),
                  "units"_a = to_list(info.units), "time_first"_a = info.time_first,
                  "method"_a = codec::method_name(info.method),
                  "block_length"_a = info.block_length, "version"_a = info.version);
}

// From (kind, payload) pairs.
std::vector<codec::Annotation> annotations_from(const py::list& given) {
  std::vector<codec::Annotation> records;
  for (const py::handle record : given) {
    const auto pair = record.cast<py::tuple>();
    records.push_back({pair[0].cast<std::uint8_t>(), 0, copy_of(pair[1])});
  }
  return records;
}

py::tuple to_tuple(const codec::Annotations& found) {
  py::list records;
  for (const codec::Annotation& record : found.records) {
    records.append(py::make_tuple(record.kind, record.position, to_bytes(record.payload)));
  }
  return py::make_tuple(records, found.lost, found.unknown_from);
}

codec::ConstRows rows_of(const py::array& x, const codec::Description& description) {
  const auto item = static_cast<py::ssize_t>(codec::item_size(description.dtype));
  if (x.ndim() != 2 || x.itemsize() != item || size_t(x.shape(0)) != description.channels() ||
      (x.size() > 0 && ((x.shape(1) > 1 && x.strides(1) != item) || x.strides(0) % item))) {
    fail("the samples do not match their description");
  }
  return {x.data(), size_t(x.shape(1)), x.strides(0) / item};
}

// `maker` is NumPy's "empty" or "zeros".
std::pair<py::array, codec::Rows> allocate(const codec::Info& info, uint64_t samples,
                                           const char* maker) {
  const py::tuple shape = py::make_tuple(info.channels(), samples * codec::item_size(info.dtype));
  py::array bytes = py::module_::import("numpy").attr(maker)(shape, "u1");
  return {bytes, {bytes.mutable_data(), samples, static_cast<std::ptrdiff_t>(samples)}};
}

template <class F>
auto without_gil(F body) {
  const NoGil no_gil;
  return body();
}

py::bytes encode(const py::array& x, py::handle described, py::handle chosen,
                 const py::list& annotations) {
  const codec::Description description = description_from(described);
  const codec::Options options = options_from(chosen);
  const codec::ConstRows rows = rows_of(x, description);
  const std::vector<codec::Annotation> records = annotations_from(annotations);
  codec::Encoded encoded =
      without_gil([&] { return codec::Encoded(description, rows, options, records); });
  auto stream = py::reinterpret_steal<py::bytes>(
      PyBytes_FromStringAndSize(nullptr, static_cast<py::ssize_t>(encoded.size())));
  if (!stream) throw py::error_already_set();
  auto* const out = reinterpret_cast<std::uint8_t*>(PyBytes_AsString(stream.ptr()));
  const NoGil no_gil(encoded.size() / 16);
  std::move(encoded).move_to(out);
  return stream;
}

py::dict info(py::handle data, py::handle limits) {
  const BorrowedBytes stream(data);
  const codec::Limits bounds = limits_from(limits);
  return to_dict(without_gil([&] { return codec::info(stream.span(), bounds); }));
}

py::tuple annotations(py::handle data, py::handle limits) {
  const BorrowedBytes stream(data);
  const codec::Limits bounds = limits_from(limits);
  return to_tuple(without_gil([&] { return codec::annotations(stream.span(), bounds); }));
}

py::array decode(py::handle data, uint64_t start, uint64_t stop, py::handle limits,
                 py::handle codebook, int workers) {
  const BorrowedBytes stream(data);
  const codec::DecodeOptions options{limits_from(limits), copy_of(codebook), workers};
  const codec::Info about = without_gil([&] {
    codec::check_range(stream.span(), {start, stop}, options.limits);
    return codec::info(stream.span(), options.limits);
  });
  const auto out = allocate(about, stop - start, "empty");
  without_gil([&] { codec::decode(stream.span(), start, out.second, options); });
  return out.first;
}

py::tuple recover(py::handle data, py::handle limits, py::handle codebook, int workers) {
  const BorrowedBytes stream(data);
  const codec::DecodeOptions options{limits_from(limits), copy_of(codebook), workers};
  const codec::Info about =
      without_gil([&] { return codec::recoverable(stream.span(), options.limits); });
  // Gaps are left as they are, and the pages of zeros cost nothing until touched.
  const auto out = allocate(about, *about.samples, "zeros");
  const codec::Recovery found =
      without_gil([&] { return codec::recover(stream.span(), out.second, options); });
  py::list gaps;
  for (const codec::Range& gap : found.gaps) gaps.append(py::make_tuple(gap.start, gap.stop));
  return py::make_tuple(to_dict(about), out.first, gaps, found.length_known, found.restarts,
                        to_tuple(found.annotations), found.other_stream);
}

py::bytes concatenate(const py::list& streams) {
  std::vector<std::unique_ptr<BorrowedBytes>> held;
  std::vector<ByteSpan> spans;
  for (const py::handle stream : streams) {
    spans.push_back(held.emplace_back(std::make_unique<BorrowedBytes>(stream))->span());
  }
  return to_bytes(without_gil([&] { return codec::concatenate(spans); }));
}

template <class F>
py::bytes emitted(const py::list& annotations, F body) {
  const std::vector<codec::Annotation> records = annotations_from(annotations);
  Bytes out;
  without_gil([&] { body(out, records); });
  return to_bytes(out);
}

}  // namespace

MK_REGISTER(codec, m) {
  using codec::AnnotationSpan;
  using codec::Decoder;
  using codec::Encoder;
  m.def("methods", [] {
    py::dict found;
    for (const codec::MethodRow& row : codec::methods()) {
      if (!row.is_family()) continue;
      found[row.name] =
          py::make_tuple(row.configure != nullptr, row.promises(codec::Goal::Kind::size));
    }
    return found;
  });
  m.def("annotations", annotations);
  m.def("encode", encode);
  m.def("info", info);
  m.def("decode", decode);
  m.def("recover", recover);
  m.def("concatenate", concatenate);
  m.def("max_size", [](py::handle description, uint64_t samples, size_t block_length) {
    return codec::max_size(description_from(description), samples, block_length);
  });

  py::class_<Encoder>(m, "Encoder")
      .def(py::init([](py::handle description, py::handle options) {
        return Encoder(description_from(description), options_from(options));
      }))
      .def("header", [](const Encoder& self) { return to_bytes(self.header()); })
      .def("block_length", [](const Encoder& self) { return self.info().block_length; })
      .def("position", &Encoder::position)
      .def("waiting", &Encoder::waiting)
      .def("over_budget", &Encoder::over_budget)
      .def("push",
           [](Encoder& self, const py::array& x, const py::list& annotations) {
             const codec::ConstRows rows = rows_of(x, self.info());
             return emitted(annotations,
                            [&](Bytes& out, AnnotationSpan a) { self.push(rows, out, a); });
           })
      .def("append",
           [](Encoder& self, py::handle data, const py::list& annotations) {
             const BorrowedBytes stream(data);
             return emitted(annotations, [&](Bytes& out, AnnotationSpan a) {
               self.append(stream.span(), out, a);
             });
           })
      .def("flush", [](Encoder& self, bool finish, const py::list& annotations) {
        return emitted(annotations, [&](Bytes& out, AnnotationSpan a) {
          finish ? self.finish(out, a) : self.flush(out, a);
        });
      });

  py::class_<Decoder>(m, "Decoder")
      .def(py::init([](py::handle limits, py::handle codebook, bool skip_damage) {
        return Decoder({limits_from(limits), copy_of(codebook), 1}, skip_damage, true);
      }))
      .def("annotations",
           [](const Decoder& self, size_t first) { return to_tuple(self.annotations(first)); })
      .def("restarts",
           [](const Decoder& self, size_t first) {
             const auto all = self.restarts();
             return std::vector<uint64_t>(all.begin() + std::min(first, all.size()), all.end());
           })
      .def("skipped", &Decoder::skipped)
      .def("feed", [](Decoder& self, py::handle data) { self.feed(BorrowedBytes(data).span()); })
      .def("next",
           [](Decoder& self) -> py::object {
             codec::Block block;
             if (!without_gil([&] { return self.next(block); })) return py::none();
             return py::make_tuple(block.start, block.samples, to_bytes(block.data));
           })
      .def("info",
           [](const Decoder& self) -> py::object {
             return self.info() ? py::object(to_dict(*self.info())) : py::none();
           })
      .def("close", &Decoder::close)
      .def("finish", &Decoder::finish)
      .def("known_samples", &Decoder::known_samples);
}

}  // namespace myokern::bindings
