// Python checks and converts the arguments: arrays arrive as [channels, samples], adjacent in time.

#include "codec/codec.hpp"

#include <pybind11/stl.h>

#include "bindings/bindings.hpp"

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

codec::Description description_from(const py::tuple& t) {
  return {static_cast<codec::Dtype>(t[0].cast<int>()), t[1].cast<std::vector<size_t>>(),
          t[2].cast<double>(), texts_from(t[3]), texts_from(t[4])};
}

codec::Options options_from(const py::tuple& t) {
  using Target = std::optional<double>;
  codec::Options options{{},
                         t[1].cast<Target>(),
                         t[2].cast<Target>(),
                         t[3].cast<Target>(),
                         t[4].cast<size_t>(),
                         t[5].cast<codec::Parameters>(),
                         copy_of(t[6]),
                         t[7].cast<int>()};
  if (!t[0].is_none()) options.method = static_cast<codec::Method>(t[0].cast<int>());
  return options;
}

codec::Limits limits_from(const py::tuple& t) {
  const auto at = [&](size_t i) { return t[i].cast<uint64_t>(); };
  return {at(0), at(1), at(2), at(3), at(4)};
}

py::tuple to_tuple(const codec::Info& info) {
  return py::make_tuple(int(info.dtype), info.axes, info.samples, info.fs, to_list(info.names),
                        to_list(info.units), int(info.method), info.block_length, info.version);
}

codec::ConstRows rows_of(const py::array& x, const codec::Description& description) {
  const auto item = static_cast<py::ssize_t>(codec::item_size(description.dtype));
  if (x.ndim() != 2 || x.itemsize() != item || size_t(x.shape(0)) != description.channels() ||
      (x.size() > 0 && ((x.shape(1) > 1 && x.strides(1) != item) || x.strides(0) % item))) {
    fail("the samples do not match their description");
  }
  return {x.data(), size_t(x.shape(1)), x.strides(0) / item};
}

// Zeros, because recovery leaves gaps, and the pages of a large array cost nothing until touched.
std::pair<py::array, codec::Rows> allocate(const codec::Info& info, uint64_t samples) {
  const py::tuple shape = py::make_tuple(info.channels(), samples * codec::item_size(info.dtype));
  py::array bytes = py::module_::import("numpy").attr("zeros")(shape, "u1");
  return {bytes, {bytes.mutable_data(), samples, static_cast<std::ptrdiff_t>(samples)}};
}

template <class F>
auto without_gil(F body) {
  const NoGil no_gil;
  return body();
}

py::bytes encode(const py::array& x, const py::tuple& described, const py::tuple& chosen) {
  const codec::Description description = description_from(described);
  const codec::Options options = options_from(chosen);
  const codec::ConstRows rows = rows_of(x, description);
  return to_bytes(without_gil([&] { return codec::encode(description, rows, options); }));
}

py::tuple info(py::handle data, const py::tuple& limits) {
  const BorrowedBytes stream(data);
  const codec::Limits bounds = limits_from(limits);
  return to_tuple(without_gil([&] { return codec::info(stream.span(), bounds); }));
}

py::array decode(py::handle data, uint64_t start, uint64_t stop, const py::tuple& limits,
                 py::handle codebook, int workers) {
  const BorrowedBytes stream(data);
  const codec::DecodeOptions options{limits_from(limits), copy_of(codebook), workers};
  const codec::Info about = without_gil([&] {
    codec::check_range(stream.span(), {start, stop}, options.limits);
    return codec::info(stream.span(), options.limits);
  });
  const auto out = allocate(about, stop - start);
  without_gil([&] { codec::decode(stream.span(), start, out.second, options); });
  return out.first;
}

py::tuple recover(py::handle data, const py::tuple& limits, py::handle codebook, int workers) {
  const BorrowedBytes stream(data);
  const codec::DecodeOptions options{limits_from(limits), copy_of(codebook), workers};
  const codec::Info about =
      without_gil([&] { return codec::recoverable(stream.span(), options.limits); });
  const auto out = allocate(about, *about.samples);
  const codec::Recovery found =
      without_gil([&] { return codec::recover(stream.span(), out.second, options); });
  py::list gaps;
  for (const codec::Range& gap : found.gaps) gaps.append(py::make_tuple(gap.start, gap.stop));
  return py::make_tuple(to_tuple(about), out.first, gaps, found.length_known);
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
py::bytes emitted(F body) {
  Bytes out;
  without_gil([&] { body(out); });
  return to_bytes(out);
}

}  // namespace

MK_REGISTER(codec, m) {
  using codec::Decoder;
  using codec::Encoder;
  m.def("encode", encode);
  m.def("info", info);
  m.def("decode", decode);
  m.def("recover", recover);
  m.def("concatenate", concatenate);
  m.def("max_size", [](const py::tuple& description, uint64_t samples, size_t block_length) {
    return codec::max_size(description_from(description), samples, block_length);
  });

  py::class_<Encoder>(m, "Encoder")
      .def(py::init([](const py::tuple& description, const py::tuple& options) {
        return Encoder(description_from(description), options_from(options));
      }))
      .def("header", [](const Encoder& self) { return to_bytes(self.header()); })
      .def("block_length", [](const Encoder& self) { return self.info().block_length; })
      .def("push",
           [](Encoder& self, const py::array& x) {
             const codec::ConstRows rows = rows_of(x, self.info());
             return emitted([&](Bytes& out) { self.push(rows, out); });
           })
      .def("append",
           [](Encoder& self, py::handle data) {
             const BorrowedBytes stream(data);
             return emitted([&](Bytes& out) { self.append(stream.span(), out); });
           })
      .def("flush", [](Encoder& self, bool finish) {
        return emitted([&](Bytes& out) { finish ? self.finish(out) : self.flush(out); });
      });

  py::class_<Decoder>(m, "Decoder")
      .def(py::init([](const py::tuple& limits, py::handle codebook, bool skip_damage) {
        return Decoder({limits_from(limits), copy_of(codebook), 1}, skip_damage);
      }))
      .def("feed", [](Decoder& self, py::handle data) { self.feed(BorrowedBytes(data).span()); })
      .def("next",
           [](Decoder& self) -> py::object {
             codec::Block block;
             if (!without_gil([&] { return self.next(block); })) return py::none();
             return py::make_tuple(block.start, block.samples, to_bytes(block.data));
           })
      .def("info",
           [](const Decoder& self) -> py::object {
             return self.info() ? py::object(to_tuple(*self.info())) : py::none();
           })
      .def("finish", &Decoder::finish);
}

}  // namespace myokern::bindings
