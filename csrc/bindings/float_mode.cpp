// pybind11 sends every call through one dispatcher. Putting the guard in front of that covers the
// conversion of arguments too, and leaves no binding that could forget it.
#include "base/float_mode.hpp"

#include "bindings/bindings.hpp"

namespace myokern::bindings {
namespace {

using AnyFunction = void (*)();
PyCFunction dispatcher;

template <class... Arguments>
PyObject* guarded(Arguments... arguments) {
  const DefaultFloatMode mode;
  return reinterpret_cast<PyObject* (*)(Arguments...)>(AnyFunction(dispatcher))(arguments...);
}

void guard(py::handle member) {
  if (PyCFunction_Check(member.ptr())) {
    PyMethodDef& method = *reinterpret_cast<PyCFunctionObject*>(member.ptr())->m_ml;
    if (method.ml_meth != dispatcher) return;
    // Which of the two conventions it uses depends on the version of pybind11.
    method.ml_meth = reinterpret_cast<PyCFunction>(
        method.ml_flags & METH_FASTCALL
            ? AnyFunction(&guarded<PyObject*, PyObject* const*, std::size_t, PyObject*>)
            : AnyFunction(&guarded<PyObject*, PyObject*, PyObject*>));
  } else if (PyType_Check(member.ptr())) {
    guard_float_mode(member);
  } else if (PyInstanceMethod_Check(member.ptr())) {
    guard(PyInstanceMethod_GET_FUNCTION(member.ptr()));
  } else {
    for (const char* name : {"__func__", "fget", "fset"}) {  // Static methods and properties.
      if (py::hasattr(member, name)) guard(py::getattr(member, name));
    }
  }
}

}  // namespace

void guard_float_mode(py::handle module) {
  if (!dispatcher) dispatcher = PyCFunction_GetFunction(py::cpp_function([] {}).ptr());
  for (const py::handle member : module.attr("__dict__").attr("values")()) guard(member);
}

}  // namespace myokern::bindings
