#include <algorithm>
#include <cstring>
#include <vector>

#include "base/error.hpp"
#include "bindings/bindings.hpp"
#include "tiny/mk_tiny.h"

namespace myokern::bindings {
namespace {

/// An image's bytes, aligned and checked.
struct TinyImage {
  explicit TinyImage(py::handle data) {
    const BorrowedBytes bytes(data);
    size = bytes.span().size();
    words.resize(size / 4 + 1);
    std::ranges::copy(bytes.span(), reinterpret_cast<std::uint8_t*>(words.data()));
    if (const auto error = mk_tiny_inspect(words.data(), size, &info)) {
      fail<CorruptError>(mk_tiny_error_text(error));
    }
  }

  std::vector<std::uint32_t> words;
  std::size_t size;
  mk_tiny_info info;
};

/// The runtime, driven as firmware would. It keeps the GIL, so no two calls overlap.
class TinyStream {
 public:
  TinyStream(py::handle data, std::size_t spare)
      : image_(data), memory_((image_.info.memory + spare) / sizeof(float)) {
    require(mk_tiny_start(&stream_, image_.words.data(), image_.size, memory_.data(),
                          memory_.size() * sizeof(float)));
  }

  /// For each decision: its six integers, its three reals, its outputs and its bad channels.
  py::tuple push(const py::array_t<float, py::array::c_style>& frames) {
    const mk_tiny_info& info = image_.info;
    if (frames.ndim() != 2 || std::size_t(frames.shape(1)) != info.channels) {
      fail("expected [frames, ", info.channels, " channels]");
    }
    std::vector<std::int64_t> integers;
    std::vector<float> reals, outputs;
    std::vector<std::uint8_t> bad;
    for (std::size_t at = 0, total = frames.shape(0); at < total;) {
      // A hop may be waiting already, less a frame, and a full queue would count as a loss.
      const std::size_t count = std::min<std::size_t>(total - at, info.queue - info.hop + 1);
      at += mk_tiny_push_f32(&stream_, frames.data(at, 0), count);
      for (mk_tiny_decision d; mk_tiny_decide(&stream_, &d);) {
        integers.insert(integers.end(),
                        {d.label, d.ended, d.started, d.status, d.sample, d.dropped});
        reals.insert(reals.end(), {d.confidence, d.strength, d.ended_strength});
        outputs.insert(outputs.end(), d.outputs, d.outputs + info.outputs);
        bad.insert(bad.end(), d.bad, d.bad + info.channels);
      }
    }
    return py::make_tuple(table(integers, 6), table(reals, 3), table(outputs, info.outputs),
                          table(bad, info.channels));
  }

  void swap(py::handle data) {
    TinyImage next(data);
    require(mk_tiny_swap(&stream_, next.words.data(), next.size));
    image_ = std::move(next);
  }

  void reset() { mk_tiny_reset(&stream_); }

 private:
  static void require(mk_tiny_error error) {
    if (error) fail(mk_tiny_error_text(error));
  }

  template <class T>
  static py::array_t<T> table(const std::vector<T>& values, std::size_t columns) {
    return py::array_t<T>({values.size() / columns, columns}, values.data());
  }

  TinyImage image_;
  std::vector<float> memory_;
  mk_tiny stream_;
};

}  // namespace

MK_REGISTER(tiny, m) {
  m.def("inspect", [](py::handle data) {
    const mk_tiny_info info = TinyImage(data).info;
    return py::make_tuple(info.memory, info.steps);
  });
  py::class_<TinyStream>(m, "Stream")
      .def(py::init<py::handle, std::size_t>())
      .def("push", &TinyStream::push)
      .def("swap", &TinyStream::swap)
      .def("reset", &TinyStream::reset);
}

}  // namespace myokern::bindings
