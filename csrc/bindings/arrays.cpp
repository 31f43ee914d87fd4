#include <algorithm>
#include <array>

#include "base/error.hpp"
#include "bindings/bindings.hpp"

namespace myokern::bindings {
namespace {

// pybind11's own array constructors go through std::vector, which shows on a single window.
using Numpy = py::detail::npy_api;
using Shape = std::span<const py::ssize_t>;
constexpr std::size_t kMaxAxes = 64;

std::string shape_text(Shape shape) {
  std::string text;
  for (const py::ssize_t size : shape) text += concat(text.empty() ? "" : ", ", size);
  return concat("(", text, shape.size() == 1 ? ",)" : ")");
}

Shape shape_of(py::handle array) {
  const auto* proxy = py::detail::array_proxy(array.ptr());
  return {proxy->dimensions, static_cast<std::size_t>(proxy->nd)};
}

std::optional<Dtype> native_dtype(py::handle array) {
  const auto* proxy = py::detail::array_proxy(array.ptr());
  const auto* descr = py::detail::array_descriptor_proxy(proxy->descr);
  if (descr->byteorder == '>' || !(proxy->flags & Numpy::NPY_ARRAY_ALIGNED_)) return std::nullopt;
  if (descr->type_num == Numpy::NPY_DOUBLE_) return Dtype::f64;
  if (descr->type_num == Numpy::NPY_FLOAT_) return Dtype::f32;
  if (descr->type_num == Numpy::NPY_SHORT_) return Dtype::i16;
  return std::nullopt;
}

std::optional<Rows> rows_in_place(py::handle x) {
  // Subclasses take the slow path, where a mask is honoured.
  if (Py_TYPE(x.ptr()) != Numpy::get().PyArray_Type_) return std::nullopt;
  const std::optional<Dtype> dtype = native_dtype(x);
  if (!dtype) return std::nullopt;
  const auto* array = py::detail::array_proxy(x.ptr());
  const py::ssize_t *shape = array->dimensions, *strides = array->strides;
  const bool empty = std::count(shape, shape + array->nd, 0) > 0;

  Rows rows{.data = array->data, .dtype = *dtype};
  int axis = array->nd - 1;
  if (axis < 0) return rows;
  rows.length = shape[axis];
  if (!empty && rows.length > 1 && strides[axis] != py::ssize_t(size_of(*dtype))) {
    return std::nullopt;
  }
  if (--axis >= 0) rows.inner = shape[axis], rows.inner_stride = strides[axis];
  while (--axis >= 0) {
    if (rows.outer == 1) {
      rows.outer_stride = strides[axis];
    } else if (!empty && shape[axis] > 1 &&
               strides[axis] != rows.outer_stride * py::ssize_t(rows.outer)) {
      return std::nullopt;
    }
    rows.outer *= shape[axis];
  }
  return rows;
}

void check_out(py::handle out, Dtype dtype, Shape shape, py::handle samples) {
  constexpr int kFlags = Numpy::NPY_ARRAY_C_CONTIGUOUS_ | Numpy::NPY_ARRAY_WRITEABLE_;
  if (!py::isinstance<py::array>(out) || native_dtype(out) != dtype ||
      !py::detail::check_flags(out.ptr(), kFlags) || !std::ranges::equal(shape_of(out), shape)) {
    fail("out must be a writeable C-ordered ", dtype == Dtype::f32 ? "float32" : "float64",
         " array of shape ", shape_text(shape));
  }
  if (py::module_::import("numpy").attr("may_share_memory")(out, samples).cast<bool>()) {
    fail("out overlaps the input: pass a separate array");
  }
}

}  // namespace

Samples::Samples(py::handle x, std::size_t min_ndim, const char* axes)
    : array_(py::reinterpret_borrow<py::object>(x)) {
  std::optional<Rows> rows = rows_in_place(array_);
  if (!rows) {
    array_ = py::module_::import("myokern._checks.arrays").attr("as_samples")(x);
    rows = rows_in_place(array_);
  }
  if (!rows) {  // The leading axes do not fold into one stride.
    array_ = array_.attr("copy")();
    rows = rows_in_place(array_);
  }
  rows_ = rows.value();
  shape_ = shape_of(array_);
  if (shape_.size() < min_ndim) fail("expected ", axes, ", got shape ", shape_text(shape_));
}

py::array Samples::result(py::handle out, std::size_t dropped,
                          std::initializer_list<std::size_t> added) const {
  std::array<py::ssize_t, 2 * kMaxAxes> sizes;
  auto end = std::copy(shape_.begin(), shape_.end() - dropped, sizes.begin());
  end = std::copy(added.begin(), added.end(), end);
  const Shape shape(sizes.begin(), end);
  const Dtype dtype = rows_.dtype == Dtype::f32 ? Dtype::f32 : Dtype::f64;
  if (!out.is_none()) {
    check_out(out, dtype, shape, array_);
    return py::reinterpret_borrow<py::array>(out);
  }
  return new_array(py::dtype(dtype == Dtype::f32 ? Numpy::NPY_FLOAT_ : Numpy::NPY_DOUBLE_), shape);
}

py::array new_array(py::dtype dtype, Shape shape) {
  const Numpy& numpy = Numpy::get();
  PyObject* array = numpy.PyArray_NewFromDescr_(
      numpy.PyArray_Type_, dtype.release().ptr(), int(shape.size()),
      const_cast<py::ssize_t*>(shape.data()), nullptr, nullptr, 0, nullptr);
  if (!array) throw py::error_already_set();
  return py::reinterpret_steal<py::array>(array);
}

std::int64_t Whole::named(const char* name) const {
  constexpr long long kBound = 1LL << 62;
  int overflow = 0;
  const long long value = PyLong_AsLongLongAndOverflow(ptr(), &overflow);
  if (value == -1 && PyErr_Occurred()) {
    if (!PyErr_ExceptionMatches(PyExc_TypeError)) throw py::error_already_set();
    PyErr_Clear();
    throw py::type_error(
        concat(name, " must be a whole number, not ", std::string(py::repr(*this))));
  }
  return overflow ? overflow * kBound : std::clamp(value, -kBound, kBound);
}

int Whole::workers() const {
  return int(std::clamp<std::int64_t>(named("workers"), -(1 << 20), 1 << 20));
}

bool truth(py::handle flag) {
  const int value = PyObject_IsTrue(flag.ptr());
  if (value < 0) throw py::error_already_set();
  return value != 0;
}

Results results_of(py::array& array) { return {array.mutable_data(), native_dtype(array).value()}; }

BorrowedBytes::BorrowedBytes(py::handle data) {
  if (PyObject_GetBuffer(data.ptr(), &view_, PyBUF_SIMPLE) != 0) throw py::error_already_set();
}

py::bytes to_bytes(ByteSpan data) {
  PyObject* bytes = PyBytes_FromStringAndSize(reinterpret_cast<const char*>(data.data()),
                                              static_cast<py::ssize_t>(data.size()));
  if (!bytes) throw py::error_already_set();
  return py::reinterpret_steal<py::bytes>(bytes);
}

}  // namespace myokern::bindings
