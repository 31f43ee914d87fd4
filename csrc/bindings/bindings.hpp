// What every binding file shares: registration, array access and the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <initializer_list>
#include <optional>
#include <span>

#include "base/bytes.hpp"
#include "base/parallel.hpp"
#include "base/rows.hpp"

namespace myokern::bindings {

namespace py = pybind11;

// The files here are compiled as a few large units, so a name that two of them want lives here.
using Doubles = py::array_t<double, py::array::c_style>;
using Int64s = py::array_t<std::int64_t, py::array::c_style>;

struct Area {
  Area(const char* name, void (*define)(py::module_&));
};

/// Opens the function that fills the submodule `_core.name`.
#define MK_REGISTER(name, module)                                             \
  static void register_##name(pybind11::module_&);                            \
  static const ::myokern::bindings::Area area_##name(#name, register_##name); \
  static void register_##name(pybind11::module_& module)

/// Any real array-like as Rows: the last axis is time, the one before it `inner`, and all others
/// fold into `outer`. It reads in place where the array rules say so, and else holds a copy.
class Samples {
 public:
  /// `axes` names the trailing axes that must exist, for the error: "[..., channels, samples]".
  explicit Samples(py::handle x, std::size_t min_ndim = 1, const char* axes = "[..., samples]");

  const Rows& rows() const noexcept { return rows_; }
  std::span<const py::ssize_t> shape() const noexcept { return shape_; }

  /// `out` once checked, or a new array if it is None: C-ordered, of the result dtype, and shaped
  /// like the samples with the last `dropped` axes replaced by `added`.
  py::array result(py::handle out, std::size_t dropped,
                   std::initializer_list<std::size_t> added) const;

 private:
  py::object array_;
  std::span<const py::ssize_t> shape_;
  Rows rows_;
};

/// An integer argument, taken as any object so that the error can name it. One that is too large
/// saturates, and the core checks its range. It is as quick as a plain integer argument.
struct Whole : py::handle {
  Whole() = default;
  Whole(py::handle value) : py::handle(value) {}

  std::int64_t named(const char* name) const;
  std::optional<std::int64_t> or_none(const char* name) const {
    return is_none() ? std::nullopt : std::optional(named(name));
  }
  int workers() const;
};

/// A flag argument: any object, by its truth value.
bool truth(py::handle flag);

/// Makes every function and method of `module` run under a DefaultFloatMode.
void guard_float_mode(py::handle module);

/// An uninitialised C-ordered array.
py::array new_array(py::dtype dtype, std::span<const py::ssize_t> shape);

/// An array from Samples::result(), as kernels take it.
Results results_of(py::array& array);

/// The bytes of any contiguous buffer (bytes, bytearray, memoryview, mmap), without a copy.
class BorrowedBytes {
 public:
  explicit BorrowedBytes(py::handle data);
  ~BorrowedBytes() { PyBuffer_Release(&view_); }
  BorrowedBytes(const BorrowedBytes&) = delete;
  BorrowedBytes& operator=(const BorrowedBytes&) = delete;

  ByteSpan span() const noexcept {
    return {static_cast<const std::uint8_t*>(view_.buf), static_cast<std::size_t>(view_.len)};
  }

 private:
  Py_buffer view_;
};

py::bytes to_bytes(ByteSpan data);

/// Releases the GIL while it lives, and lets Ctrl-C reach check_interrupt(). A call of only a few
/// thousand simple `operations` keeps the GIL, since handing it over would cost more.
class NoGil {
 public:
  explicit NoGil(std::size_t operations = SIZE_MAX);
  ~NoGil() noexcept(false);  // Python ends a daemon thread by unwinding from here.
  NoGil(const NoGil&) = delete;
  NoGil& operator=(const NoGil&) = delete;

 private:
  PyThreadState* thread_ = nullptr;
  std::optional<InterruptScope> interrupt_;
};

}  // namespace myokern::bindings

template <>
struct pybind11::detail::type_caster<myokern::bindings::Whole> {
  PYBIND11_TYPE_CASTER(myokern::bindings::Whole, const_name("int"));
  bool load(handle source, bool) {
    value = source;
    return true;
  }
};
